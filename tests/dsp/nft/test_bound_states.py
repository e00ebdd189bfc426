"""The fast transforms of many bursts, against their plain versions and against closed forms."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import nft
from solitonflow.dsp.nft.bound_states import bound_states
from solitonflow.dsp.nft.soliton_bursts import soliton_bursts

SETS = [[0.5j], [0.3j, 0.6j], [-0.4 + 0.3j, 0.45j, 0.4 + 0.3j], [0.2 + 0.5j, 0.2 + 1j]]


def times(dt, half=32):
    return (np.arange(count := round(2 * half / dt)) - (count - 1) / 2) * dt


def random_log_b(seed, bursts, count):
    rng = np.random.default_rng(seed)
    return rng.uniform(-3, 3, (bursts, count)) + 2j * np.pi * rng.random((bursts, count))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.sampled_from(SETS), st.integers(0, 1000))
def test_synthesis_agrees_with_the_plain_one_and_is_undone(eigenvalues, seed):
    lam, t = np.array(eigenvalues), times(1 / 16)
    log_b = random_log_b(seed, 2, len(lam))
    q = soliton_bursts(lam, log_b, t)
    slopes = np.prod((lam[:, None] - lam + np.eye(len(lam))) / (lam[:, None] - lam.conj()), axis=1)
    assert np.allclose(q[1], nft.multisoliton(lam, np.exp(log_b[1]) / slopes, t), atol=1e-5)
    found = bound_states(q, 1 / 16, lam + 0.03 - 0.02j)
    assert np.abs(found.eigenvalues - lam).max() < 3e-4
    assert np.abs(np.exp(found.log_b - log_b) - 1).max() < 3e-3


def test_a_noisy_burst_gives_what_the_plain_transform_gives():
    lam, t, rng = np.array(SETS[2]), times(1 / 4), np.random.default_rng(3)
    noise = np.convolve(rng.normal(size=len(t)) + 1j * rng.normal(size=len(t)), np.hanning(12), "same")
    q = soliton_bursts(lam, random_log_b(1, 1, 3), t) + 0.02 * noise * np.hanning(len(t))
    found, plain = bound_states(q, 1 / 4, lam), nft.discrete_spectrum(q[0], 1 / 4)
    nearest = np.abs(plain.eigenvalues - lam[:, None]).argmin(axis=1)
    assert np.abs(found.eigenvalues - lam).max() > 0.01
    assert np.allclose(found.eigenvalues, plain.eigenvalues[nearest], atol=3e-4)
    assert np.allclose(np.exp(found.log_b), plain.norming_constants[nearest], rtol=3e-3)


def test_the_error_on_satsuma_and_yajimas_pulse_is_of_fourth_order():
    def error(dt):
        found = bound_states([2.2 / np.cosh(times(dt))], dt, [1.6j, 0.8j], most_passes=30)
        return np.abs(found.eigenvalues - [1.7j, 0.7j]).max()

    assert 12 < error(0.4) / error(0.2) < 24


def test_a_soliton_far_from_the_middle_keeps_its_b():
    log_b = np.array([[2 * 1.0 * 22 + 1j]])
    found = bound_states(soliton_bursts([1j], log_b, times(1 / 16)), 1 / 16, [0.9j])
    assert abs(found.log_b - log_b).max() < 0.01


@pytest.mark.parametrize("level", [0, 0.1, 1e4])
def test_bursts_without_solitons_give_finite_values_far_from_the_guesses(level):
    found = bound_states(level * np.random.default_rng(0).normal(size=(20, 64)), 0.4, [0.5j, 0.9j])
    assert np.isfinite(found).all()
    assert np.abs(found.eigenvalues - [0.5j, 0.9j]).max(axis=1).min() > 0.1


@pytest.mark.parametrize("eigenvalues", [[0.5j, 0.5j], [0.5j, -0.5j]])
def test_impossible_eigenvalues_are_refused(eigenvalues):
    with pytest.raises(ValueError, match="differ, and lie above"):
        soliton_bursts(eigenvalues, [[0, 0]], [0.0])
    with pytest.raises(ValueError, match="differ, and lie above"):
        bound_states(np.zeros((1, 8)), 1, eigenvalues)
