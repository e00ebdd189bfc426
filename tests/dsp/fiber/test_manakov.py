"""Two polarisations, against closed forms, the plain method and OptiCommPy."""

import numpy as np
import pytest
from scipy import signal as signals
from scipy import stats

from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import Fiber, Stream, jones, whole

RATE_HZ = 40e9
STATE = np.array([0.6, 0.8j])


def error(field, expected):
    return np.linalg.norm(field - expected) / np.linalg.norm(expected)


def signal(power_w, samples=4096, share=0.25):
    """Independent Gaussian signals in a share of the band, which fade in and out."""
    rng = np.random.default_rng(0)
    spectrum = rng.standard_normal((samples, 4)).view(complex)
    field = np.fft.ifft(spectrum * (abs(np.fft.fftfreq(samples)) < share / 2)[:, None], axis=0)
    field *= np.exp(-(np.linspace(-1.5, 1.5, samples) ** 8))[:, None]
    return field * np.sqrt(power_w / np.mean(abs(field[samples // 4 : -samples // 4]) ** 2) / 2)


def test_the_manakov_soliton_keeps_its_shape_and_turns_as_it_should():
    soliton = np.outer((21.137 / (8 / 9 * 1.4) / 100**2) ** 0.5 / np.cosh(np.arange(-200, 200) / 4), STATE)
    output = fiber.propagate(
        soliton, RATE_HZ, Fiber(length_km=2000, step_km=2, noise=False, precision="double")
    )
    assert error(output, soliton * np.exp(0.5j * 21.137 * 2000 / 100**2)) < 1e-5


def test_one_state_is_the_scalar_fiber_with_eight_ninths_of_the_kerr_effect():
    field, link = signal(4e-3)[:, 0], Fiber(length_km=400, amplifier="edfa", step_km=10, noise=False)
    scalar = fiber.propagate(field, RATE_HZ, link.model_copy(update={"gamma_per_w_km": 1.4 * 8 / 9}))
    assert error(fiber.propagate(np.outer(field, STATE), RATE_HZ, link), np.outer(scalar, STATE)) < 2e-5


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_half_the_step_gives_a_quarter_of_the_error(amplifier):
    link = Fiber(length_km=160, amplifier=amplifier, noise=False, precision="double")
    *coarse, fine = (
        fiber.propagate(signal(1e-3), RATE_HZ, link.model_copy(update={"step_km": step_km}))
        for step_km in (8, 4, 2, 0.25)
    )
    errors = [error(each, fine) for each in coarse]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.05)


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
@pytest.mark.parametrize("beta2", [-21, -1000, -4900], ids=["one section", "several", "wide tiles"])
def test_the_kernel_is_the_plain_method_with_noise_pmd_and_slope(amplifier, beta2):
    link = Fiber(
        length_km=240,
        amplifier=amplifier,
        step_km=80 if beta2 < -21 else 10,
        beta2_ps2_per_km=beta2,
        beta3_ps3_per_km=500,
        pmd_ps_sqrt_km=2,
    )
    field = signal(1e-3, 70_000)
    output, expected = (method.propagate(field, 20e9, link, 3) for method in (fiber, whole))
    # A delay by part of a sample rings for long at the band's very edge, where there is only noise.
    difference = signals.convolve(output - expected, np.array([[1], [2], [1]]) / 4)
    assert np.abs(difference).max() < 0.1 * np.sqrt(link.noise_density_w_per_hz * 20e9)


def test_a_strong_field_turns_by_the_power_of_both():
    field = signal(0.5)
    output = fiber.propagate(field, RATE_HZ, Fiber(length_km=9, beta2_ps2_per_km=0, step_km=9, noise=False))
    assert error(output, field * np.exp(8j * 1.4 * (abs(field) ** 2).sum(axis=1, keepdims=True))) < 2e-5


def test_neither_chunks_nor_threads_change_a_bit():
    field, link = signal(1e-3, 90_000), Fiber(length_km=900, step_km=30, pmd_ps_sqrt_km=0.5)
    stream = Stream(RATE_HZ, link, 7, threads=3, polarisations=2)
    parts = [*map(stream.push, np.split(np.asfortranarray(field), [0, 1, 40_001])), stream.flush()]
    assert np.concatenate(parts).tobytes() == fiber.propagate(field, RATE_HZ, link, 7).tobytes()


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_each_polarisation_gets_noise_of_its_own(amplifier):
    link = Fiber(length_km=320, amplifier=amplifier)
    noise = fiber.propagate(np.zeros((100_000, 2)), RATE_HZ, link)
    assert noise.var(axis=0) / RATE_HZ / link.noise_density_w_per_hz == pytest.approx([1, 1], abs=0.015)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.01


@pytest.mark.parametrize("amplifier", ["raman", "edfa", "none"])
def test_back_propagation_inverts_the_steps(amplifier):
    link = Fiber(length_km=200, amplifier=amplifier, step_km=20, beta3_ps3_per_km=50, noise=False)
    field = signal(1e-3)
    assert error(fiber.back_propagate(fiber.propagate(field, RATE_HZ, link), RATE_HZ, link), field) < 2e-5


def test_opticommpy_agrees():
    channels, utils = pytest.importorskip("optic.models.channels"), pytest.importorskip("optic.utils")
    field, peer = signal(1e-2), utils.parameters()
    vars(peer).update(Fs=RATE_HZ, Ltotal=160, Lspan=80, hz=0.5, alpha=0.2, D=17, gamma=1.3, Fc=193.414489e12)
    vars(peer).update(amp="ideal", nlprMethod=False, prgsBar=False, prec=np.complex128, saveSpanN=[])
    link = Fiber(
        length_km=160, amplifier="edfa", dispersion_ps_nm_km=17, gamma_per_w_km=1.3, step_km=0.5, noise=False
    )
    assert error(fiber.propagate(field, RATE_HZ, link), channels.manakovSSF(field, peer)) < 1e-4


def group_delay_ps(x_and_y):
    """From the Jones matrices at two frequencies 1 GHz apart."""
    turns = np.angle(np.linalg.eigvals(x_and_y[1] @ x_and_y[0].conj().T))
    return abs(turns[0] - turns[1]) / (2 * np.pi * 1e9) * 1e12


def matrices_of(birefringence):
    response = birefringence.response(np.array([0, 1e9]))
    return np.stack([response(np.tile(state, (2, 1))) for state in np.eye(2, dtype=complex)], axis=2)


def test_the_differential_group_delay_is_maxwellian_with_the_mean_that_is_asked():
    delays_ps = [group_delay_ps(matrices_of(jones.Birefringence.random(3e-12, seed))) for seed in range(600)]
    assert np.mean(delays_ps) == pytest.approx(3, rel=0.05)
    assert stats.kstest(delays_ps, stats.maxwell(scale=3 * np.sqrt(np.pi / 8)).cdf).pvalue > 0.01


@pytest.mark.parametrize("step_km", [3, 900])
def test_the_fiber_has_the_birefringence_of_its_seed_whatever_the_step(step_km):
    link = Fiber(length_km=900, beta2_ps2_per_km=0, gamma_per_w_km=0, step_km=step_km, noise=False)
    link, pulse = link.model_copy(update={"pmd_ps_sqrt_km": 0.1}), np.exp(-((np.arange(-200, 200) / 3) ** 2))

    def matrices(link, seed):
        outputs = np.stack(
            [fiber.propagate(np.outer(pulse, s), 400e9, link, seed) for s in np.eye(2)], axis=2
        )
        return np.fft.fft(outputs, axis=0)[:2] / np.fft.fft(pulse)[:2, None, None]

    expected = matrices_of(jones.Birefringence.random(3e-12, 5))
    assert error(matrices(link, 5), expected) < 1e-4
    assert error(matrices(link.model_copy(update={"pmd_seed": 5}), 6), expected) < 1e-4
    assert error(matrices(link, 6), expected) > 0.1


def test_a_single_column_is_one_polarisation_and_keeps_its_shape():
    field, link = signal(1e-3)[:, :1], Fiber(length_km=100)
    output = fiber.propagate(field, RATE_HZ, link)
    assert np.array_equal(output, fiber.propagate(field[:, 0], RATE_HZ, link)[:, None])
    with pytest.raises(ValueError, match="polarisations=2"):
        Stream(RATE_HZ, link).push(signal(1e-3))
