import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import fiber, nft
from solitonflow.dsp.parts import Scale

pytestmark = pytest.mark.filterwarnings("error")

XI, T = np.linspace(-8, 8, 1001), np.linspace(-24, 24, 385)


def sech_b(amplitude, xi=XI):
    return -np.sin(np.pi * amplitude) / np.cosh(np.pi * xi)


def carriers(rng, peak, xi=XI):
    b = np.exp(-4 * (xi[:, None] - np.arange(-2, 3)) ** 2) @ (rng.normal(size=5) + 1j * rng.normal(size=5))
    return b * peak / np.abs(b).max()


def test_the_example_in_the_manual_runs():
    page = (Path(__file__).parents[3] / "docs" / "numerics/nft.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], {})


def test_the_pulse_agrees_with_fnft(inverse_case):
    case = inverse_case
    found = nft.inverse(case["spectrum"], case["xi"], case["t"], kind=case["kind"])
    assert np.abs(found - case["q"]).max() < 2e-6 * np.abs(case["q"]).max()


@pytest.mark.parametrize(
    "t",
    [T, T[::-1], T.astype(np.float32), T[::16], np.linspace(-13.1, 30, 1237), np.array([-20.0, 0.0, 20.0])],
)
@pytest.mark.parametrize("xi", [XI, XI[::-1], np.linspace(-7.3, 11, 777)])
def test_a_sech_comes_from_its_closed_form_on_any_grids(t, xi):
    np.testing.assert_allclose(nft.inverse(sech_b(0.4, xi), xi, t), 0.4 / np.cosh(t), rtol=0, atol=2e-6)


@pytest.mark.parametrize("kind", ["b", "reflection"])
@pytest.mark.parametrize("constants", ["amplitudes", "norming_constants"])
def test_a_chirped_pulse_comes_back_with_its_bound_states(kind, constants):
    t = T + 3
    q = 2.2 * (1 / np.cosh(t - 2)) ** (1 + 0.8j) * np.exp(-0.6j * t)
    (a, b), discrete = nft.scattering(q, 1 / 8, XI, t0=t[0]), nft.discrete_spectrum(q, 1 / 8, t0=t[0])
    assert len(discrete.eigenvalues) == 2
    states = {"eigenvalues": discrete.eigenvalues, constants: getattr(discrete, constants)}
    np.testing.assert_allclose(nft.inverse(b if kind == "b" else b / a, XI, t, kind, **states), q, atol=1e-5)


def test_with_no_radiation_it_is_the_multisoliton():
    lam, amplitudes = [0.3 + 0.6j, -0.2 + 1j], [2, 5j]
    found = nft.inverse(0 * XI, XI, T, eigenvalues=lam, amplitudes=amplitudes)
    np.testing.assert_allclose(found, nft.multisoliton(lam, amplitudes, T), atol=1e-10)
    assert not nft.inverse(0 * XI, XI, T).any()


def test_a_rectangle_comes_from_its_closed_form_away_from_its_edges():
    xi, t = np.linspace(-400, 400, 8001), np.linspace(-2, 2, 41) + 0.05
    k = np.hypot(xi, 0.6)
    found = nft.inverse(-0.6 / k * np.sin(2 * k), xi, t, tolerance=1e-3)
    np.testing.assert_allclose(found, np.where(np.abs(t) < 1, 0.6, 0), atol=0.01)


@pytest.mark.parametrize("kind", ["b", "reflection"])
def test_it_is_of_fourth_order(kind):
    q = 0.45 * (1 / np.cosh(T)) ** (1 + 0.7j)
    a, b = nft.scattering(q, 1 / 8, XI)
    spectrum = b if kind == "b" else b / a
    errors = [
        np.abs(nft.inverse(spectrum, XI, T[::2], kind, oversampling=n) - q[::2]).max() for n in (1, 2, 4)
    ]
    np.testing.assert_allclose(-np.diff(np.log2(errors)), 4, atol=0.3)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(0, 2**32), st.floats(0.01, 0.97))
def test_a_spectrum_survives_the_round_trip_and_keeps_parsevals_identity(seed, peak):
    b = carriers(np.random.default_rng(seed), peak)
    q = nft.inverse(b, XI, T)
    np.testing.assert_allclose(nft.scattering(q, 1 / 8, XI).b, b, atol=1e-5)
    energy = -np.log1p(-(np.abs(b) ** 2)).sum() * (XI[1] - XI[0]) / np.pi
    assert np.sum(np.abs(q) ** 2) / 8 == pytest.approx(energy, rel=1e-5)
    assert not len(nft.eigenvalues(q, 1 / 8))


def test_a_second_pulse_far_before_the_window_is_not_overlooked():
    t, xi = np.linspace(-80, 24, 833), np.linspace(-8, 8, 12_001)  # b/a holds their echoes as well
    a, b = nft.scattering(0.2 / np.cosh(t) + 0.1 / np.cosh(t + 60), 1 / 8, xi, t0=-80)
    with pytest.warns(nft.TruncationWarning, match="misses 20%"):
        found = nft.inverse(b / a, xi, T, "reflection")
    np.testing.assert_allclose(found, 0.2 / np.cosh(T), atol=1e-6)


@pytest.mark.parametrize("kind", ["b", "reflection"])
@pytest.mark.parametrize("amplitude", [1e-6, 1e-30])
def test_a_weak_pulse_is_the_ordinary_inverse_fourier_transform(kind, amplitude):
    np.testing.assert_allclose(
        nft.inverse(sech_b(amplitude), XI, T, kind) / amplitude, 1 / np.cosh(T), atol=1e-6
    )


def test_b_within_a_hair_of_1_is_still_inverted():
    np.testing.assert_allclose(nft.inverse(sech_b(0.499), XI, T), 0.499 / np.cosh(T), atol=1e-5)


@pytest.mark.parametrize("kind", ["b", "reflection"])
def test_bursts_are_their_rows_one_by_one(kind):
    rng = np.random.default_rng(1)
    spectra = np.array([carriers(rng, peak) for peak in (0.9, 0, 0.2)])
    t = np.linspace(-64, 64, 1025)  # b/a makes long tails
    bursts = nft.burst_inverse(spectra, XI, t, kind)
    np.testing.assert_allclose(bursts, [nft.inverse(row, XI, t, kind) for row in spectra], atol=3e-6)
    a, b = nft.burst_scattering(bursts, 1 / 8, XI)
    np.testing.assert_allclose(b if kind == "b" else b / a, spectra, atol=2e-5)
    assert nft.burst_inverse(spectra[:0], XI, T, kind).shape == (0, len(T))


def test_our_fiber_turns_b_by_4_xi_squared_z():
    span = fiber.Fiber(length_km=400, noise=False, step_km=0.5, precision="double")
    scale = Scale(span, 100e-12)
    b, unit = carriers(np.random.default_rng(2), 0.9), scale.field_unit_sqrt_w
    sent, turned = nft.inverse(b, XI, T), b * np.exp(4j * XI**2 * scale.distance)
    received = fiber.propagate(sent * unit, 8 / scale.time_unit_s, span) / unit
    linear = fiber.propagate(
        sent * unit, 8 / scale.time_unit_s, span.model_copy(update={"gamma_per_w_km": 0})
    )
    assert np.abs(linear / unit - received).max() > 0.03
    np.testing.assert_allclose(nft.scattering(received, 1 / 8, XI).b, turned, atol=1e-4)
    np.testing.assert_allclose(nft.inverse(turned, XI, T), received, atol=1e-4)


@pytest.mark.parametrize("t", [np.linspace(-2, 2, 33), np.linspace(-20, -1, 77), np.linspace(20, 40, 50)])
def test_a_short_window_is_named_and_holds_its_part_of_the_true_pulse(t):
    with pytest.warns(nft.TruncationWarning, match="too short for the pulse"):
        found = nft.inverse(sech_b(0.4), XI, t)
    np.testing.assert_allclose(found, 0.4 / np.cosh(t), atol=1e-6)


@pytest.mark.parametrize(
    ("xi", "options", "cause"),
    [
        (XI, {"eigenvalues": [1j], "norming_constants": [np.exp(60)]}, "too short for the pulse"),
        (np.linspace(-1, 1, 1001), {}, "widen xi"),
        (np.linspace(-8, 8, 101), {}, "make xi finer"),
    ],
)
def test_a_grid_that_misses_something_is_named(xi, options, cause):
    with pytest.warns(nft.TruncationWarning) as caught:
        nft.inverse(sech_b(0.4, xi), xi, T, **options)
    assert any(cause in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nft.inverse(sech_b(0.5), XI, T), "must stay below 1"),
        (lambda: nft.inverse(3 * sech_b(0.4), XI, T), "kind='reflection'"),
        (lambda: nft.inverse(1.005 * sech_b(0.5, XI[2::5]), XI[2::5] + 1, T[96:-96]), "must stay below 1"),
        (lambda: nft.inverse(sech_b(0.4), XI**3, T), "xi must be a uniform grid"),
        (lambda: nft.inverse(sech_b(0.4), XI, np.delete(T, 9)), "t must be a uniform grid"),
        (lambda: nft.inverse(sech_b(0.4), XI, [1, 1]), "t must be a uniform grid"),
        (lambda: nft.inverse(sech_b(0.4), XI, 0.125), "t must be one row"),
        (lambda: nft.inverse(sech_b(0.4), XI + 1j, T), "real axis"),
        (lambda: nft.inverse(sech_b(0.4), T, XI), "1001 points, but xi has 385"),
        (lambda: nft.inverse(sech_b(0.4), XI, T * 1e-12), "units of t and xi"),
        (lambda: nft.inverse(sech_b(0.4), XI * 1e9, T), "units of t and xi"),
        (lambda: nft.inverse(np.where(XI == 0, np.nan, 0), XI, T), "NaN or infinity at sample 500"),
        (lambda: nft.inverse(nft.scattering([0.1], 0.1, XI), XI, T), "one row"),
        (lambda: nft.inverse(sech_b(0.4), XI, T, kind="b/a"), "kind must be"),
        (lambda: nft.inverse(sech_b(0.4), XI, T, eigenvalues=[1j]), "either amplitudes or norming"),
        (lambda: nft.inverse(sech_b(0.4), XI, T, amplitudes=[1]), "one amplitude per eigenvalue"),
        (lambda: nft.inverse(sech_b(0.4), XI, T, oversampling=0.5), "oversampling"),
        (lambda: nft.inverse(sech_b(0.4), XI, T, tolerance=0), "tolerance"),
        (lambda: nft.burst_inverse(sech_b(0.4), XI, T), "a row for each burst"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
