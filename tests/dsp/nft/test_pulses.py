import numpy as np
import pytest
from scipy import linalg, optimize

from solitonflow.dsp import nft

both_methods = pytest.mark.parametrize("method", ["newton", "collocation"])


def centres(width, samples):
    return (np.arange(samples) - (samples - 1) / 2) * width / samples


def received(count, noise, seed):
    """Solitons of random phase and frequency in their slots, with smooth noise, as functions of t/slot."""
    rng = np.random.default_rng(seed)
    phase, frequency = rng.uniform(-np.pi, np.pi, (2, count, 1))
    harmonics = noise * (rng.normal(size=(count, 5)) + 1j * rng.normal(size=(count, 5)))
    return lambda t: (
        6 / np.cosh(6 * t) * np.exp(1j * (phase + frequency * t))
        + harmonics @ np.exp(4j * np.outer(np.arange(-2, 3), t))
    )


def plain_root(q, dt, guess):
    """The zero of a(λ) for a pulse that is constant across each cell: the method of Boffetta and Osborne."""

    def a(lam):
        cells = np.array([[np.full(len(q), -1j * lam), q], [-q.conj(), np.full(len(q), 1j * lam)]])
        return np.linalg.multi_dot(list(linalg.expm(cells.transpose(2, 0, 1)[::-1] * dt)))[0, 0]

    return optimize.newton(a, complex(guess), tol=1e-9)


@both_methods
def test_the_dominant_eigenvalue_agrees_with_fnft(fnft_case, method):
    q, dt, expected = fnft_case
    (found,) = nft.pulse_eigenvalues([q], dt, method=method)
    assert found == (pytest.approx(expected[0], abs=2e-4) if len(expected) else 0)


@both_methods
def test_sixteen_samples_give_less_error_than_the_usual_second_order_method(method):
    pulses = received(8, 0.1, seed=1)
    truth = np.array([nft.eigenvalues(q, 1 / 64, oversampling=2)[0] for q in pulses(centres(1, 64))])
    samples = pulses(centres(1, 16))
    usual = np.array([plain_root(q, 1 / 16, guess) for q, guess in zip(samples, truth, strict=True)])
    errors = np.abs(nft.pulse_eigenvalues(samples, 1 / 16, method=method) - truth)
    assert np.all(errors < np.abs(usual - truth) / 3)
    assert np.all(errors < 2e-3 * truth.imag)


def test_the_root_search_converges_with_fourth_order():
    errors = [
        abs(nft.pulse_eigenvalues([2 / np.cosh(2 * t) * np.exp(-1j * t)], 12 / len(t))[0] - (0.5 + 1j))
        for t in (centres(12, 48), centres(12, 96), centres(12, 192))
    ]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.4)


@both_methods
def test_in_heavy_noise_the_result_is_the_full_transforms_highest_eigenvalue(method):
    pulses = received(60, 1.2, seed=2)(centres(1, 32))
    expected = [np.append(nft.eigenvalues(q, 1 / 32, oversampling=2), 0)[0] for q in pulses]
    np.testing.assert_allclose(nft.pulse_eigenvalues(pulses, 1 / 32, method=method), expected, atol=0.03)


@both_methods
def test_the_edge_of_a_second_eigenvalue_does_not_disturb_the_first(method):
    amplitudes = 1.5 + np.array([-1e-2, -1e-6, 0, 1e-6, 1e-2, 0.3, 1, 2])
    found = nft.pulse_eigenvalues(amplitudes[:, None] / np.cosh(centres(16, 64)), 1 / 4, method=method)
    np.testing.assert_allclose(found, 1j * (amplitudes - 0.5), rtol=1e-3)


@both_methods
def test_a_pulse_without_an_eigenvalue_gives_exactly_zero(method):
    t = centres(16, 64)
    chirped = 0.8 / np.cosh(t) ** (1 + 3j)  # its area alone would suffice
    assert len(nft.eigenvalues(chirped, 1 / 4)) == 0
    rows = [0 * t, 0.49 / np.cosh(t), chirped, np.nan * t, np.inf * t, 1e30 * t]
    assert not nft.pulse_eigenvalues(rows, 1 / 4, method=method).any()
    assert nft.pulse_eigenvalues(np.empty((0, 16)), 1, method=method).shape == (0,)


@both_methods
def test_any_row_gives_a_bounded_result_that_does_not_depend_on_the_others(method):
    rng = np.random.default_rng(3)
    noise = (rng.normal(size=(100, 16)) + 1j * rng.normal(size=(100, 16))) * rng.uniform(0, 15, (100, 1))
    rows = np.concatenate([noise, received(100, 0.3, seed=4)(centres(1, 16))])
    dt = rng.uniform(0.05, 0.07, 200)
    found = nft.pulse_eigenvalues(rows, dt, method=method)
    assert np.all((found.imag >= 0) & (found.imag <= np.abs(rows).max(axis=1) * 1.1))
    order = rng.permutation(200)[:77]
    assert np.array_equal(nft.pulse_eigenvalues(rows[order], dt[order], method=method), found[order])


@pytest.mark.parametrize(
    ("shape", "dt", "cause"),
    [
        ((16,), 1, "per pulse"),
        ((2, 3), 1, "4 to 512"),
        ((2, 16), [1, 1, 1], "one value"),
        ((2, 16), 0, "positive"),
    ],
)
def test_bad_input_names_its_cause(shape, dt, cause):
    with pytest.raises(ValueError, match=cause):
        nft.pulse_eigenvalues(np.ones(shape), dt)
