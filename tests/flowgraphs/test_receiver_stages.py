"""The receivers of the three formats on the nonlinear spectrum, as sub-graphs, and when they are upset."""

import functools
import re
import warnings

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.dsp.measures.information import llr_loss_bits
from solitonflow.runtime.core.block import type_name
from solitonflow.runtime.testing import run_block

SHORT = {"link.code_frame": "short", "code_rate": "8/9"}
FORMATS = {
    "nfdm": (blocks.NfdmReceiver, SHORT | {"link.design_snr_db": 16}),
    "multi-soliton": (blocks.MultiSolitonReceiver, SHORT),
    "pes-phase": (blocks.PhaseReceiver, SHORT),
}
NOISE = """
import numpy as np
from solitonflow.blocks import POINTS
from solitonflow.runtime import Block, Input, Output

class Noise(Block):
    variance: float
    input = Input(POINTS)
    output = Output(POINTS)

    def start(self):
        self._rng = self.rng()

    def work(self, points):
        return points + self._rng.normal(0, (self.variance / 2) ** 0.5, 2 * len(points)).astype("f").view("F")
"""

pytestmark = pytest.mark.parametrize("name", FORMATS)


def run(source, settings, ports=(), frames=2, in_process=True, swap=None):
    graph = lab.load(source, settings, swap)
    for port in ("coding.codewords", "receiver", *ports):
        graph.capture(port)
    with warnings.catch_warnings(action="ignore"):
        return graph.shared["link"], graph.run(frames=frames, seed=1, in_process=in_process)


@functools.cache
def plain(name):
    return run(name, FORMATS[name][1], ["noise", "modulator.points"], frames=5)


def receive(name, field):
    """For each frame, the number of the codeword that it decodes to, or "-"; the warnings; and the report."""
    link, result = plain(name)
    sent, block = result.captured["coding.codewords"].reshape(5, -1), FORMATS[name][0](link=link)
    numbers = {word[: link.code.k].tobytes(): str(number) for number, word in enumerate(sent)}
    with warnings.catch_warnings(record=True, action="always") as said:
        llrs = run_block(block, field.astype(np.complex64))[0].reshape(-1, link.code.n)
    found = "".join(numbers.get(link.code.decode(row).bits.tobytes(), "-") for row in llrs)
    return found, "\n".join(str(each.message) for each in said), block.report()


def test_one_piece_gives_what_the_stages_give_in_processes_of_their_own(name):
    _, result = run(name, FORMATS[name][1], in_process=False)
    stages = [block["name"] for block in result.summary["blocks"] if block["name"].startswith("receiver.")]
    assert len(stages) >= 4 and "receiver.demapper" in stages and not result.summary["warnings"]
    assert {"gain_db", "frequency_offset_hz", "conjugated", "locks_lost"} <= result.summary.keys()
    _, whole = run(name, FORMATS[name][1], swap={"receiver": type_name(FORMATS[name][0])})
    assert np.array_equal(whole.captured["receiver"], result.captured["receiver"])


def test_noise_before_the_demapper_counts_in_full(name, tmp_path):
    before = plain(name)[1]
    power = np.mean(np.abs(before.captured["modulator.points"]) ** 2)
    variance = 2 * power * 10 ** (-before.summary["snr_db"] / 10)
    (tmp_path / "noise.py").write_text(NOISE)
    insert = f'more = {{ type = "noise.py:Noise", before = "receiver.demapper", variance = {variance} }}'
    (tmp_path / "mine.toml").write_text(f'extends = "{name}"\n[inserts]\n{insert}')
    after = run(tmp_path / "mine.toml", FORMATS[name][1], frames=5)[1]
    assert after.summary["snr_db"] == pytest.approx(before.summary["snr_db"] - 10 * np.log10(3), abs=0.3)
    assert after.summary["ngmi"] < before.summary["ngmi"] - 0.02
    sent, llrs = after.captured["coding.codewords"], after.captured["receiver"]
    doubting, own, sure = (llr_loss_bits(sent, scale * llrs) for scale in (0.65, 1, 1.5))
    assert own < min(doubting, sure)


UPSETS = {
    "the carrier jumped": lambda rest, frame, hz: rest * np.exp(2j * np.pi * 3e8 / hz * np.arange(len(rest))),
    "the power jumped": lambda rest, frame, hz: rest / 10,
    "samples early|number of pulses": lambda rest, frame, hz: rest[frame // 5 + 7 :],
    "within frame 1|number of pulses": lambda rest, frame, hz: rest * (np.arange(len(rest)) > frame // 5),
}


@pytest.mark.parametrize("cause", UPSETS)
def test_an_upset_costs_its_own_frame_and_is_named(name, cause):
    link, result = plain(name)
    field, frame = result.captured["noise"], int(link.frame_duration_s * link.sample_rate_hz)
    first, rest = np.split(field, [len(field) - int(3.5 * frame)])
    found, said, report = receive(name, np.append(first, UPSETS[cause](rest, frame, link.sample_rate_hz)))
    assert found == "0-234" and re.search(f"lock lost .*({cause})", said)
    assert report["locks_lost"] + report["frames_damaged"] > 0


def test_a_dark_gap_is_named_and_silence_after_the_signal_is_no_fault(name):
    link, result = plain(name)
    field, frame = result.captured["noise"].copy(), int(link.frame_duration_s * link.sample_rate_hz)
    hum = 0.01 * field.std() * np.exp(1j * np.arange(3 * frame))
    assert receive(name, np.append(field, hum))[:2] == ("01234---", "")
    field[-int(3.5 * frame) : -int(1.2 * frame)] = 0
    found, said, _ = receive(name, field)
    assert found == "0---4" and "(no signal: the input is dark), and acquired again at frame 4" in said


@pytest.mark.parametrize(("osnr_db", "cause"), [(-30, "no signal"), (14, "NGMI"), (25, None)])
def test_back_to_back_one_design_decodes_or_says_why_not(name, osnr_db, cause):
    link, result = run(name, FORMATS[name][1] | {"distance_km": 0, "osnr_db": osnr_db})
    assert link.net_bit_rate == plain(name)[0].net_bit_rate
    assert result.summary["frame_errors"] == (2 if cause else 0)
    assert cause in result.summary["warnings"][-1] if cause else not result.summary["warnings"]
