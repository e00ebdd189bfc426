"""The textbook chain as the receiver of `qam`."""

import warnings

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.blocks import FIELD, POINTS
from solitonflow.runtime import Block, FlowgraphError, Input, Output
from solitonflow.runtime.testing import check_chunking

REAL_BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}
QAM16 = {"order": 16, "entropy_bits": 4}


def run(settings, frames=3, swap=None, inserted=None, receiver="textbook", seed=3, in_process=True):
    graph = lab.load("qam", {"receiver": receiver, **settings}, swap)
    if inserted:
        graph.insert("fault", inserted, before="receiver")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return graph.run(frames, seed, in_process)


class Fault(Block):
    """What `change` makes of the whole field."""

    change: object
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def start(self):
        self._chunks = []

    def work(self, field):
        self._chunks.append(field)

    def flush(self):
        return self.change(np.concatenate(self._chunks)).astype(np.complex64)


class FourthPower(Block):
    """It delays the points by 6, leaves them on the axes, and slips."""

    input = Input(POINTS)
    output = Output(POINTS)

    def start(self):
        self._held, self._phase = np.zeros(12, np.complex64), 0.0

    def work(self, points):
        held = np.append(self._held, points)
        angles = np.angle(np.convolve(held**4, np.ones(13), "valid")) if len(points) else []
        phases = np.unwrap(np.append(self._phase, angles))
        self._held, self._phase = held[-12:], phases[-1]
        return (held[6:-6] * np.exp(-0.25j * phases[1:])).astype(np.complex64)


@pytest.mark.parametrize(
    ("settings", "most_loss_db"), [({}, 0.1), (REAL_BENCH, 0.55), (REAL_BENCH | {"polarisations": 2}, 0.45)]
)
def test_it_decodes_the_default_link_a_little_behind_the_joint_receiver(settings, most_loss_db):
    ours, joint = run(settings).summary, run(settings, receiver="joint").summary
    assert (ours["frames"], ours["frame_errors"], ours["warnings"]) == (3, 0, [])
    assert joint["snr_db"] - ours["snr_db"] < most_loss_db


@pytest.mark.parametrize("osnr_db", [8, 0])
def test_noise_that_hides_the_constellation_is_not_taken_for_a_straying_phase(osnr_db):
    ours, joint = (run({"osnr_db": osnr_db}, 12, receiver=name).summary for name in ("textbook", "joint"))
    assert ours["estimated_snr_db"] == pytest.approx(ours["snr_db"], abs=0.5)
    assert ours["ngmi"] == pytest.approx(joint["ngmi"], abs=0.02)


def test_both_executors_agree():
    assert run(QAM16, 2, in_process=False).summary["meters"] == run(QAM16, 2).summary["meters"]


@pytest.mark.parametrize(
    "settings",
    [
        {"constellation": "8psk", "receiver.carrier.method": "viterbi", "receiver.equaliser.method": "cma"},
        {"constellation": "16apsk", "receiver.equaliser.method": "rde", "receiver.frequency.blind": True},
        {"constellation": "32qam", "receiver.carrier.method": "bps", "receiver.equaliser.blind": True},
        {"order": 64, "entropy_bits": 6, "receiver.carrier.method": "pilots", "link.roll_off": 0.3},
        {"order": 4, "entropy_bits": 2, "code_rate": "1/2", "osnr_db": -3},
        {"back_propagation": True, "distance_km": 1000, "order": 1024, "entropy_bits": 10},
    ],
)
def test_other_methods_and_links_decode(settings):
    summary = run({"linewidth_hz": 1e4} | settings, 2).summary
    assert (summary["frame_errors"], summary["warnings"]) == (0, [])


def test_it_finds_the_clocks_and_the_carriers_offsets():
    from scipy.signal import resample

    slow = Fault(change=lambda field: 1e3 * resample(field, round(len(field) * 1.0004)))
    result = run({"local_oscillator.frequency_offset_hz": 500e6}, inserted=slow)
    reports = result.reports
    offset_hz = reports["receiver.filter"]["shift_hz"] + reports["receiver.frequency"]["frequency_offset_hz"]
    assert result.summary["frame_errors"] == 0 and offset_hz == pytest.approx(500e6, rel=2e-3)
    assert reports["receiver.clock"]["clock_offset_ppm"] == pytest.approx(400, abs=10)


def test_a_users_fourth_power_recovery_decodes_4qam_with_broad_lasers():
    link = {"order": 4, "entropy_bits": 2, "symbol_rate_hz": 20e9, "distance_km": 800, "linewidth_hz": 1e6}
    result = run(link | {"osnr_db": 9}, swap={"receiver.carrier": FourthPower})
    assert result.summary["frame_errors"] == 0 and result.reports["receiver.frames"]["cycle_slips"] > 0


class BlockwiseFourthPower(Block):
    input = Input(POINTS)
    output = Output(POINTS)

    def frame_lengths(self):
        return (32,)

    def work(self, points):
        angle = np.angle(-np.sum(points.reshape(32) ** 4)) / 4
        return points * np.complex64(np.exp(-1j * angle))


def test_a_users_stage_that_works_in_blocks_gives_every_point_to_the_streams_end():
    graph = lab.load("qam", {"receiver": "textbook", "order": 4}, {"receiver.carrier": BlockwiseFourthPower})
    graph.capture("receiver.frequency")
    graph.capture("receiver.carrier")
    result = graph.run(2, in_process=True)
    before, behind = (len(result.captured[f"receiver.{name}"]) for name in ("frequency", "carrier"))
    assert before % 32 and behind == before and result.summary["frame_errors"] == 0


def after(sample, change):
    return Fault(change=lambda field: np.concatenate([field[:sample], change(field[sample:])]))


@pytest.mark.parametrize(
    "change",
    [
        lambda rest: rest * np.exp(2j * np.pi * 140e6 / 14e9 * np.arange(len(rest))),
        lambda rest: rest * np.exp(2j * np.pi * -900e6 / 14e9 * np.arange(len(rest))),
        lambda rest: rest[1001:],
        lambda rest: 5 * rest,
        lambda rest: np.concatenate([np.zeros(40_000), rest[40_000:]]),
    ],
    ids=["hop", "far hop", "cut", "gain", "gap"],
)
def test_it_says_when_it_loses_its_lock_and_acquires_again(change):
    summary = run({}, 6, inserted=after(80_000, change)).summary
    assert 1 <= summary["frame_errors"] <= 2
    assert any("lock lost" in text and "acquired again" in text for text in summary["warnings"])


@pytest.mark.parametrize(
    ("settings", "change", "cause"),
    [
        ({}, np.zeros_like, "no signal: the input is dark"),
        ({"launch_power_dbm": -70}, np.copy, "no signal: the input cannot be told from white noise"),
        (
            {"receiver.dispersion.dispersion_ps2": 1e6},
            np.copy,
            "no lock: this link's preamble and pilots are not",
        ),
        ({"receiver.link.entropy_bits": 6.5, "order": 256}, np.copy, "not this link's pilots"),
    ],
)
def test_it_names_why_it_finds_no_frame(settings, change, cause):
    summary = run(settings, 2, inserted=Fault(change=change)).summary
    assert summary["frames_lost"] == 2 and any(cause in text for text in summary["warnings"])


def test_a_stage_that_cannot_work_is_refused_before_launch():
    with pytest.raises(FlowgraphError, match="whole number"):
        run({"receiver.filter.symbol_rate_hz": 3e9})


@pytest.mark.parametrize("polarisations", [1, 2])
def test_no_stage_depends_on_chunking(polarisations):
    settings = {"order": 1024, "entropy_bits": 10, "distance_km": 200, "polarisations": polarisations}
    graph = lab.load("qam", {"receiver": "textbook", "linewidth_hz": 1e4, **settings})
    graph.capture("local_oscillator")
    samples = graph.run(5, in_process=True).captured["local_oscillator"]
    for name in ("dispersion", "filter", "clock", "equaliser", "frequency", "carrier", "frames"):
        rate_hz = 14e9 if name in ("dispersion", "filter") else 7e9
        samples = check_chunking(graph.blocks[f"receiver.{name}"], samples, rate_hz=rate_hz, single_items=200)
    assert len(samples[0]) == 5 * graph.blocks["modulator"].link.points_per_frame and samples[1].all()


@pytest.mark.parametrize(
    "instrument",
    [
        lambda: blocks.PolarisationRotator(angle_deg=45),
        lambda: blocks.PolarisationRotator(angle_deg=90),
        lambda: blocks.Dgd(delay_ps=143, angle_deg=45),
        lambda: blocks.PolarisationRotator(rate_rad_per_s=5e4),
    ],
    ids=["45 degrees", "swapped", "half a symbol of DGD", "rotating"],
)
def test_two_polarisations_decode_in_real_conditions(instrument):
    result = run({"polarisations": 2}, inserted=instrument())
    assert (result.summary["frame_errors"], result.summary["warnings"]) == (0, [])


@pytest.mark.parametrize(
    ("spoilt", "stage", "expected_db"),
    [
        ({"receiver.equaliser.step": 0.01}, "equaliser", 10 * np.log10(1 + 0.01 * 15 / 2)),
        (
            {"receiver.filter.roll_off": 0.02, "receiver.filter.follow": False, "link.roll_off": 1},
            "filter",
            10 * np.log10(4 / np.pi),
        ),
    ],
)
def test_a_stage_that_is_set_badly_gets_the_cost_that_theory_gives_it(spoilt, stage, expected_db):
    settings = {"receiver": "textbook", "link.gamma_per_w_km": 0, "osnr_db": 15}
    costs = lab.stages.stage_costs(lab.load("qam", settings | QAM16 | spoilt), 2)
    assert costs[stage] == pytest.approx(expected_db, abs=0.15)
    assert max(abs(costs[other]) for other in ("dispersion", "frequency", "carrier", "frames")) < 0.1
