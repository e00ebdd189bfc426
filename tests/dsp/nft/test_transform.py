import doctest
import importlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gamma

from solitonflow.dsp import fiber, nft
from solitonflow.dsp.link import LinkDesign


def grid(half_width, samples):
    dt = 2 * half_width / samples
    return (np.arange(samples) - (samples - 1) / 2) * dt, dt


def sech_scattering(amplitude, lam):
    """a and b of amplitude·sech(t), after Satsuma and Yajima."""
    x = 0.5 - 1j * lam
    a = gamma(x) ** 2 / (gamma(x + amplitude) * gamma(x - amplitude))
    return a, -np.sin(np.pi * amplitude) / np.cosh(np.pi * lam)


@pytest.mark.parametrize("name", ["bursts", "darboux", "forward", "inversion", "pulses"])
def test_the_examples_in_docstrings_run(name):
    result = doctest.testmod(importlib.import_module(f"solitonflow.dsp.nft.{name}"))
    assert result.attempted and not result.failed


def test_every_eigenvalue_agrees_with_fnft(fnft_case):
    q, dt, expected = fnft_case
    np.testing.assert_allclose(nft.eigenvalues(q, dt), expected, rtol=0, atol=2e-9)


@pytest.mark.long
def test_every_eigenvalue_by_collocation_agrees_with_fnft(fnft_case):
    q, dt, expected = fnft_case
    np.testing.assert_allclose(nft.eigenvalues(q, dt, method="collocation"), expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("method", ["newton", "collocation"])
def test_a_moving_sech_pulse_has_its_ladder_of_eigenvalues(method):
    t, dt = grid(10, 80)
    found = nft.eigenvalues(3.3 / np.cosh(t) * np.exp(-0.8j * t), dt, method=method)
    np.testing.assert_allclose(found, 0.4 + 1j * np.array([2.8, 1.8, 0.8]), atol=1e-4)


def test_a_and_b_of_a_sech_pulse_have_their_closed_forms():
    t, dt = grid(24, 384)
    q, xi, above = 1.3 / np.cosh(t), np.linspace(-3, 3, 13), np.array([0.3 + 0.4j, 2j, -1 + 1j])
    a, b = sech_scattering(1.3, xi)
    np.testing.assert_allclose(nft.scattering(q, dt, xi), (a, b), atol=1e-8)
    np.testing.assert_allclose(nft.continuous_spectrum(q, dt, xi), b / a, atol=1e-7)
    np.testing.assert_allclose(nft.scattering(q, dt, above).a, sech_scattering(1.3, above)[0], atol=1e-8)


def test_a_and_b_of_a_rectangle_have_their_closed_forms():
    height, begin, end, xi = 1.2 - 0.9j, 1.0, 3.0, np.linspace(-4, 4, 9)
    k, width = np.hypot(xi, abs(height)), end - begin
    a = (np.cos(k * width) - 1j * xi / k * np.sin(k * width)) * np.exp(1j * xi * width)
    b = -np.conj(height) / k * np.sin(k * width) * np.exp(-1j * xi * (begin + end))
    q = np.pad(np.full(20, height), (5, 9))
    np.testing.assert_allclose(nft.scattering(q, 0.1, xi, t0=begin - 0.45), (a, b), atol=1e-11)


def test_a_weak_pulse_has_its_ordinary_fourier_transform():
    t, dt = grid(8, 128)
    q, xi = 1e-5 * np.exp(-((t - 1) ** 2) + 0.7j * t), np.linspace(-2, 2, 9)
    expected = -np.exp(-2j * np.outer(xi, t)) @ q.conj() * dt
    np.testing.assert_allclose(nft.continuous_spectrum(q, dt, xi), expected, atol=1e-13)


def test_the_error_falls_with_the_fourth_power_of_the_step():
    t, dt = grid(24, 256)
    q, xi = 2.2 / np.cosh(t), np.linspace(-1, 1, 5)
    errors = [
        [
            np.abs(np.subtract(nft.scattering(q, dt, xi, oversampling=n), sech_scattering(2.2, xi))).max(),
            abs(nft.eigenvalues(q, dt, oversampling=n)[0] - 1.7j),
        ]
        for n in (1, 2, 4)
    ]
    np.testing.assert_allclose(-np.diff(np.log2(errors), axis=0), 4, atol=0.3)


@pytest.mark.parametrize("amplitude", [0.3, 1.4, 3.1])
def test_the_two_spectra_share_the_pulses_energy_by_the_trace_formula(amplitude):
    t, dt = grid(10, 160)
    q = amplitude * (np.exp(-(t**2) / 2 + 0.3j * t**2) + 0.5j * np.exp(-((t - 3) ** 2)))
    xi, step = grid(8, 3200)
    radiation = np.log1p(np.abs(nft.continuous_spectrum(q, dt, xi, oversampling=3)) ** 2).sum() * step / np.pi
    solitons = 4 * nft.eigenvalues(q, dt).imag.sum()
    assert solitons + radiation == pytest.approx(np.sum(np.abs(q) ** 2) * dt, rel=1e-5)


def test_the_darboux_transform_gives_the_closed_forms_of_one_and_two_solitons():
    t = np.linspace(-400, 400, 4001)
    near = np.clip(t, -100, 100)
    # A soliton centred on t₀ with the phase φ has the amplitude −2iη·exp(2ηt₀ − iφ).
    one = nft.multisoliton([0.4 + 1.5j], [-3j * np.exp(3 * 2 - 0.6j)], t)
    np.testing.assert_allclose(one, 3 / np.cosh(3 * (near - 2)) * np.exp(0.6j - 0.8j * t), atol=1e-12)
    np.testing.assert_allclose(nft.multisoliton([0.5j, 1.5j], [-2j, -6j], t), 2 / np.cosh(near), atol=1e-12)


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.integers(1, 4), st.integers(0, 2**32))
def test_a_discrete_spectrum_survives_the_round_trip(count, seed):
    rng = np.random.default_rng(seed)
    lam = rng.uniform(-0.8, 0.8, count) + 1j * (0.6 + 0.25 * np.arange(count)[::-1])
    amplitudes = np.exp(rng.uniform(-2, 2, count) + 2j * np.pi * rng.random(count))
    t = 3 + grid(24, 768)[0]
    q = nft.multisoliton(lam, amplitudes, t)
    found = nft.discrete_spectrum(q, 1 / 16, t0=t[0], oversampling=4)
    np.testing.assert_allclose(found.eigenvalues, lam, atol=1e-5)
    np.testing.assert_allclose(found.amplitudes, amplitudes, rtol=1e-4)
    assert np.abs(nft.continuous_spectrum(q, 1 / 16, [-1, 0, 0.5])).max() < 1e-5


def test_our_fiber_keeps_the_eigenvalues_and_turns_both_spectra_by_4_lambda_squared_z():
    link, z = LinkDesign(), 0.3
    t, dt = grid(32, 768)
    sent = 1.9 / np.cosh(t) * np.exp(-0.6j * t) + 0.3 * np.exp(-((t - 1) ** 2))
    span = fiber.Fiber(length_km=z * link.length_unit_km, noise=False, step_km=10, precision="double")
    unit = link.field_unit_sqrt_w
    received = fiber.propagate(sent * unit, 1 / (dt * link.time_unit_s), span) / unit
    assert np.abs(np.abs(received) - np.abs(sent)).max() > 0.5

    before, after = (nft.discrete_spectrum(q, dt, oversampling=4) for q in (sent, received))
    assert len(before.eigenvalues) == 2
    np.testing.assert_allclose(after.eigenvalues, before.eigenvalues, atol=1e-4)
    turn = np.exp(4j * before.eigenvalues**2 * z)
    np.testing.assert_allclose(after.amplitudes, before.amplitudes * turn, rtol=1e-3)
    xi = np.linspace(-1.5, 1.5, 13)
    expected = nft.continuous_spectrum(sent, dt, xi) * np.exp(4j * xi**2 * z)
    np.testing.assert_allclose(nft.continuous_spectrum(received, dt, xi), expected, atol=1e-3)


@pytest.mark.parametrize("excess", [-1e-2, -1e-6, 0, 1e-6, 1e-3, 1e-2])
@pytest.mark.parametrize("count", [0, 1])
def test_an_eigenvalue_appears_only_once_it_is_clear_of_the_real_axis(count, excess):
    t, dt = grid(20, 160)
    expected = [1j * (excess + n) for n in range(count, -1, -1) if excess + n > 1e-4]
    np.testing.assert_allclose(nft.eigenvalues((count + 0.5 + excess) / np.cosh(t), dt), expected, atol=1e-5)


def test_twin_solitons_far_apart_split_their_eigenvalue_by_their_overlap():
    t, dt = grid(24, 384)
    found = nft.eigenvalues(2 / np.cosh(2 * (t - 6)) + 2 / np.cosh(2 * (t + 6)), dt)
    np.testing.assert_allclose(found, 1j + np.array([2j, -2j]) * np.exp(-12), rtol=0, atol=1e-7)


@pytest.mark.parametrize("q", [[], [0.0], np.zeros(50), [0.1]])
def test_next_to_nothing_has_no_eigenvalues(q):
    assert nft.eigenvalues(q, 0.1).shape == nft.eigenvalues(q, 0.1, method="collocation").shape == (0,)
    assert nft.discrete_spectrum(q, 0.1).amplitudes.shape == (0,)
    assert abs(nft.scattering(q, 0.1, 0.5).a) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nft.eigenvalues([1, np.nan], 0.1), "at sample 1"),
        (lambda: nft.eigenvalues([[1, 2, 3]], 0.1), "one row"),
        (lambda: nft.eigenvalues([1, 2], 0), "dt must be positive"),
        (lambda: nft.eigenvalues([1, 200], 0.1), "more finely"),
        (lambda: nft.eigenvalues([1, 2], 0.1, method="fast"), "method"),
        (lambda: nft.eigenvalues([1, 2], 0.1, oversampling=0), "oversampling"),
        (lambda: nft.eigenvalues(np.ones(20_000), 0.1), "at most"),
        (lambda: nft.eigenvalues(np.ones(2000), 0.1, method="collocation"), "at most"),
        (lambda: nft.scattering([1, 2], 0.1, -1j), "above the real axis"),
        (lambda: nft.continuous_spectrum([1, 2], 0.1, 1j), "real axis"),
        (lambda: nft.multisoliton([1j, 1j], [1, 2], [0]), "differ"),
        (lambda: nft.multisoliton([1], [1], [0]), "above the real axis"),
        (lambda: nft.multisoliton([1j], [0], [0]), "not zero"),
        (lambda: nft.multisoliton([1j], [1, 2], [0]), "one amplitude per"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
