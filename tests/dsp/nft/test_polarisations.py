"""The transforms on two columns, against an ODE solver, FNFT, the spectrum's laws and one column."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from solitonflow.dsp import fiber, nft
from solitonflow.dsp.nft import band, kicks
from solitonflow.dsp.nft.bound_states import bound_states
from solitonflow.dsp.nft.soliton_bursts import soliton_bursts
from solitonflow.dsp.nft.transfer import Staircase
from solitonflow.dsp.parts import Scale

T, DT = np.linspace(-20, 20, 1024, retstep=True)
XI = np.linspace(-4, 4, 33)
TURN = np.array([[0.6, 0.8j], [0.8, -0.6j]]) * np.exp(0.3j)
SOLITONS = np.array([0.3 + 0.9j, -0.2 + 0.6j, 0.1 + 0.45j])
CONSTANTS = np.array([[1, 0.5j], [0, -2 + 1j], [0.3 - 0.2j, 0.4]])


def pulse(t, scale=1.0):
    """Its polarisation changes all along it. It has two eigenvalues, and none at a quarter of the size."""
    x = 1.3 * np.exp(0.8j * t) / np.cosh(1.2 * (t - 1))
    return scale * np.stack([x, (1.1 + 0.6j * t) * np.exp(-(t**2) / 5 - 0.2j * t**2)], axis=-1)


def integrated(lam):
    """a and b of `pulse`, from SciPy's Runge-Kutta method of order 8."""

    def slope(t, flat):
        v, p = flat.reshape(3, -1), pulse(t)[:, None]
        waves = np.exp(2j * lam * t)
        return np.concatenate([[(p * v[1:]).sum(axis=0) * waves], -p.conj() * v[0] / waves]).ravel()

    start = np.outer([1, 0j, 0], np.ones(len(lam))).ravel()
    end = solve_ivp(slope, (T[0] - DT / 2, T[-1] + DT / 2), start, "DOP853", rtol=1e-12, atol=1e-13).y[:, -1]
    return end[: len(lam)], end[len(lam) :].reshape(2, -1).T


def assert_close(found, expected, error):
    for one, other in zip(found, expected, strict=True):
        assert np.shape(one) == np.shape(other)
        np.testing.assert_allclose(one, other, rtol=0, atol=error)


def one_burst(q, dt, xi, **options):
    return [row[0] for row in nft.burst_scattering([q], dt, xi, **options)]


def test_the_forward_transforms_agree_with_an_ode_solver():
    expected = integrated(XI)
    assert_close(nft.scattering(pulse(T), DT, XI), expected, 1e-10)
    assert_close(nft.scattering(pulse(T), DT, XI[:5]), [part[:5] for part in expected], 1e-10)
    assert_close(one_burst(pulse(T), DT, XI), expected, 1e-6)
    assert_close([nft.continuous_spectrum(pulse(T), DT, XI)], [expected[1] / expected[0][:, None]], 1e-9)
    above = XI[::8] + 0.3j
    np.testing.assert_allclose(nft.scattering(pulse(T), DT, above).a, integrated(above)[0], atol=1e-9)


def test_a_and_b_agree_with_fnft():
    case = json.loads((Path(__file__).parents[2] / "data" / "nft_manakov.json").read_text())
    expected = [np.array(case[part]["re"]) + 1j * np.array(case[part]["im"]) for part in "ab"]
    assert_close(nft.scattering(pulse(T), DT, case["xi"]), expected, 1e-9)


def test_all_are_of_fourth_order():
    expected, errors = integrated(XI), []
    fine, wide = np.linspace(-20, 20, 4097), np.linspace(-12, 12, 1025)
    weak = nft.scattering(pulse(fine, 0.25), fine[1] - fine[0], wide).b
    exact = nft.discrete_spectrum(pulse(T), DT)
    for n in (1, 2):
        t, dt = np.linspace(-20, 20, 320 * n, retstep=True)
        found = nft.scattering(pulse(t), dt, XI, oversampling=1), one_burst(pulse(t), dt, XI, oversampling=1)
        errors.append([np.abs(one[part] - expected[part]).max() for one in found for part in (0, 1)])
        errors[-1].append(np.abs(nft.inverse(weak, wide, t, oversampling=1) - pulse(t, 0.25)).max())
        states = bound_states([pulse(t)], dt, exact.eigenvalues)
        errors[-1].append(np.abs(np.exp(states.log_b[0]) - exact.norming_constants).max())
    assert np.all(np.log2(np.divide(*errors)) > 3.6)


@pytest.mark.parametrize(("kind", "scale"), [("b", 0.25), ("b", 1), ("reflection", 0.25), ("reflection", 1)])
def test_the_inverse_gives_the_pulse_back(kind, scale):
    q, xi = pulse(T, scale), np.linspace(-12, 12, 4096)
    spectrum = nft.scattering(q, DT, xi).b if kind == "b" else nft.continuous_spectrum(q, DT, xi)
    found = nft.discrete_spectrum(q, DT)
    assert len(found.eigenvalues) == (2 if scale == 1 else 0)
    states = (
        {"amplitudes": found.amplitudes} if kind == "b" else {"norming_constants": found.norming_constants}
    )
    assert_close([nft.inverse(spectrum, xi, T, kind, eigenvalues=found.eigenvalues, **states)], [q], 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_there_are_as_many_eigenvalues_as_a_winds_and_they_hold_the_missing_energy(seed):
    rng = np.random.default_rng(seed)
    q = np.exp(-((T[:, None] - np.arange(-12, 13)) ** 2)) @ rng.normal(size=(25, 4)).view(complex) * 0.6
    xi, step = np.linspace(-38, 38, 100_000, retstep=True)
    a = nft.scattering(q, DT, xi, oversampling=2).a
    found = nft.eigenvalues(q, DT, oversampling=2)
    assert len(found) == round(np.angle(a[1:] / a[:-1]).sum() / (2 * np.pi)) > 4
    radiation = -np.log(np.abs(a) ** 2).sum() * step / np.pi
    assert radiation + 4 * found.imag.sum() == pytest.approx(np.sum(np.abs(q) ** 2) * DT, abs=1e-3)


def test_turning_the_polarisation_turns_b_and_leaves_a_alone():
    q = pulse(T)
    for transform in (nft.scattering, one_burst):
        a, b = transform(q, DT, XI)
        assert_close(transform(q @ TURN, DT, XI), (a, b @ TURN.conj()), 1e-11)
    lam, amplitudes, b = nft.discrete_spectrum(q, DT)
    assert_close(nft.discrete_spectrum(q @ TURN, DT), (lam, amplitudes @ TURN.conj(), b @ TURN.conj()), 1e-9)


@pytest.mark.parametrize("state", [[1], [1, 0], [0, 1], [0.6, 0.8j]])
def test_one_fixed_polarisation_gives_the_results_of_one_column(state):
    q, xi, turned = pulse(T)[:, 0] * 1.6, np.linspace(-12, 12, 513), np.conj(state)
    for transform in (nft.scattering, one_burst):
        a, b = transform(q, DT, XI)
        assert_close(transform(np.outer(q, state), DT, XI), (a, np.outer(b, turned)), 1e-11)
    lam, amplitudes, b = nft.discrete_spectrum(q, DT)
    expected = lam, np.outer(amplitudes, turned), np.outer(b, turned)
    assert_close(nft.discrete_spectrum(np.outer(q, state), DT), expected, 1e-9)
    solitons = np.outer(nft.multisoliton(lam, amplitudes, T), state)
    assert_close([nft.multisoliton(lam, expected[1], T)], [solitons], 1e-11)
    b = nft.scattering(q / 8, DT, xi).b
    assert_close([nft.inverse(np.outer(b, turned), xi, T)], [np.outer(nft.inverse(b, xi, T), state)], 1e-11)


def test_the_manakov_fiber_leaves_a_alone_and_turns_b():
    span = fiber.Fiber(length_km=400, step_km=0.25, noise=False, precision="double")
    scale = Scale(span, 100e-12, polarisations=2)
    t, dt = np.linspace(-40, 40, 1024, retstep=True)
    field = fiber.propagate(pulse(t) * scale.field_unit_sqrt_w, 1 / (dt * scale.time_unit_s), span)
    q, z = field / scale.field_unit_sqrt_w, scale.distance
    assert np.abs(q - pulse(t)).max() > 1
    a, b = nft.scattering(pulse(t), dt, XI)
    assert_close(nft.scattering(q, dt, XI), (a, b * np.exp(4j * XI**2 * z)[:, None]), 1e-4)
    (lam, _, b), found = nft.discrete_spectrum(pulse(t), dt), nft.discrete_spectrum(q, dt)
    np.testing.assert_allclose(found.eigenvalues, lam, atol=1e-5)
    np.testing.assert_allclose(found.norming_constants, b * np.exp(4j * lam**2 * z)[:, None], rtol=1e-3)


def test_a_multisoliton_has_the_spectrum_that_it_was_given():
    t, dt = np.linspace(-32, 32, 1024, retstep=True)
    q = nft.multisoliton(SOLITONS, CONSTANTS, t)
    found = nft.discrete_spectrum(q, dt)
    assert_close(found[:2], (SOLITONS, CONSTANTS), 1e-7)
    assert np.abs(nft.scattering(q, dt, XI).b).max() < 1e-7
    log_b = np.log(found.norming_constants[None])
    assert_close(soliton_bursts(SOLITONS, log_b, t), [q], 1e-6)
    states = bound_states([q], dt, SOLITONS + 0.03)
    assert_close(states.eigenvalues, [SOLITONS], 2e-4)
    np.testing.assert_allclose(np.exp(states.log_b[0]), found.norming_constants, atol=2e-3)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.integers(1, 2000), st.floats(-4, 4), st.floats(0, 1), st.sampled_from([1 / 2, 1 / 32]))
def test_the_fast_transform_is_the_direct_one(steps, centre, share, width):
    rng = np.random.default_rng(steps)
    heights = rng.normal(size=(steps, 4)).view(complex) * width / 4
    sizes = np.linalg.norm(heights, axis=1)
    stairs = Staircase(sizes + 0j, width, heights / sizes[:, None])
    zetas = centre + share * (4 - abs(centre)) * rng.uniform(-1, 1, 24)
    assert_close(band.cross(stairs, zetas), stairs.cross(zetas + 0j)[:2], 2e-11)


@pytest.mark.parametrize("count", [1, 7, 1024, 1025, 2500])
def test_kicks_scatter_as_their_matrices_multiply_and_peel_off_again(count):
    areas = np.random.default_rng(count).normal(size=(2, 3, 2 * count)).view(complex) * 0.2 / count**0.5
    w, a, beta = np.exp(0.7j), np.ones(3, complex), np.zeros((2, 3), complex)
    for area in np.moveaxis(areas, 2, 0):
        size = np.linalg.norm(area, axis=0)
        along = w * (area / size * beta).sum(axis=0)
        beta = w * beta + (area / size).conj() * ((np.cos(size) - 1) * along - np.sin(size) * a)
        a = np.cos(size) * a + np.sin(size) * along
    pair = kicks.scatter(areas)
    assert_close(pair @ w ** np.arange(count), (a, *beta), 1e-11)
    assert_close(kicks.peel(pair), areas, 1e-11)


@pytest.mark.parametrize("columns", [0, slice(1), slice(2)])
def test_a_batch_gives_what_its_pulses_give_one_by_one(columns):
    t, xi, dt = T[::4], np.linspace(-9, 9, 513), 4 * DT
    batch = np.array([pulse(t, scale)[:, columns] for scale in (0.2, 1, 1.6)])
    for transform, single in ((nft.scattering, nft.scattering), (nft.burst_scattering, one_burst)):
        a, b = transform(batch, dt, xi)
        for n, q in enumerate(batch):
            assert_close((a[n], b[n]), single(q, dt, xi), 1e-13)
    assert nft.continuous_spectrum(batch, dt, xi).shape == b.shape
    found = nft.discrete_spectrum(batch, dt)
    np.testing.assert_array_equal(nft.eigenvalues(batch, dt), found.eigenvalues)
    for n, q in enumerate(batch):
        there = ~np.isnan(found.eigenvalues[n])
        assert_close([part[n][there] for part in found], nft.discrete_spectrum(q, dt), 0)
    weak = b[[0, 0]] * np.array([1, 0.5j]).reshape(2, *[1] * (b.ndim - 1))
    lam, amplitudes = np.array([[0.6j], [0.7j]]), found.amplitudes[1:, :1]
    assert_close(nft.inverse(weak, xi, t), [nft.inverse(one, xi, t) for one in weak], 1e-5)
    each = [nft.inverse(weak[n], xi, t, eigenvalues=lam[n], amplitudes=amplitudes[n]) for n in (0, 1)]
    assert_close(nft.inverse(weak, xi, t, eigenvalues=lam, amplitudes=amplitudes), each, 0)
    assert_close(nft.multisoliton(lam, amplitudes, t), map(nft.multisoliton, lam, amplitudes, [t, t]), 0)


def test_nothing_scatters_nothing():
    assert_close(nft.scattering(np.zeros((9, 2)), 0.1, XI), (np.ones(33), np.zeros((33, 2))), 1e-15)
    assert nft.discrete_spectrum(np.zeros((9, 2)), 0.1).amplitudes.shape == (0, 2)
    assert nft.burst_scattering(np.zeros((0, 9, 2)), 0.1, XI).b.shape == (0, 33, 2)
    assert nft.burst_inverse(np.zeros((0, 33, 2)), XI, T).shape == (0, 1024, 2)
    assert nft.multisoliton([], np.zeros((0, 2)), T).shape == (1024, 2)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: nft.scattering(np.ones((40, 3)), 0.1, 0), "one or two columns"),
        (lambda: nft.eigenvalues(np.ones((2, 40, 3)), 0.1), "one or two columns"),
        (lambda: nft.burst_scattering(np.ones((2, 40, 3)), 0.1, XI), "one or two polarisations"),
        (lambda: nft.scattering([[1, 1], [1, 1], [1, np.nan]], 0.1, 0), "sample 2"),
        (lambda: nft.eigenvalues(np.ones((40, 2)), 0.1, method="collocation"), "use 'newton'"),
        (lambda: nft.scattering([[20, 20]], 0.1, 0), "more finely"),
        (lambda: nft.burst_scattering([[[8, 8]]], 0.1, XI), "more finely"),
        (lambda: nft.inverse(np.full((33, 2), 0.8), XI, T), "must stay below 1"),
        (lambda: nft.inverse(np.zeros((33, 2)), XI, T, eigenvalues=[1j], amplitudes=[1]), "2 polarisations"),
        (lambda: nft.inverse(np.zeros((3, 33)), XI, T, eigenvalues=[1j], amplitudes=[1]), "batch of 3"),
        (lambda: nft.multisoliton([1j], [[0, 0]], T), "not zero"),
        (lambda: nft.multisoliton([1j], [[1, 1, 1]], T), "a row of two"),
    ],
)
def test_input_of_the_wrong_kind_is_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
