import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, special

from solitonflow.blocks import (
    Adc,
    Amplifier,
    Attenuator,
    CoherentFrontEnd,
    Dac,
    IqModulator,
    Laser,
    LinkDesign,
    NoiseLoading,
    OpticalFilter,
)
from solitonflow.blocks.streams import NOISE_TAG
from solitonflow.dsp.bench.segments import Segments
from solitonflow.dsp.formats.pes import soliton
from solitonflow.runtime import SettingWarning, Tag
from solitonflow.runtime.testing import check_chunking, run_block

RATE_HZ = 20e9
SAMPLES = 1 << 17
INNER = slice(4096, -4096)


def gaussian(count=SAMPLES, power_w=1e-4, seed=0):
    values = np.random.default_rng(seed).standard_normal(2 * count).view(complex)
    return (values * math.sqrt(power_w / 2)).astype(np.complex64)


def tone(hertz, count=SAMPLES):
    return np.exp(2j * np.pi * hertz / RATE_HZ * np.arange(count)).astype(np.complex64)


def through(block, field, **options):
    return run_block(block, field, rate_hz=RATE_HZ, **options)


def power(field):
    return np.mean(np.abs(field.astype(complex)) ** 2)


def db(ratio):
    return 10 * np.log10(ratio)


def amplitude_at(field, hertz):
    window = np.hanning(len(field))
    return np.vdot(tone(hertz, len(field)) * window, field) / window.sum()


BLOCKS = [
    Laser(linewidth_hz=1e6, frequency_offset_hz=3e8),
    Dac(bits=6, bandwidth_hz=4e9),
    Adc(bits=6, bandwidth_hz=4e9),
    IqModulator(drive=0.8, extinction_ratio_db=25, bias_error=0.01),
    CoherentFrontEnd(gain_imbalance_db=1, phase_imbalance_deg=5, skew_ps=7),
    OpticalFilter(bandwidth_hz=5e9, centre_hz=1e9),
    Attenuator(loss_db=3),
    Amplifier(gain_db=10),
    NoiseLoading(osnr_db=10),
]


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_an_instrument_keeps_the_length_and_does_not_depend_on_chunking(block):
    field = np.append(np.zeros(40_000, np.complex64), gaussian(240_001))
    assert len(check_chunking(block.fresh(), field, rate_hz=RATE_HZ, single_items=300)) == len(field)
    for count in (0, 1):
        output = through(block.fresh(), np.zeros(count, np.complex64))
        assert len(output) == count and np.isfinite(output).all()


@settings(deadline=None, derandomize=True)
@given(st.integers(1, 9), st.integers(0, 12), st.lists(st.integers(0, 20), max_size=8))
def test_segments_are_those_of_the_whole_field(length, margin, chunks):
    field = np.arange(1, sum(chunks) + 1).astype(np.complex64)
    segments = Segments(length, margin, lambda window: np.roll(window, margin) + np.roll(window, -margin))
    output = [segments.push(chunk) for chunk in np.split(field, np.cumsum(chunks, dtype=int))]
    padded = np.pad(field, margin)
    assert np.array_equal(
        np.concatenate([*output, segments.flush()]), padded[: len(field)] + padded[2 * margin :]
    )


def test_a_lasers_line_is_a_lorentzian_of_its_linewidth_at_its_offset():
    light = through(Laser(linewidth_hz=1e8, frequency_offset_hz=2e9), np.ones(1 << 20, np.complex64))
    assert np.allclose(np.abs(light), 1, atol=1e-6)
    for lag in (1, 2, 10, 60):
        expected = np.exp((2j * np.pi * 2e9 - np.pi * 1e8) * lag / RATE_HZ)
        # The products are correlated over `lag` samples, which sets the scatter of their mean.
        scatter = math.sqrt((1 - abs(expected) ** 2) * lag / len(light))
        assert abs(np.mean(light[lag:] * light[:-lag].conj()) - expected) < 3 * scatter
    hertz, density = signal.welch(light, RATE_HZ, nperseg=4096, return_onesided=False, detrend=False)
    assert density[np.abs(hertz - 2e9) < 5e7].sum() / density.sum() == pytest.approx(0.5, abs=0.02)


def test_a_laser_with_no_linewidth_is_a_pure_tone():
    assert np.allclose(through(Laser(frequency_offset_hz=-7e9), tone(0)), tone(-7e9), atol=1e-5)


@pytest.mark.parametrize("converter", [Dac, Adc])
@pytest.mark.parametrize("bits", [6, 8, 12])
def test_a_sine_near_full_scale_has_six_decibels_a_bit(converter, bits):
    sine = tone(1.2345e9) * np.float32(0.96)
    output = through(converter(bits=bits, full_scale_sqrt_w=1), sine)
    # A sine lingers at its peaks, so its error is not quite uniform within a step.
    n = np.arange(1, 100)
    excess = 1 + 12 / np.pi**2 * np.sum((-1) ** n * special.j0(np.pi * n * 0.96 * 2**bits) / n**2)
    assert db(excess / power(output - sine)) == pytest.approx(6.02 * bits + 1.76, abs=0.03)


def test_eight_bits_make_room_for_a_rare_peak():
    field, block = gaussian(), Adc(bits=8)
    field[50_000] = 0.06
    assert through(block, field)[50_000] == pytest.approx(0.06, rel=0.01)
    assert block.report()["clipped_share"] == 0


def test_a_converter_has_its_number_of_levels_and_one_bit_gives_signs():
    for bits in (1, 4):
        assert len(np.unique(through(Adc(bits=bits), gaussian(200_000)).real)) == 2**bits


def test_clipping_costs_what_the_gaussian_tail_says():
    # A Gaussian field's level is two standard deviations of I or Q.
    field, block = gaussian(), Adc(headroom_db=0)
    tail = special.erfc(2 / math.sqrt(2))
    expected = 5 * tail - 4 * math.exp(-2) / math.sqrt(math.tau)
    assert power(through(block, field) - field) / power(field) == pytest.approx(expected, rel=0.06)
    assert block.report()["clipped_share"] == pytest.approx(tail, rel=0.05)


@pytest.mark.parametrize("gain", [1e-4, 1, 1e5])
@pytest.mark.parametrize("lead", [0, 32_000, 100_000])
def test_the_full_scale_follows_any_gain_and_ignores_leading_noise(gain, lead):
    field = np.append(gaussian(lead, 1e-9), gaussian()) * np.float32(gain)
    error = (through(Adc(bits=6), field) - field)[lead:]
    # A full scale of four standard deviations, give or take the decibel in which the range is kept.
    assert db(power(error) / power(field[lead:])) == pytest.approx(db((8 / 2**6) ** 2 / 12), abs=1)


@pytest.mark.parametrize("design", [{}, {"shaped": False, "spacing": "fixed"}])
def test_solitons_are_not_clipped(design):
    link, block = LinkDesign(**design), Dac(bits=8)
    symbols = np.random.default_rng(0).choice(16, 2000, p=link.pmf).astype(np.uint8)
    assert not through(block, soliton.modulate(symbols, link)).imag.any()
    assert block.report()["clipped_share"] == 0


@pytest.mark.parametrize("converter", [Dac, Adc])
@pytest.mark.parametrize(("hertz", "gain"), [(3e9, 2**-0.5), (-3e9, 2**-0.5), (6e9, 0.25)])
def test_a_converters_bandwidth_is_its_half_power_point(converter, hertz, gain):
    output = through(converter(bandwidth_hz=3e9), tone(hertz))
    assert np.allclose(output[INNER], gain * tone(hertz)[INNER], atol=1e-4)


def test_the_modulators_harmonics_are_bessel_functions():
    output = through(IqModulator(drive=1, full_scale_sqrt_w=1), tone(1e9).real.astype(np.complex64))
    for harmonic, sign in ((1, 1), (3, -1)):
        expected = sign * special.jv(harmonic, np.pi / 2) / (np.pi / 2)
        assert amplitude_at(output, harmonic * 1e9) == pytest.approx(expected, abs=1e-5)


def test_the_modulators_leakage_and_bias():
    dark, bright = through(
        IqModulator(drive=1, full_scale_sqrt_w=1, extinction_ratio_db=20), np.array([0, 1 + 1j], np.complex64)
    )
    assert db(abs(bright / dark) ** 2) == pytest.approx(20, abs=1e-3)
    biased = IqModulator(drive=1, full_scale_sqrt_w=1, bias_error=0.1)
    assert abs(through(biased, np.array([-0.1 - 0.1j], np.complex64))[0]) < 1e-6


def test_the_front_ends_image_is_as_the_closed_form_says():
    output = through(CoherentFrontEnd(gain_imbalance_db=1, phase_imbalance_deg=5), tone(1e9))
    gain, cosine = 10 ** (1 / 20), math.cos(math.radians(5))
    expected = (1 - 2 * gain * cosine + gain**2) / (1 + 2 * gain * cosine + gain**2)
    assert abs(amplitude_at(output, -1e9) / amplitude_at(output, 1e9)) ** 2 == pytest.approx(expected, 1e-3)


def test_skew_delays_q_and_advances_i():
    output = through(CoherentFrontEnd(skew_ps=30), tone(2e9))
    turn = np.exp(2j * np.pi * 2e9 * 15e-12)
    expected = (tone(2e9) * turn).real + 1j * (tone(2e9) / turn).imag
    assert np.allclose(output[INNER], expected[INNER], atol=2e-4)


@pytest.mark.parametrize("order", [1, 4, 50])
def test_the_optical_filters_edges_and_noise_bandwidth(order):
    block = OpticalFilter(bandwidth_hz=4e9, centre_hz=1e9, order=order)
    for hertz, gain in ((1e9, 1), (3e9, 2**-0.5), (-1e9, 2**-0.5)):
        assert np.allclose(through(block.fresh(), tone(hertz))[INNER], gain * tone(hertz)[INNER], atol=1e-3)
    noise_band_hz = 4e9 * math.gamma(1 + 0.5 / order) / math.log(2) ** (0.5 / order)
    assert power(through(block, gaussian(power_w=1))) == pytest.approx(noise_band_hz / RATE_HZ, rel=0.02)


def test_a_loss_and_then_a_gain_give_the_textbooks_osnr():
    light = through(Attenuator(loss_db=25), tone(0) * np.float32(1e-3**0.5))
    assert db(power(light) / 1e-3) == pytest.approx(-25, abs=1e-4)
    output = through(Amplifier(gain_db=25, noise_figure_db=5), light)
    assert db(abs(output.mean()) ** 2 / 1e-3) == pytest.approx(0, abs=0.01)
    osnr_db = db(abs(output.mean()) ** 2 / (np.var(output) / RATE_HZ * 25e9))
    assert osnr_db == pytest.approx(58 - 25 - 5, abs=0.08)


@pytest.mark.parametrize("lead", [0, 100_000, 300_000])
def test_noise_loading_counts_the_fibers_noise_and_ignores_darkness(lead):
    clean = np.append(np.zeros(lead, np.complex64), gaussian(400_000))
    noisy = clean + gaussian(len(clean), 1e-6, seed=1)
    output = through(NoiseLoading(osnr_db=15), noisy, tags={"input": [Tag(0, NOISE_TAG, 1e-6 / RATE_HZ)]})
    assert db(1e-4 / (power((output - clean)[lead:]) / RATE_HZ * 25e9)) == pytest.approx(15, abs=0.05)


def test_noise_loading_says_when_the_osnr_is_lower_already():
    field = gaussian()
    with pytest.warns(SettingWarning, match="OSNR is 19.0 dB already"):
        output = through(NoiseLoading(osnr_db=25, input_noise_w_per_hz=5e-17), field)
    assert np.array_equal(output, field)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (Laser(frequency_offset_hz=1e10), "half of the sample rate"),
        (Adc(bandwidth_hz=3.5), "in hertz"),
        (OpticalFilter(bandwidth_hz=12.5), "in hertz"),
        (OpticalFilter(bandwidth_hz=1e9, centre_hz=193e12), "from the carrier"),
        (CoherentFrontEnd(skew_ps=1e6), "1000 samples"),
    ],
)
def test_a_setting_that_cannot_be_meant_is_refused(block, cause):
    with pytest.raises(ValueError, match=cause):
        through(block, tone(0, 10))
