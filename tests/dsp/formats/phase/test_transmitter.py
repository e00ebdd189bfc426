import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from solitonflow.blocks import PhaseLink, PhaseModulator
from solitonflow.dsp import nft
from solitonflow.dsp.formats.phase import mapping
from solitonflow.dsp.formats.phase.constellation import Constellation, distribution
from solitonflow.dsp.formats.phase.doubts import doubts
from solitonflow.dsp.frames import gray
from solitonflow.dsp.receiver import solitons
from solitonflow.runtime.testing import check_chunking, run_block


def codewords(link, frames):
    frames = np.random.default_rng(2).integers(0, 2, (frames, link.frame_bits), np.uint8)
    return np.concatenate([link.code.encode(link.shaping.shape(frame)) for frame in frames])


def test_the_kernels_are_their_formulas():
    rng = np.random.default_rng(0)
    rows = rng.uniform([-5, 0.2, -9, -0.2], [205, 0.6, 9, 0.2], (20, 4))
    centre, a, phase, frequency = rows.T[..., None]
    t = np.arange(200) - centre
    x = a * t
    shapes = np.exp(1j * (phase + frequency * t)) / np.cosh(x) * (abs(x) <= 6)
    field = np.zeros(200, np.complex64)
    solitons.add_pulses(field, rows, 3.0, 6.0)
    assert np.allclose(field, 3 * (a * shapes).sum(axis=0), atol=1e-5)
    sums = [(shapes.conj() * factor) @ field for factor in (1, np.tanh(x), x, x * np.tanh(x))]
    assert np.allclose(solitons.project(field, rows, 6.0), np.transpose(sums))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(1, 6), st.integers(1, 7), st.integers(30, 300))
def test_llrs_come_back_in_the_order_of_the_codeword(level_bits, phase_bits, n):
    codeword = np.random.default_rng(n).integers(0, 2, n, np.uint8)
    levels, steps = mapping.to_symbols(codeword, Constellation(2**level_bits, 2**phase_bits, 5, 0.01, 0.2))
    labels = gray.labels(level_bits)[np.cumsum(levels) % 2**level_bits], gray.labels(phase_bits)[steps]
    bits = mapping.in_codeword_order(*labels)
    assert np.array_equal(bits[:n], codeword) and not bits[n:].any()


def test_every_frame_has_the_designed_levels_and_unshapes():
    link = PhaseLink()
    frame = np.random.default_rng(1).integers(0, 2, link.frame_bits, np.uint8)
    bits = link.shaping.shape(frame)
    levels, _ = mapping.to_symbols(link.code.encode(bits), link.constellation)
    assert np.array_equal(np.bincount(levels, minlength=len(link.counts)), link.counts)
    assert np.array_equal(link.shaping.unshape(bits), frame)


def test_no_distribution_with_the_same_mean_slot_and_amplitude_has_more_entropy():
    slots = PhaseLink().constellation.slots
    pmf = distribution(slots, 0.2)
    kept = np.linalg.svd(np.stack([slots**0, slots, 1 / slots]))[2][3:]
    others = pmf + 0.5 * pmf.min() * np.concatenate([kept, -kept])
    assert np.all(np.sum(others * np.log(others), axis=1) > pmf @ np.log(pmf))


@pytest.mark.parametrize(
    "values", [{}, {"launch_power_dbm": -5.5}, {"amplifier": "edfa", "bandwidth_ghz": 7, "distance_km": 800}]
)
def test_power_band_and_duration_are_the_designs(values):
    link = PhaseLink(**values)
    field, points = run_block(PhaseModulator(link=link), codewords(link, 3))
    power_w = np.mean(np.abs(field) ** 2)
    assert abs(10 * np.log10(power_w / (link.launch_power_w or link.soliton_power_w))) < 0.03
    assert np.abs(field).max() ** 2 == pytest.approx(link.launch_peak_power_w, rel=0.15)
    hertz, density = signal.periodogram(field, link.sample_rate_hz, return_onesided=False, detrend=False)
    assert density[abs(hertz) < link.bandwidth_ghz * 0.5e9].sum() / density.sum() == pytest.approx(
        0.99, abs=4e-4
    )
    opening = link.slots[link.preambles.levels].sum()
    assert len(field) == pytest.approx(3 * link.frame_samples + opening, rel=5e-4)
    assert len(points) == 3 * link.points_per_frame


def test_a_pulse_is_a_soliton_of_the_nominal_fiber():
    link = PhaseLink(delta=1e-9)
    field, _ = run_block(PhaseModulator(link=link), codewords(link, 1))
    first = link.preambles.levels[1, 0]
    peak = signal.find_peaks(np.abs(field), height=np.abs(field).max() / 3)[0][0]
    pulse = field[: peak + int(link.slots[first] / 2)].astype(complex)
    # P·T² = |β₂|/γ, and the energy is 2·P·T.
    peak_w, energy_j = np.abs(pulse[peak]) ** 2, np.sum(np.abs(pulse) ** 2) / link.sample_rate_hz
    assert energy_j**2 / (4 * peak_w) == pytest.approx(21.137e-24 / 1.4, rel=0.05)
    a, _ = nft.scattering(pulse / link.field_unit_sqrt_w, 1.0, np.array([0.5j * link.amplitudes[first]]))
    assert abs(a[0]) < 0.01


def test_the_modulator_does_not_depend_on_chunking():
    link = PhaseLink(code_frame="short", code_rate="8/9")
    check_chunking(PhaseModulator(link=link), codewords(link, 2), single_items=100)


def test_a_harder_channel_gets_a_slower_design():
    rates = [PhaseLink(distance_km=km).net_bit_rate for km in (0, 1000, 2960, 5920, 12_000, 24_000)]
    assert rates == sorted(rates, reverse=True) and rates[2] > 10e9 and rates[3] > 6.5e9
    for harder in ({"amplifier": "edfa"}, {"design_linewidth_hz": 1e6}, {"margin": 1}):
        assert PhaseLink(**harder).net_bit_rate < 0.95 * rates[2]


def test_the_design_for_one_fiber_can_be_kept_on_another():
    points = PhaseLink().constellation
    kept = PhaseLink(distance_km=500, amplifier="edfa", design_distance_km=2960, design_amplifier="raman")
    assert kept.constellation == points
    assert np.allclose(PhaseLink(distance_km=500, **points.settings()).slots, kept.slots)


def test_the_predefined_designs_stay_as_recordings_need_them():
    links = PhaseLink(), PhaseLink(distance_km=5920), PhaseLink(amplifier="edfa")
    assert [link.constellation for link in links] == [
        Constellation(32, 32, 4.9, 0.0248, 0.13),
        Constellation(16, 16, 6.0, 0.0351, 0.13),
        Constellation(16, 16, 4.7, 0.0376, 0.16),
    ]
    assert links[0].preambles.levels[0, :6].tolist() == [4, 2, 14, 7, 6, 8]
    assert math.degrees(links[0].preambles.steps_rad[15, 95]) == pytest.approx(327.760, abs=1e-3)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"order": 12}, "order must be a power of two"),
        ({"phases": 256}, "phases must be a power of two from 2 to 128"),
        ({"delta": 0.2}, "hardly dips between neighbours"),
        ({"order": 64, "level_step": 0.05}, "lower level_step or order"),
        ({"order": 64, "phases": 2, "code_rate": "1/2"}, "raise code_rate or phases"),
        ({"beta2_ps2_per_km": 5}, "anomalous dispersion"),
        ({"gamma_per_w_km": 0}, "nonlinear fiber"),
    ],
)
def test_an_impossible_design_is_refused_with_its_reason(values, cause):
    with pytest.raises(ValueError, match=cause):
        PhaseLink(**values)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"distance_km": 6000, "design_distance_km": 2960}, "neighbours in phase collide"),
        ({"distance_km": 50_000}, "preambles drown"),
        ({"phases": 128}, "more is lost than the code corrects"),
        ({"oversampling": 3}, "raise oversampling to 5"),
        ({"launch_power_dbm": 0}, "6.3 dB above"),
    ],
)
def test_a_doubtful_design_is_named(values, cause):
    (doubt,) = doubts(PhaseLink(**values))
    assert cause in doubt
