import json
import subprocess
import sys

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.lab.replay import replay
from solitonflow.runtime import Block, Input, Output

SHORT = {"code_rate": "8/9", "link.code_frame": "short"}


class Damage(Block):
    """Silences or removes some samples."""

    first: int
    count: int
    remove: bool
    input = Input(blocks.FIELD)
    output = Output(blocks.FIELD)

    def start(self):
        self._seen = 0

    def work(self, field):
        at = self._seen + np.arange(len(field))
        self._seen += len(field)
        kept = (at < self.first) | (at >= self.first + self.count)
        return field[kept] if self.remove else field * kept


def damaged(first_frames, count, remove):
    link = lab.load("pes-m16", SHORT).shared["link"]
    first = int(first_frames * link.frame_duration_s * link.sample_rate_hz)
    settings = {"noise.first": first, "noise.count": count, "noise.remove": remove}
    return lab.load("pes-m16", SHORT | settings, swap={"noise": Damage})


def test_each_frame_is_rebuilt_with_the_very_same_errors():
    graph = lab.load("pes-m16", SHORT | {"noise.level": 1})
    graph.capture("receiver")
    result = graph.run(frames=4, seed=5)
    frames = [replay(graph, frame, 5, frames=4) for frame in range(4)]
    assert np.array_equal(np.concatenate([f.arrays["llrs"] for f in frames]), result.captured["receiver"])
    assert [f.frame for f in frames if f.stage != "none"] == result.summary["failed_frames"]
    for key in ("pre_fec_bit_errors", "post_fec_bit_errors", "bit_errors"):
        assert sum(f.counts[key] for f in frames) == result.summary[key]


@pytest.mark.parametrize(("settings", "frames"), [({}, 3), (SHORT, 6)])
def test_a_frame_before_the_last_few_is_rebuilt_without_the_runs_length(settings, frames):
    graph = lab.load("pes-m16", settings | {"noise.level": 1})
    graph.capture("receiver")
    llrs = graph.run(frames=frames, seed=5).captured["receiver"].reshape(frames, -1)
    assert np.array_equal(replay(graph, 0, 5).arrays["llrs"], llrs[0])


def test_the_waveform_is_that_of_the_frame():
    graph = lab.load("pes-m16", SHORT)
    first, third = (np.abs(replay(graph, frame).arrays["sent_field"][:1500]) for frame in (0, 2))
    # Both begin with the preamble, though not at the same fraction of a sample.
    assert np.corrcoef(first, third)[0, 1] > 0.97


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("graph", "stage"),
    [
        (lambda: damaged(0.99, 5000, remove=False), "synchronisation"),
        (lambda: damaged(1.4, 40, remove=True), "slip"),
        (lambda: lab.load("pes-model", SHORT | {"channel.snr_db": 31}), "noise"),
        (lambda: lab.load("pes-model", SHORT | {"decoder.max_iterations": 0}), "decoder"),
        (lambda: lab.load("pes-model", SHORT), "none"),
    ],
)
def test_the_stage_is_named(graph, stage, tmp_path):
    found = replay(graph(), 1)
    assert found.stage == stage
    assert all(path.stat().st_size for path in found.save(tmp_path))


def test_the_files_of_the_run_are_left_alone(tmp_path):
    graph = lab.load("pes-model", SHORT)
    graph.tap("receiver", tmp_path / "llrs.npy")
    assert replay(graph, 120).stage == "none" and not list(tmp_path.iterdir())


def test_the_command(tmp_path):
    def command(*words):
        program = [
            sys.executable,
            "-c",
            "from solitonflow.lab.cli import main; main()",
            "replay",
            "pes-model",
        ]
        return subprocess.run([*program, "--out=out", *words], cwd=tmp_path, capture_output=True, text=True)

    verdict = json.loads(command("--seed=3", "--frame=1", "--set=channel.snr_db=30", "--json").stdout)
    arrays = np.load(tmp_path / "out/frame-1.npz")
    assert verdict["pre_fec_bit_errors"] == np.sum(arrays["decisions"] != arrays["sent_codeword"]) > 0
    assert arrays["decoder_progress"][-1].tolist() == [50, verdict["post_fec_bit_errors"]]
    refused = command("--frame=4", "--frames=4")
    assert refused.returncode == 2 and "0 to 3" in refused.stderr


def test_two_polarisations_are_kept_and_drawn(tmp_path):
    graph = lab.load("qam", SHORT | {"polarisations": 2, "osnr_db": 12})
    found, link = replay(graph, 1), graph.shared["link"]
    assert found.stage == "noise" and all(path.stat().st_size for path in found.save(tmp_path))
    assert found.arrays["received_field"].shape == (link.frame.length * link.samples_per_symbol, 2)
