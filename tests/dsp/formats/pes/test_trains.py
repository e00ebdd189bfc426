"""The settings for what the paper leaves open: signs, tails, the filter and the noise convention."""

import itertools
import math

import numpy as np
import pytest

from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.formats.pes.detection import detector
from solitonflow.dsp.link import LinkDesign

TRAINS = [
    {"pulse_signs": signs, "pulse_tails": tails}
    for signs, tails in itertools.product(("alternating", "equal"), ("cut", "whole"))
]


def frames(link, count):
    data = np.random.default_rng(0).choice(link.order, (count, link.frame_slots - 95), p=link.pmf)
    return np.hstack([np.tile(link.preamble, (count, 1)), data]).astype(np.uint8).ravel()


@pytest.mark.parametrize("train", TRAINS)
def test_each_train_agrees_with_the_plain_modulator(train):
    link = LinkDesign(**train)
    symbols = np.random.default_rng(0).integers(0, link.order, 300, np.uint8)
    plain = soliton.modulate_plainly(symbols, link)
    np.testing.assert_allclose(soliton.modulate(symbols, link), plain, atol=1e-6 * plain.max())


@pytest.mark.parametrize("train", TRAINS)
def test_a_train_does_not_depend_on_its_chunks(train):
    link = LinkDesign(code_frame="short", code_rate="8/9", **train)
    symbols, modulator = frames(link, 2), soliton.Modulator(link)
    parts = [modulator.push(part) for part in np.split(symbols, [0, 1, 4, 4, 51, link.frame_slots + 7])]
    assert np.array_equal(np.concatenate([*parts, modulator.flush()]), soliton.modulate(symbols, link))


@pytest.mark.parametrize("train", TRAINS)
def test_each_train_has_the_launch_power_asked_for(train):
    link = LinkDesign(order=4, launch_power_dbm=-9, **train)
    symbols = np.random.default_rng(0).permutation(
        np.repeat(np.arange(4, dtype=np.uint8), link.mean_counts.astype(int))
    )
    power_w = np.mean(np.abs(soliton.modulate(symbols, link)) ** 2)
    assert 10 * math.log10(1e3 * power_w) == pytest.approx(-9, abs=0.01)


def test_with_equal_signs_only_the_preambles_alternate():
    link = LinkDesign(code_frame="short", code_rate="8/9", pulse_signs="equal")
    symbols = frames(link, 2)
    centres = np.rint(soliton.slot_centres(symbols, link)).astype(int)
    signs = np.sign(soliton.modulate(symbols, link).real[centres]).reshape(2, -1)
    sent = symbols.reshape(2, -1) > 0
    assert np.all(signs[:, 95:][sent[:, 95:]] == 1)
    assert np.all((signs[:, :95] * (-1) ** np.arange(95))[sent[:, :95]] == -1)


@pytest.mark.parametrize(("signs", "law"), [("equal", math.cos), ("alternating", math.cosh)])
def test_two_whole_pulses_attract_or_repel_as_theory_says(signs, law):
    link = LinkDesign(pulse_signs=signs, pulse_tails="whole", delta=0.0005, distance_km=14_000)
    symbols = np.zeros(130, np.uint8)
    symbols[110:112] = 15
    medium = link.fiber.model_copy(update={"noise": False})
    power = np.abs(fiber.propagate(soliton.modulate(symbols, link), link.sample_rate_hz, medium)) ** 2
    times = (np.arange(len(power)) + 0.5) * link.dt - 111 * link.shortest_pulse
    apart = 2 * np.average(np.abs(times), weights=power**3)
    # Two solitons of amplitude 4, d apart, end at d + ln cos(64·exp(−2d)·z)/2, or with cosh if they repel.
    d = link.shortest_pulse
    moved = math.log(law(64 * math.exp(-2 * d) * link.scale.distance)) / 2
    assert abs(moved) > 0.15 and apart - d == pytest.approx(moved, rel=0.15)


def test_the_papers_noise_convention_is_its_printed_formula():
    # The paper's units are those of the link's length, in which its top level lasts this long.
    time_unit_ns = math.sqrt(21.137 * 3200 / 2) * 1e-3
    pulse_ns = time_unit_ns * math.log(2 / 0.005 - 1) / 4
    link = LinkDesign(distance_km=3200, shortest_pulse_ns=pulse_ns, noise_convention="paper")
    per_km = 0.2 * math.log(10) / 10 * 1.13 * 6.62607e-34 * 299_792_458 / 1550e-9
    assert link.sigma2 == pytest.approx(1.4 * 3200**1.5 * per_km / math.sqrt(2 * 21.137e-24), rel=1e-4)


@pytest.mark.parametrize(("width", "corner_ghz"), [(0.7, 2.21), (1, 3.16), (2, 6.32)])
def test_the_detectors_filter_halves_the_field_at_its_corner(width, corner_ghz):
    link = LinkDesign(filter_width=width)
    taps = detector.low_pass(link.format)
    tone = np.exp(2j * np.pi * corner_ghz * 1e9 / link.sample_rate_hz * np.arange(len(taps)))
    assert abs(taps @ tone) == pytest.approx(0.5, abs=0.01)
