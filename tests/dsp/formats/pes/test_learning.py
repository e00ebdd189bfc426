"""A receiver that is told nothing, against one that is told the channel, on the very same waveform.

With `-s`, the comparisons print the rows of the table in docs/formats/pes-receivers.md.
"""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import demapping, detection, preamble, soliton, training
from solitonflow.dsp.formats.pes.levels import level_learner
from solitonflow.dsp.link import LinkDesign

both = pytest.mark.parametrize("receiver", ["paper", "sequence"])
# No receiver was tuned on this seed.
SEED = 20261222
# Each is a transmitter, which an untold receiver takes to be at the start of 2960 km of Raman fiber.
M16 = {"design_distance_km": 2960, "design_amplifier": "raman"}
CHANNELS = {
    "nominal": M16,
    "half as long": M16 | {"distance_km": 1480},
    "three times as long": M16 | {"distance_km": 8880},
    "three times as long, 4 levels": M16 | {"distance_km": 8880, "order": 4},
    "EDFAs": M16 | {"amplifier": "edfa"},
    # Raman noise grows with the loss that it makes up for. The design's distance undoes that for the shaping.
    "noise doubled": M16 | {"attenuation_db_per_km": 0.4, "design_distance_km": 1480},
    "noise times 8": M16 | {"attenuation_db_per_km": 1.6, "design_distance_km": 370},
}


@pytest.fixture(scope="module")
def channel(send):
    """Gives the untold end of a channel, and the told receiver's wrong bits in each frame."""

    @cache
    def waveform(name, frames):
        told = LinkDesign(**CHANNELS[name], calibration="nominal")
        untold = LinkDesign(order=told.order)
        assert np.array_equal(told.counts, untold.counts)
        if not name.startswith("noise"):
            return send(told, frames, SEED), untold
        sent = waveform("nominal", frames)[0]
        added_w = (
            told.fiber.noise_density_w_per_hz - untold.fiber.noise_density_w_per_hz
        ) * told.sample_rate_hz
        added = np.random.default_rng(SEED).normal(0, np.sqrt(added_w / 2), 2 * len(sent.received))
        return sent._replace(
            link=told, received=sent.received + added.astype(np.float32).view(np.complex64)
        ), untold

    @cache
    def ends(name, receiver, frames=4):
        train, untold = waveform(name, frames)
        return train._replace(link=untold), wrong_bits(train, receiver)

    return ends


def wrong_bits(train, receiver, gain_db=0):
    field = train.received * np.float32(10 ** (gain_db / 20))
    llrs = np.array(train.llrs(receiver, train.pulses(receiver, field)))
    return np.sum(((llrs < 0) != train.codewords) | (llrs == 0), axis=1)


def compare(case, train, receiver, told, untold):
    bits = len(told) * train.link.code.n
    print(
        f"\n| {case} | {receiver} | {len(told)} | {told.sum() / bits:.2e} | {untold.sum() / bits:.2e} |",
        told,
        untold,
    )
    # A few bits more mean nothing where there are hardly any.
    assert untold.sum() <= max(1.5 * told.sum(), 4)
    assert untold[0] <= max(1.5 * told.mean(), 12)


@pytest.mark.parametrize(
    ("name", "receiver"),
    [
        (name, receiver)
        for name in CHANNELS
        for receiver in ("paper", "sequence")
        if (name, receiver) != ("noise times 8", "paper")
    ],
)
def test_an_untold_fiber_or_noise_costs_little_from_the_first_frame(channel, name, receiver):
    train, told = channel(name, receiver)
    compare(name, train, receiver, told, wrong_bits(train, receiver))


# The sequence receiver makes no errors to count over the nominal fiber.
HARD = [("paper", "nominal"), ("sequence", "three times as long")]


@pytest.mark.parametrize("gain_db", [-30, -0.1, 3, 30])
@pytest.mark.parametrize(("receiver", "name"), HARD)
def test_an_untold_gain_costs_little(channel, receiver, name, gain_db):
    train, told = channel(name, receiver)
    compare(f"{name}, {gain_db:+} dB", train, receiver, told, wrong_bits(train, receiver, gain_db))


@pytest.mark.parametrize(
    ("frames", "drift_db"), [(4, -0.2), (4, 1), pytest.param(20, 1, marks=pytest.mark.long)]
)
@pytest.mark.parametrize(("receiver", "name"), HARD)
def test_a_drifting_gain_is_followed(channel, receiver, name, frames, drift_db):
    train, told = channel(name, receiver, frames)
    untold = wrong_bits(train, receiver, np.linspace(0, drift_db, len(train.received)))
    compare(f"{name}, drift of {drift_db} dB", train, receiver, told, untold)


@both
@pytest.mark.parametrize("step_db", [-20, 0.3, 3])
def test_a_step_in_the_gain_costs_only_the_frame_that_it_hits(train, receiver, step_db):
    field = train.received.copy()
    field[train.sample(1.5) :] *= np.float32(10 ** (step_db / 20))
    decoded = train.decodes(receiver, train.pulses(receiver, field))
    assert [decoded[frame] for frame in (0, 2, 3)] == [True] * 3


@pytest.mark.parametrize(("receiver", "name"), [("paper", "noise doubled"), ("sequence", "noise times 8")])
def test_the_frame_after_a_step_in_the_noise_has_honest_llrs(channel, receiver, name):
    quiet, noisy = channel("nominal", receiver)[0], channel(name, receiver)[0]
    field = np.concatenate([quiet.received[: quiet.sample(2.9)], noisy.received[quiet.sample(2.9) :]])
    after, steady = (noisy.llrs(receiver, noisy.pulses(receiver, each))[3] for each in (field, None))
    signs = 2.0 * noisy.codewords[3] - 1
    assert np.logaddexp(0, after * signs).sum() < 1.2 * np.logaddexp(0, steady * signs).sum()


@both
def test_the_adaptive_receiver_never_simulates_a_fiber_or_reads_the_distance(train, receiver, monkeypatch):
    monkeypatch.setattr(training, "train", None)
    monkeypatch.setattr(fiber, "Stream", None)
    misled = train._replace(link=LinkDesign(**M16, distance_km=15_000))
    assert np.array_equal(*(each.llrs(receiver, each.pulses(receiver)) for each in (train, misled)))


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.floats(-120, 120), st.integers(0, 40_000))
def test_the_gain_is_measured_in_any_unit_and_after_any_silence(train, gain_db, silence):
    detector = detection.Detector(train.link, detection.threshold_finder(train.link))
    detector.push(np.zeros(silence, np.complex64))
    detector.push(train.received[:60_000] * np.float32(10 ** (gain_db / 20)))
    detector.flush()
    assert 10 * np.log10(detector.meter.power_gain) == pytest.approx(gain_db, abs=0.15)


@pytest.mark.parametrize(("scale", "sigma2"), [(1, 4e-4), (0.9, 2e-5), (1.1, 8e-4)])
def test_the_levels_of_the_papers_density_are_found(scale, sigma2):
    format, rng = LinkDesign().format, np.random.default_rng(0)
    true = scale * format.levels * (1 - 0.01 * format.levels**2)
    sent = rng.choice(true, 30_000, p=format.data_counts / format.data_counts.sum())
    learner = level_learner(format)
    learner.learn(sigma2 / 4 * rng.noncentral_chisquare(4, 4 * sent[sent > 0] / sigma2))
    assert learner.bessel[0] == pytest.approx(true[format.pulse_symbols], abs=0.005)
    assert learner.bessel[1][-6:] == pytest.approx(sigma2, rel=0.15)


def test_the_learned_table_agrees_with_the_plain_llrs():
    format = LinkDesign().format
    density = demapping.Density.of_pulses(format, format.levels[format.pulse_symbols], np.full(11, 4e-4))
    received = np.append(0, np.linspace(0.5, 2.2, 300))
    for demapper in demapping.frame_demappers(format, density, demapping.LEARNED_TABLE_POINTS):
        fast = demapper.llrs(received.astype(np.float32))
        np.testing.assert_allclose(fast, demapper.llrs_plainly(received).ravel(), atol=0.1)


@both
def test_pulses_that_are_pushed_apart_still_show_their_preamble(receiver):
    link = LinkDesign(**M16, shortest_pulse_ns=0.45, distance_km=7000 if receiver == "sequence" else 5000)
    data = np.random.default_rng(0).choice(link.order, (8, 60), p=link.pmf)
    symbols = np.hstack([data[:, :50], np.tile(link.preamble, (8, 1)), data[:, 50:]]).astype(np.uint8).ravel()
    field = fiber.propagate(soliton.modulate(symbols, link), link.sample_rate_hz, link.fiber, seed=1)
    finder = detection.peak_finder if receiver == "sequence" else detection.threshold_finder
    detector = detection.Detector(link, finder(link), adaptive=True)
    pulses = detection.measure(np.concatenate([detector.push(field), detector.flush()]))
    pulses = pulses[pulses["eigenvalue"].imag > 0]
    anchors = pulses["sample"][preamble.find_anchors(pulses, 0, 16.0)]
    assert anchors == pytest.approx(soliton.slot_centres(symbols, link)[144::155], abs=10)
