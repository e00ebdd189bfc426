"""What all receivers share: history, ridge fit, and the words for a lost lock."""

import numpy as np
import pytest

from solitonflow.dsp.receiver import lattice, lock, ridge
from solitonflow.dsp.receiver.history import History


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).astype(np.float32).view(np.complex64)[..., 0]


@pytest.mark.parametrize("row", [(), (2,)])
def test_history_gives_samples_by_position_however_they_arrive(row):
    rng, stream, history, forgotten = np.random.default_rng(1), noise(3000, *row), History(*row), 0
    while history.end < len(stream):
        history.append(stream[history.end : history.end + rng.integers(50)])
        begin, count = history.end + int(rng.integers(-150, 20)), int(rng.integers(100))
        places = begin + np.arange(count)
        expected = stream[places % len(stream)]
        expected[(places < forgotten) | (places >= history.end)] = 0
        assert np.array_equal(history.take(begin, count), expected)
        history.forget_before(position := history.end + int(rng.integers(-200, 10)))
        forgotten = max(forgotten, position)


def test_the_ridge_fit_is_least_squares_with_rows_added():
    terms, values, trust = noise(40, 3).astype(complex), noise(40, seed=1), np.linspace(0.1, 2, 40)
    rows = np.vstack([terms * trust[:, None] ** 0.5, np.diag([0, 2, 3])])
    expected = np.linalg.lstsq(rows, np.append(values * trust**0.5, [0, 0, 0]))[0]
    assert ridge.fit(terms, values, [0, 4, 9], trust) == pytest.approx(expected)


@pytest.mark.parametrize("shape", [(500,), (40_000,), (300_000, 2)])
def test_white_noise_is_no_signal_at_any_level(shape):
    assert {lock.absence(noise(*shape, seed=n) * 10.0 ** (3 * n - 15)) for n in range(10)} == {lock.NOISE}


def test_a_signal_well_below_the_noise_is_still_seen():
    signal = np.fft.ifft(np.fft.fft(noise(40_000, seed=1)) * (np.abs(np.fft.fftfreq(40_000)) < 0.25))
    assert lock.absence(0.5 * signal + noise(40_000)) is None


@pytest.mark.parametrize(("believed", "added"), [(0.02, 0.0), (0.02, 0.05), (1e-6, 0.01), (0.02, 3.0)])
def test_noise_that_is_added_to_whole_numbers_is_learnt(believed, added):
    rng, exposures = np.random.default_rng(2), np.linspace(0.5, 1.5, 8000)
    true = believed + added * exposures
    estimates = rng.integers(99, size=8000) + rng.normal(0, true**0.5)
    rough = added if added > 1 else 0.0
    assert lattice.true_variances(estimates, np.full(8000, believed), exposures, rough) == pytest.approx(
        true, rel=0.1
    )


def test_errors_with_long_tails_keep_the_variance_that_is_believed():
    errors = 0.2 * np.random.default_rng(2).standard_t(3, 8000)
    believed = np.full(8000, 0.12)
    assert np.array_equal(lattice.true_variances(errors, believed, np.ones(8000), 0.0), believed)


def told(story):
    watch, heard = lock.LockWatch(), {"_": np.zeros(999), "n": noise(999), "s": np.ones(999)}
    for letter in story:
        watch.missed(heard[letter]) if letter in heard else watch.found()
    watch.end()
    return watch.news(), watch.counts


@pytest.mark.parametrize(
    ("story", "news"),
    [
        ("nnsFFFnn", []),
        ("nn", [lock.NOISE]),
        ("_ss_", [lock.NO_PREAMBLE]),
        ("n" * 40, [lock.NOISE]),
        ("FFss", [f"lock lost at frame 2 ({lock.NO_PREAMBLE})"]),
        ("F__F_F", [f"lock lost at frame 1 ({lock.DARK}), and acquired again at frame 3"]),
    ],
)
def test_each_fault_is_said_once_and_silence_around_a_signal_is_none(story, news):
    assert told(story)[0] == news


def test_every_loss_of_lock_is_counted():
    assert told("nF__F_F")[1] == {"frames_found": 3, "frames_missed": 4, "locks_lost": 2}
