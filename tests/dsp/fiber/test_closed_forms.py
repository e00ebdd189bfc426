"""The fiber against what is known exactly."""

import numpy as np
import pytest

from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import Fiber

BETA2_S2_PER_KM, GAMMA, ALPHA_PER_KM = -21.137e-24, 1.4, 0.2 * np.log(10) / 10
PHOTON_J = 6.62607015e-34 * 299_792_458 / 1550e-9
T = np.arange(-600, 600) / 12
"""Time, in units of a pulse's width."""


def error(field, expected):
    return np.linalg.norm(field - expected) / np.linalg.norm(expected)


def normalised(q, z, width_s=100e-12, steps=None, **settings):
    """Solve i q_z + q_tt/2 + |q|²q = 0 in the fiber."""
    unit_km = width_s**2 / -BETA2_S2_PER_KM
    unit_sqrt_w = (GAMMA * unit_km) ** -0.5
    link = Fiber(length_km=z * unit_km, step_km=steps and z * unit_km / steps, noise=False, **settings)
    return fiber.propagate(q * unit_sqrt_w, 12 / width_s, link) / unit_sqrt_w


def second_order_soliton(z):
    above = 4 * np.exp(0.5j * z) * (np.cosh(3 * T) + 3 * np.exp(4j * z) * np.cosh(T))
    return above / (np.cosh(4 * T) + 4 * np.cosh(2 * T) + 3 * np.cos(4 * z))


@pytest.mark.parametrize("width_s", [1e-12, 140e-12])
@pytest.mark.parametrize("precision", ["single", "double"])
def test_a_soliton_keeps_its_shape_and_advances_in_phase(width_s, precision):
    output = normalised(1 / np.cosh(T), 2, width_s, precision=precision)
    assert output.dtype == {"single": np.complex64, "double": np.complex128}[precision]
    assert error(output, np.exp(1j) / np.cosh(T)) < 5e-5


def test_a_soliton_of_higher_frequency_arrives_earlier():
    # With a carrier exp(−iω₀t), the higher optical frequency is the negative one in the samples.
    output = normalised(np.exp(-2j * T) / np.cosh(T), 1)
    assert error(np.abs(output), 1 / np.cosh(T + 2)) < 1e-4


@pytest.mark.parametrize("z", [np.pi / 4, np.pi / 2])
def test_a_second_order_soliton_breathes(z):
    assert error(normalised(2 / np.cosh(T), z), second_order_soliton(z)) < 2.5e-3
    assert (
        error(normalised(2 / np.cosh(T), z, steps=2000, precision="double"), second_order_soliton(z)) < 1e-4
    )


def test_the_error_falls_with_the_square_of_the_step():
    outputs = [normalised(2 / np.cosh(T), 0.5, steps=n, precision="double") for n in (16, 32, 64)]
    errors = [error(output, second_order_soliton(0.5)) for output in outputs]
    assert -np.diff(np.log2(errors)) == pytest.approx(2, abs=0.1)


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
@pytest.mark.parametrize("beta2", [-21.137, 5.0])
@pytest.mark.parametrize(("width_ps", "length_km"), [(200, 2960), (2, 100)])
def test_a_gaussian_pulse_disperses(amplifier, beta2, width_ps, length_km):
    t_ps = np.arange(-20_000, 20_000) * width_ps / 3
    link = Fiber(
        length_km=length_km, beta2_ps2_per_km=beta2, gamma_per_w_km=0, noise=False, amplifier=amplifier
    )
    output = fiber.propagate(np.exp(-(t_ps**2) / 2 / width_ps**2), 3e12 / width_ps, link)
    spread = width_ps**2 - 1j * beta2 * length_km
    assert error(output, width_ps / np.sqrt(spread) * np.exp(-(t_ps**2) / 2 / spread)) < 5e-6


@pytest.mark.parametrize(("precision", "tolerance"), [("single", 1e-4), ("double", 1e-10)])
@pytest.mark.parametrize("peak_rad", [0.12, 1, 100])
def test_without_dispersion_a_step_of_any_size_gives_the_kerr_phase(precision, tolerance, peak_rad):
    field = np.sqrt(np.linspace(0, peak_rad / GAMMA / 100, 5000))
    link = Fiber(length_km=100, step_km=100, beta2_ps2_per_km=0, noise=False, precision=precision)
    assert error(fiber.propagate(field, 1e10, link), field * np.exp(100j * GAMMA * field**2)) < tolerance


@pytest.mark.parametrize("step_km", [None, 7])
def test_edfa_spans_turn_the_phase_over_their_effective_lengths(step_km):
    field = 0.1 / np.cosh(T)
    link = Fiber(length_km=190, amplifier="edfa", step_km=step_km, beta2_ps2_per_km=0, noise=False)
    effective_km = sum(1 - np.exp(-ALPHA_PER_KM * span_km) for span_km in (80, 80, 30)) / ALPHA_PER_KM
    expected = field * np.exp(1j * GAMMA * effective_km * field**2)
    assert error(fiber.propagate(field, 1e10, link), expected) < 1e-5


def test_edfa_spans_agree_with_an_ode_solver_that_has_explicit_loss_and_gain():
    from scipy.integrate import solve_ivp

    t = T[::4]
    field, rate_hz = (0.07 / np.cosh(t)).astype(complex), 3 / 100e-12
    dispersion = 0.5j * BETA2_S2_PER_KM * (2 * np.pi * np.fft.fftfreq(len(t), 1 / rate_hz)) ** 2

    def slope(_, a):
        return np.fft.ifft(dispersion * np.fft.fft(a)) + (1j * GAMMA * np.abs(a) ** 2 - ALPHA_PER_KM / 2) * a

    expected = field
    for span_km in (80, 80, 30):
        expected = solve_ivp(slope, (0, span_km), expected, rtol=1e-8, atol=1e-11).y[:, -1]
        expected = expected * np.exp(ALPHA_PER_KM * span_km / 2)
    link = Fiber(length_km=190, amplifier="edfa", noise=False)
    assert error(fiber.propagate(field, rate_hz, link), expected) < 1e-3


@pytest.mark.parametrize(("precision", "pulses", "tolerance"), [("single", 30, 1e-5), ("double", 1, 1e-11)])
def test_rounding_neither_adds_nor_loses_energy(precision, pulses, tolerance):
    # Single precision rounds up at some places in a tile and down at others, so it gets a train.
    # Double precision gets one pulse, or the tiles' own error, 1e-9 in energy, would hide its rounding.
    train = sum(np.pad(2 / np.cosh(T), (300 * i, 300 * (pulses - i))) for i in range(pulses))
    output = normalised(train, 1, steps=300, precision=precision).astype(complex)
    assert np.sum(np.abs(output) ** 2) == pytest.approx(np.sum(train**2), rel=tolerance)


@pytest.mark.parametrize(
    ("link", "density_w_per_hz"),
    [
        (Fiber(length_km=2960), ALPHA_PER_KM * 2960 * 1.13 * PHOTON_J),
        (Fiber(length_km=40), ALPHA_PER_KM * 40 * 1.13 * PHOTON_J),
        (Fiber(length_km=800, amplifier="edfa", step_km=30), 10 * (10**1.6 - 1) * 10**0.5 / 2 * PHOTON_J),
        (Fiber(length_km=130, amplifier="edfa", noise_figure_db=10), (10**1.6 + 10 - 2) * 5 * PHOTON_J),
    ],
)
def test_the_amplifiers_noise_is_white_and_has_their_density(link, density_w_per_hz):
    output = fiber.propagate(np.zeros(2**18), 2e10, link, seed=1).astype(complex)
    bands = np.mean(np.abs(np.fft.fft(output, norm="ortho").reshape(16, -1)) ** 2, axis=1)
    ratios = bands / 2e10 / density_w_per_hz
    assert ratios.mean() == pytest.approx(1, abs=0.008)
    assert ratios == pytest.approx(1, abs=0.035)
    assert link.noise_density_w_per_hz / density_w_per_hz == pytest.approx(1)


def test_distributed_noise_gives_solitons_the_gordon_haus_jitter():
    width_s, length_km, count = 100e-12, 3000, 1000
    t = np.arange(-48, 48) / 3
    peak_w = -BETA2_S2_PER_KM / GAMMA / width_s**2
    link = Fiber(length_km=length_km)
    output = fiber.propagate(np.tile(peak_w**0.5 / np.cosh(t), count), 3 / width_s, link)
    weights = np.abs(output.reshape(count, -1)) ** 2 * (np.abs(t) < 5)
    # In soliton units: a walk of the frequency, and one of the position itself.
    z = length_km * -BETA2_S2_PER_KM / width_s**2
    density = link.noise_density_w_per_hz / (peak_w * width_s)
    variance = density * (z**2 / 9 + np.pi**2 / 12)
    assert np.var(weights @ t / weights.sum(axis=1)) / variance == pytest.approx(1, abs=0.15)
