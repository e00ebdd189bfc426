"""Every predefined flowgraph, briefly, as a user runs it."""

import hashlib
import json
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest

from solitonflow import flowgraphs, lab, runtime

NAMES = sorted(path.stem for path in Path(flowgraphs.__file__).parent.glob("*.toml"))
METERED = [name for name in NAMES if name not in ("send-file", "transmit", "receive")]
COUNTS = ("frames", "frame_errors", "bits", "bit_errors", "pre_fec_ber", "post_fec_ber", "net_bit_rate")


def solitonflow(*arguments, cwd=None):
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300)


def send_file(folder, *settings):
    options = [f"--set={setting}" for setting in ("input=sent", "output=back", *settings)]
    return solitonflow("run", "send-file", *options, cwd=folder)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", METERED)
def test_each_link_decodes_and_both_executors_agree(name):
    graph = lab.load(name)
    apart, together = (graph.run(frames=2, seed=3, in_process=how).summary for how in (False, True))
    assert (apart["frames"], apart["frame_errors"]) == (2, 0)
    assert [apart[key] for key in COUNTS] == [together[key] for key in COUNTS]
    assert len({block["pid"] for block in apart["blocks"]}) == len(graph.blocks)


def test_the_command_line_reports_errors_before_fec_and_none_after():
    done = solitonflow("run", "pes-m16", "--frames", "3", "--json")
    summary = json.loads(done.stdout)
    assert done.returncode == 0
    assert summary["pre_fec_ber"] > 1e-3 and summary["post_fec_ber"] == summary["ber"] == 0
    assert summary["net_bit_rate"] > 2.6e9


def test_the_papers_link_fails_at_12000_km():
    summary = lab.load("pes-m16", set={"distance_km": 12_000}).run(frames=2).summary
    assert summary["frames"] == summary["frame_errors"] == 2


def test_the_collocation_method_can_be_swapped_in():
    fast, spectral = (
        lab.load("pes-m16", swap=swap).run(frames=1, in_process=True).summary
        for swap in ({}, {"nft": "collocation_nft"})
    )
    assert spectral["frame_errors"] == 0
    assert spectral["pre_fec_ber"] == pytest.approx(fast["pre_fec_ber"], rel=0.2)


def test_fixed_spacing_takes_the_longest_slot_for_every_symbol():
    summary = lab.load("unshaped", set={"spacing": "fixed"}).run(frames=1, in_process=True).summary
    assert summary["frame_errors"] == 0
    assert summary["net_bit_rate"] == pytest.approx(0.9 * 2 / (3 * 0.83e-9), rel=0.01)


@pytest.mark.parametrize("settings", [{}, {"distance_km": 5920}, {"amplifier": "edfa"}])
def test_pes_sequence_keeps_the_transmitter_of_pes_m16(settings):
    ours, papers = lab.load("pes-sequence", set=settings).shared["link"], lab.load("pes-m16").shared["link"]
    assert np.array_equal(ours.counts, papers.counts)
    assert np.array_equal(ours.parity_symbols, papers.parity_symbols)


@pytest.mark.parametrize(
    ("kind", "receiver"), [("png", "sequence"), ("png", "paper"), ("byte", "sequence"), ("empty", "sequence")]
)
def test_a_file_comes_back_byte_for_byte(tmp_path, kind, receiver):
    sent = tmp_path / "sent"
    sent.write_bytes({"byte": b"\x80"}.get(kind, b""))
    if kind == "png":
        matplotlib.image.imsave(sent, np.random.default_rng(0).random((80, 80)), format="png")
    lab.load("send-file", set={"input": sent, "output": tmp_path / "back", "receiver": receiver}).run()
    assert (tmp_path / "back").read_bytes() == sent.read_bytes()


@pytest.mark.parametrize("size", [30_000, pytest.param(2**20, marks=pytest.mark.long)])
def test_zeros_come_back_from_the_command_line(tmp_path, size):
    (tmp_path / "sent").write_bytes(bytes(size))
    assert send_file(tmp_path).returncode == 0
    assert (tmp_path / "back").read_bytes() == bytes(size)


def test_a_file_that_arrives_damaged_is_not_written(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(10_000))
    (tmp_path / "back").write_text("old")
    done = send_file(tmp_path, "noise.level=100")
    assert done.returncode == 1 and "frame 0" in done.stderr and "Traceback" not in done.stderr
    assert (tmp_path / "back").read_text() == "old"


def test_a_file_is_not_sent_onto_itself(tmp_path):
    (tmp_path / "sent").write_text("precious")
    (tmp_path / "back").symlink_to("sent")
    assert send_file(tmp_path).returncode == 2
    assert (tmp_path / "sent").read_text() == "precious"


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no /dev/full to stand for a full disk")
def test_a_full_disk_is_named(tmp_path):
    (tmp_path / "sent").write_text("a few bytes")
    (tmp_path / "back").symlink_to("/dev/full")
    done = send_file(tmp_path)
    assert done.returncode == 1 and "No space left" in done.stderr and "Traceback" not in done.stderr


def test_the_symbols_of_a_file_never_change_so_that_old_recordings_stay_readable(tmp_path):
    (tmp_path / "sent").write_bytes(b"solitonflow" * 600)
    graph = lab.load("transmit", set={"input": tmp_path / "sent", "output": tmp_path / "field"})
    graph.tap("mux", tmp_path / "symbols")
    graph.run(in_process=True)
    assert hashlib.sha256((tmp_path / "symbols").read_bytes()).hexdigest()[:16] == "dd848be0613f4a2d"


def test_sixteen_unshaped_levels_need_the_sequence_receiver_and_the_other_says_so():
    settings = {"order": 16, "distance_km": 500}
    with pytest.warns(UserWarning, match="receiver=sequence"):
        lab.load("unshaped", set=settings).check()
    graph = lab.load("unshaped", set=settings | {"receiver": "sequence"})
    assert graph.run(frames=1, in_process=True).summary["frame_errors"] == 0


def test_the_printed_link_takes_the_sequence_receiver_too():
    assert not lab.load("pes-paper").blocks["receiver.demapper"].calibrate
    graph = lab.load("pes-paper", set={"receiver": "sequence"})
    assert graph.run(frames=1, in_process=True).summary["frame_errors"] == 0


@pytest.mark.parametrize(("format", "osnr_db", "ngmi"), [("qam", 9, 0.82), ("nfdm", 14, 0.70)])
def test_a_file_that_drowns_in_noise_says_so(tmp_path, format, osnr_db, ngmi):
    """The NGMI is that which the meter measures on the same link."""
    (tmp_path / "sent").write_bytes(b"solitonflow" * 100)
    files = {"input": tmp_path / "sent", "output": tmp_path / "copy"}
    with pytest.raises(runtime.RunError, match="the code needs about") as caught:
        lab.load("send-file", set=files | {"format": format, "osnr_db": osnr_db}).run(in_process=True)
    assert float(str(caught.value).partition("NGMI to be ")[2][:4]) == pytest.approx(ngmi, abs=0.04)


@pytest.mark.parametrize("format", ["pes", "phase", "qam", "nfdm", "multi-soliton"])
def test_a_file_passes_back_to_back(tmp_path, format):
    (tmp_path / "sent").write_bytes(b"solitonflow" * 100)
    files = {"input": tmp_path / "sent", "output": tmp_path / "copy"}
    lab.load("send-file", set=files | {"format": format, "distance_km": 0, "osnr_db": 25}).run(
        in_process=True
    )
    assert (tmp_path / "copy").read_bytes() == b"solitonflow" * 100


def test_two_receivers_on_one_waveform_are_reported_by_name():
    settings = {"linewidth_hz": 1e5, "noise.level": 0.3}
    both, alone = (
        lab.load(name, settings).run(frames=2, in_process=True).summary for name in ("pes-compare", "pes-m16")
    )
    paper, sequence = (both["meters"][name] for name in ("meter", "sequence.meter"))
    assert both["pre_fec_ber"] == paper["pre_fec_ber"] == alone["pre_fec_ber"] > 10 * sequence["pre_fec_ber"]
    feeds = {c.target.block: c.source.block for c in lab.load("pes-compare", settings).connections}
    assert feeds["receiver.detector"] == feeds["sequence.receiver.detector"] == "local_oscillator"


def test_light_that_spreads_into_silence_raises_no_alarm_about_the_band():
    settings = {"distance_km": 960, "amplifier": "edfa", "symbol_rate_hz": 32e9, "back_propagation": True}
    summary = lab.load("qam", settings).run(frames=2, in_process=True).summary
    assert (summary["frame_errors"], summary["warnings"]) == (0, [])
