"""The fast forward transforms, against closed forms, reference data and the direct method."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import loggamma

from solitonflow.dsp import nft
from solitonflow.dsp.nft import band, kicks
from solitonflow.dsp.nft.transfer import Staircase


def chirped_sech(amplitude, chirp, xi):
    """a and b of amplitude·sech(t)^(1 + i·chirp), from the hypergeometric solution."""
    root, half = np.sqrt(complex(amplitude**2 - chirp**2 / 4)), chirp / 2
    x, below, above = 0.5 - 1j * xi, 0.5 - 1j * (xi + half), 0.5 - 1j * (xi - half)
    a = np.exp(loggamma(below) + loggamma(above) - loggamma(x - root) - loggamma(x + root))
    log_b = loggamma(below) + loggamma(1 - above) - loggamma(-1j * half - root) - loggamma(-1j * half + root)
    return a, np.exp(log_b) * 2 ** (-1j * chirp) / amplitude


def one_burst(q, dt, xi, **options):
    return [row[0] for row in nft.burst_scattering([q], dt, xi, **options)]


def test_a_and_b_agree_with_fnft(forward_case):
    case = forward_case
    expected = case["a"], case["b"]
    found = nft.scattering(case["q"], case["dt"], case["xi"], t0=case["t0"])
    np.testing.assert_allclose(found, expected, rtol=0, atol=5e-7)
    spectrum = nft.discrete_spectrum(case["q"], case["dt"], t0=case["t0"])
    np.testing.assert_allclose(spectrum.eigenvalues, case["eigenvalues"], rtol=0, atol=1e-6)
    np.testing.assert_allclose(spectrum.norming_constants, case["norming_constants"], rtol=1e-5)


def test_bursts_agree_with_fnft(forward_case):
    case = forward_case
    found = one_burst(case["q"], case["dt"], case["xi"], t0=case["t0"])
    np.testing.assert_allclose(found, (case["a"], case["b"]), rtol=0, atol=1e-4)


@pytest.mark.parametrize(("amplitude", "chirp"), [(5.3, 0), (0.4, 0), (2.1, 1.5), (0.7, -3)])
def test_a_sech_has_its_closed_form_with_or_without_chirp(amplitude, chirp):
    t, xi = np.linspace(-32, 32, 4096, retstep=True), np.linspace(-10, 10, 4096)
    q = amplitude * (1 / np.cosh(t[0])) ** (1 + 1j * chirp)
    a, b = chirped_sech(amplitude, chirp, xi)
    np.testing.assert_allclose(nft.scattering(q, t[1], xi), (a, b), rtol=0, atol=1e-10)
    np.testing.assert_allclose(nft.continuous_spectrum(q, t[1], xi), b / a, rtol=0, atol=1e-8)
    np.testing.assert_allclose(one_burst(q, t[1], xi), (a, b), rtol=0, atol=1e-5)


def test_a_rectangle_has_its_closed_form_over_the_widest_band():
    height, begin, end, xi = 1.2 - 0.9j, 1.0, 3.0, np.linspace(-40, 40, 999)
    k, width = np.hypot(xi, abs(height)), end - begin
    a = (np.cos(k * width) - 1j * xi / k * np.sin(k * width)) * np.exp(1j * xi * width)
    b = -np.conj(height) / k * np.sin(k * width) * np.exp(-1j * xi * (begin + end))
    q = np.pad(np.full(20, height), (5, 9))
    np.testing.assert_allclose(nft.scattering(q, 0.1, xi, t0=begin - 0.45), (a, b), rtol=0, atol=1e-11)


def test_both_forms_are_of_fourth_order():
    xi = np.linspace(-2, 2, 41)
    expected, errors = chirped_sech(1.3, 1, xi), []
    for n in (1, 2, 4):
        (t, dt), (fine, step) = (np.linspace(-24, 24, 384 * k, retstep=True) for k in (1, n))
        whole = nft.scattering(1.3 / np.cosh(t) ** (1 + 1j), dt, xi, oversampling=n)
        burst = one_burst(1.3 / np.cosh(fine) ** (1 + 1j), step, xi)
        errors.append([np.abs(np.subtract(found, expected)).max() for found in (whole, burst)])
    np.testing.assert_allclose(-np.diff(np.log2(errors), axis=0), 4, atol=0.3)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.integers(1, 3000), st.floats(-4, 4), st.floats(0, 1), st.sampled_from([1 / 2, 1 / 32]))
def test_the_fast_transform_is_the_direct_one_on_any_real_points(steps, centre, share, width):
    rng = np.random.default_rng(steps)
    stairs = Staircase((rng.normal(size=steps) + 1j * rng.normal(size=steps)) * width / 3, width)
    zetas = centre + share * (4 - abs(centre)) * rng.uniform(-1, 1, 24)
    np.testing.assert_allclose(
        np.vstack(band.cross(stairs, zetas)), np.vstack(stairs.cross(zetas + 0j)[:2]), rtol=0, atol=2e-11
    )


def test_a_band_too_wide_for_memory_is_taken_in_parts(monkeypatch):
    stairs, zetas = Staircase(np.full(600, 0.01 + 0.02j), 0.5), np.linspace(3, -3, 50)
    monkeypatch.setattr(band, "_MOST_TURN", 100)
    np.testing.assert_allclose(
        np.vstack(band.cross(stairs, zetas)), np.vstack(stairs.cross(zetas + 0j)[:2]), rtol=0, atol=1e-11
    )


def test_real_and_complex_points_mix_in_any_shape():
    t, dt = np.linspace(-24, 24, 384, retstep=True)
    lam = np.linspace(-2, 2, 60).reshape(3, 20) + np.array([[0], [0.3j], [0]])
    found = nft.scattering(1.3 / np.cosh(t), dt, lam).a
    np.testing.assert_allclose(found, chirped_sech(1.3, 0, lam)[0], rtol=0, atol=1e-8)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.integers(1, 900), st.integers(1, 3))
def test_kicks_scatter_as_their_matrices_multiply_and_peel_off_again(count, rows):
    rng = np.random.default_rng(count)
    areas = (rng.normal(size=(rows, count)) + 1j * rng.normal(size=(rows, count))) * 0.3 / count**0.5
    w = np.exp(0.7j)
    a, beta = np.ones(rows, complex), np.zeros(rows, complex)
    for area in areas.T:
        cos, s = np.cos(abs(area)), area * np.sinc(abs(area) / np.pi)
        a, beta = cos * a + s * w * beta, cos * w * beta - s.conj() * a
    pair = kicks.scatter(areas[None])
    np.testing.assert_allclose(pair @ w ** np.arange(count), (a, beta), rtol=0, atol=1e-11)
    np.testing.assert_allclose(kicks.peel(pair)[0], areas, rtol=0, atol=1e-11)


def test_the_five_bound_states_of_a_long_pulse_are_found_without_a_guess():
    for samples in (4096, 20_000):
        t, dt = np.linspace(-32, 32, samples, retstep=True)
        found = nft.eigenvalues(5.3 / np.cosh(t), dt)
        np.testing.assert_allclose(found, 1j * (4.8 - np.arange(5)), rtol=0, atol=1e-10)


@pytest.mark.parametrize("seed", range(4))
def test_the_search_misses_none_of_many_scattered_eigenvalues(seed):
    """By the trace formula, the eigenvalues hold all the energy that the radiation does not."""
    rng = np.random.default_rng(seed)
    t, dt = np.linspace(-24, 24, 768, retstep=True)
    bumps = np.exp(-((t[:, None] - np.arange(-16, 17)) ** 2))
    q = bumps @ (rng.normal(size=33) + 1j * rng.normal(size=33))
    xi, step = np.linspace(-12, 12, 100_000, retstep=True)
    radiation = -np.log(np.abs(nft.scattering(q, dt, xi, oversampling=4).a) ** 2).sum() * step / np.pi
    found = nft.eigenvalues(q, dt, oversampling=4)
    assert len(found) > 8
    assert radiation + 4 * found.imag.sum() == pytest.approx(np.sum(np.abs(q) ** 2) * dt, abs=1e-3)


def test_nothing_scatters_nothing():
    xi = np.linspace(-1, 1, 40)
    np.testing.assert_allclose(nft.scattering(np.zeros(9), 0.1, xi), (np.ones(40), np.zeros(40)), atol=1e-15)
    np.testing.assert_allclose(one_burst(np.zeros(9), 0.1, xi), (np.ones(40), np.zeros(40)), atol=1e-14)
    assert nft.burst_scattering(np.zeros((0, 9)), 0.1, xi).b.shape == (0, 40)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nft.scattering(["1", "2"], 0.1, 0), "q must hold numbers, not text"),
        (lambda: nft.scattering([1, None], 0.1, 0), "q must hold numbers"),
        (lambda: nft.scattering([1, 2], 0.1, "0.5"), "λ must hold numbers"),
        (lambda: nft.scattering([1, 2], [0.0, 0.1], 0), "dt must be one number"),
        (lambda: nft.scattering([1, 2], np.complex128(0.1 + 1j), 0), "dt must lie on the real axis"),
        (lambda: nft.scattering([1, 2], 0.1, 0, t0=np.complex128(1j)), "t0 must lie on the real axis"),
        (lambda: nft.scattering([1, 2], 0.1, 0, oversampling=True), "oversampling"),
        (lambda: nft.eigenvalues(np.ma.masked_equal([1, 2], 2), 0.1), "masked"),
        (lambda: nft.eigenvalues(np.arange(3).astype("m8[ns]"), 0.1), "must hold numbers"),
        (lambda: nft.eigenvalues(np.zeros(3, [("re", "f8")]), 0.1), "must hold numbers"),
        (lambda: nft.eigenvalues(np.full(70_000, 1e-3), 0.1), "at most"),
        (lambda: nft.pulse_eigenvalues([list("1234")], 0.1), "q must hold numbers"),
        (lambda: nft.pulse_eigenvalues([[1, 2, 3, 4]], np.array([0.1j])), "dt must lie on the real axis"),
        (lambda: nft.multisoliton([1j], [1], np.array([0.5j])), "times must lie on the real axis"),
        (lambda: nft.burst_scattering([1, 2], 0.1, [0, 1]), "a row for each burst"),
        (lambda: nft.burst_scattering([[1, 2], [1, np.nan]], 0.1, [0, 1]), "sample 1 of row 1"),
        (lambda: nft.burst_scattering([[1, 2]], 0.1, [0, 1, 3]), "uniform grid"),
        (lambda: nft.burst_scattering([[1, 2]], 0.1, [0, 1j]), "real axis"),
        (lambda: nft.burst_scattering([[1, 2]], 0.1, [0, 20]), "the band of samples"),
        (lambda: nft.burst_scattering([[1, 20]], 0.1, [0, 1]), "more finely"),
        (lambda: nft.burst_scattering([[1, 2]], -0.1, [0, 1]), "dt must be positive"),
    ],
)
def test_input_of_the_wrong_kind_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
