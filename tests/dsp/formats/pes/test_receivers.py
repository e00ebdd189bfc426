"""Both receivers, from the field to LLRs, on waveforms that have been tampered with."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp.formats.pes import detection, preamble, soliton, training
from solitonflow.dsp.link import LinkDesign
from solitonflow.dsp.receiver import records

both = pytest.mark.parametrize("receiver", ["paper", "sequence"])


def noise(samples, rms, seed=0):
    return (rms * np.random.default_rng(seed).standard_normal(2 * samples, np.float32)).view(np.complex64)


def wrong_bits(train, receiver):
    return np.mean((np.array(train.llrs(receiver, train.pulses(receiver))) < 0) != train.codewords)


@both
def test_every_pulse_is_found_once_with_its_time_and_eigenvalue(train, receiver):
    pulses = train.pulses(receiver)
    pulses = pulses[pulses["eigenvalue"].imag > 0]
    sent = train.symbols > 0
    assert len(pulses) == sent.sum()
    late = pulses["sample"] + pulses["fraction"] - soliton.slot_centres(train.symbols, train.link)[sent]
    assert abs(late.mean()) < 0.02 and late.std() < 0.5
    error = pulses["eigenvalue"].imag - train.link.levels[train.symbols[sent]]
    assert -0.08 < error.mean() < 0 and error.std() < 0.04


@both
def test_frames_are_found_after_noise_of_any_length(train, receiver):
    rms = float(np.sqrt(train.link.fiber.noise_density_w_per_hz * train.link.sample_rate_hz / 2))
    field = np.concatenate(
        [noise(123_457, rms), train.received * np.complex64(np.exp(2j)), noise(5000, rms, 1)]
    )
    assert train.decodes(receiver, train.pulses(receiver, field)) == [True] * 4


@both
@pytest.mark.parametrize("damage", ["dropout", "burst"])
@pytest.mark.parametrize(
    ("start", "stop", "spared"),
    [(1.3, 1.7, [0, 2, 3]), (0.8, 1.2, [2, 3]), (0.5, 2.5, [3]), (0, 0.5, [1, 2, 3])],
)
def test_damage_costs_only_the_frames_that_it_touches(train, receiver, damage, start, stop, spared):
    field = train.received.copy()
    part = field[train.sample(start) : train.sample(stop)]
    part[:] = 0 if damage == "dropout" else noise(len(part), np.abs(field).max())
    decoded = train.decodes(receiver, train.pulses(receiver, field))
    assert np.flatnonzero(decoded).tolist() == spared


@both
def test_a_frame_survives_the_loss_of_the_next_one_and_its_preamble(train, receiver):
    field = train.received.copy()
    field[train.sample(2) - 8 : train.sample(2.5)] = 0
    assert train.decodes(receiver, train.pulses(receiver, field)) == [True, True, False, True]


def with_a_slip(train):
    """Cut one empty slot's time out of the second frame's middle."""
    middle = int(1.5 * train.link.frame_slots)
    slot = middle + np.argmax(train.symbols[middle:] == 0)
    at = round(soliton.slot_centres(train.symbols, train.link)[slot])
    return np.delete(train.received, np.s_[at - 3 : at + 7])


def test_a_slip_costs_the_papers_receiver_one_frame(train):
    assert train.decodes("paper", train.pulses("paper", with_a_slip(train))) == [True, False, True, True]


def test_the_trellis_repairs_that_slip(train):
    assert train.decodes("sequence", train.pulses("sequence", with_a_slip(train))) == [True] * 4


def test_the_trellis_repairs_missed_pulses(train):
    pulses = train.pulses("sequence")
    # At λ = 1.2 a slot is 1.67 empty ones, so counting empty slots turns each one missed into a slip.
    weak = np.flatnonzero(np.abs(pulses["eigenvalue"].imag - 1.18) < 0.02)
    places = [train.sample(frames) for frames in np.arange(0.1, 4, 1 / 3)]
    missed = weak[np.searchsorted(pulses["sample"][weak], places)]
    assert train.decodes("paper", np.delete(pulses, missed)) == [False] * 4
    assert train.decodes("sequence", np.delete(pulses, missed)) == [True] * 4


def test_the_trellis_discards_spurious_pulses(train):
    pulses = train.pulses("sequence")
    after = np.arange(1000, len(pulses) - 1000, 1500)
    extra = pulses[after]
    extra["sample"] = (extra["sample"] + pulses["sample"][after + 1]) // 2
    extra["eigenvalue"] = 0.5j
    pulses = np.insert(pulses, after + 1, extra)
    assert train.decodes("paper", pulses) == [False] * 4
    assert train.decodes("sequence", pulses) == [True] * 4


@both
def test_timing_stays_exact_after_a_trillion_samples(train, receiver):
    first = 10**12 + 1
    late = train.llrs(receiver, train.pulses(receiver, first_sample=first), first)
    assert np.array_equal(late, train.llrs(receiver, train.pulses(receiver)))


@both
def test_a_link_without_noise_has_no_wrong_bit(send, receiver):
    assert wrong_bits(send(LinkDesign(distance_km=0), 1), receiver) == 0


def test_timing_removes_most_errors_that_the_eigenvalue_leaves(train):
    assert 1e-3 < wrong_bits(train, "paper") < 1e-2
    assert wrong_bits(train, "sequence") < 1e-4


@pytest.mark.parametrize(
    ("receiver", "calibration", "km"),  # each far enough for some hundreds of errors
    [
        ("paper", "nominal", 2960),
        ("paper", "adaptive", 2960),
        ("sequence", "nominal", 8000),
        ("sequence", "adaptive", 10_400),
    ],
)
def test_llrs_are_as_sure_as_they_claim(send, receiver, calibration, km):
    train = send(LinkDesign(distance_km=km, calibration=calibration), 2)
    llrs = np.array(train.llrs(receiver, train.pulses(receiver)), np.float64)
    expected = np.sum(np.exp(-np.logaddexp(0, np.abs(llrs))))
    assert np.sum((llrs < 0) != train.codewords) == pytest.approx(expected, rel=0.3)


@both
def test_pure_noise_gives_no_frame_with_any_evidence(train, receiver):
    field = noise(len(train.received) // 2, np.abs(train.received).max() / 2)
    llrs = train.llrs(receiver, train.pulses(receiver, field))
    assert len(llrs) == 2 and not np.any(llrs)


def test_random_on_off_keying_holds_no_preamble():
    slots = np.flatnonzero(np.random.default_rng(0).random(1_000_000) < 0.5)
    planted = np.flatnonzero(preamble.PATTERN) + 1_000_200
    pulses = np.zeros(len(slots) + len(planted), records.PULSE)
    pulses["sample"] = 16 * np.concatenate([slots, planted])
    assert preamble.find_anchors(pulses, 0, 16.0).tolist() == [len(pulses) - 1]


@both
@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.integers(0, 2**32), st.integers(0, 20_000), st.floats(0.01, 100), st.floats(0.01, 100))
def test_any_pulses_between_two_preambles_give_finite_llrs(train, receiver, seed, count, gap, size):
    rng = np.random.default_rng(seed)
    pulses = train.pulses(receiver, train.launched[: train.sample(1.02)])
    first, last = np.searchsorted(pulses["sample"], [train.sample(0.01), train.sample(0.99)])
    junk = np.zeros(count, records.PULSE)
    junk["sample"] = pulses["sample"][first] + np.cumsum(rng.exponential(gap, count))
    junk["eigenvalue"] = size * (rng.normal(size=count) + 1j * rng.exponential(size=count))
    pulses = np.concatenate([pulses[:first], junk[junk["sample"] < pulses["sample"][last]], pulses[last:]])
    (llrs,) = train.llrs(receiver, pulses)
    assert len(llrs) == train.link.code.n and np.isfinite(llrs).all()


@pytest.mark.parametrize("finder", [detection.threshold_finder, detection.peak_finder])
def test_noise_does_not_split_or_mistime_the_weak_pulses_of_an_unshaped_link(finder):
    link = LinkDesign(order=8, shaped=False, distance_km=3040)
    run = training.train(link, finder(link), 10_000)
    assert run.found.all() and not len(run.spurious)
    halves = link.durations[run.symbols] / 2
    gaps = np.diff(run.pulses["sample"] + run.pulses["fraction"].astype(float)) * link.dt
    empty_slots = (gaps - halves[1:] - halves[:-1]) / link.durations[0]
    assert np.abs(empty_slots - (np.diff(run.slots) - 1)).max() < 0.25


def test_a_pulses_window_does_not_depend_on_where_the_samples_fall():
    link = LinkDesign()
    t = (np.arange(100) - 50 + np.linspace(0, 1, 400)[:, None]) * link.dt
    field = (4 / np.cosh(4 * t) * link.launch_unit_sqrt_w).astype(np.complex64).ravel()
    detector = detection.Detector(link, detection.threshold_finder(link), adaptive=True)
    steps = np.concatenate([detector.push(field), detector.flush()])["dt"]
    assert len(steps) == 400 and np.ptp(steps) < 0.002 * steps.mean()
