"""What release 0.1 made public and what it wrote, all taken from that release itself."""

import json
import lzma
import runpy
import shutil
from pathlib import Path

import pytest

from solitonflow import lab

SAMPLES = Path(__file__).parents[1] / "data" / "release-0.1"
RUNS = json.loads((SAMPLES / "runs.json").read_text())
with_released_noise = runpy.run_path(str(Path(__file__).with_name("results.py")))["with_released_noise"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", RUNS)
def test_its_flowgraph_files_run_and_give_its_numbers_with_nominal_calibration(name):
    adaptive, nominal = (
        lab.load(SAMPLES / name, settings).run(frames=2, seed=7, in_process=True).summary
        for settings in ({}, with_released_noise(SAMPLES / name, {"link.calibration": "nominal"}))
    )
    assert (adaptive["frames"], adaptive["frame_errors"]) == (2, 0)
    # Processors round differently, which moves a few of the pulses that lie on a threshold.
    assert {key: nominal[key] for key in RUNS[name]} == pytest.approx(RUNS[name], rel=0.01)


@pytest.mark.parametrize("receiver", ["paper", "sequence"])
def test_its_recording_decodes(tmp_path, receiver):
    shutil.copy(SAMPLES / "recording.sigmf-meta", tmp_path)
    (tmp_path / "recording.sigmf-data").write_bytes(
        lzma.decompress((SAMPLES / "recording.sigmf-data.xz").read_bytes())
    )
    settings = {"code_rate": "8/9", "link.code_frame": "short", "receiver": receiver}
    files = {"input": tmp_path / "recording", "output": tmp_path / "file"}
    lab.load("receive", settings | files).run(in_process=True)
    assert (tmp_path / "file").read_bytes() == b"solitonflow " * 100


@pytest.mark.parametrize("name", ["osnr_db", "linewidth_hz", "converter_bits", "launch_power_dbm"])
def test_a_file_that_had_a_variable_of_its_own_before_we_took_the_name_is_unchanged(tmp_path, name):
    (tmp_path / "old.toml").write_text(
        f'extends = "pes-m16"\nvariables.{name} = 8\nblocks.noise.level = "${name}"'
    )
    with pytest.warns(UserWarning, match=f"uses {name} itself"):
        graph, usual = lab.load(tmp_path / "old.toml", {name: 9}), lab.load("pes-m16")
    assert graph.blocks["noise"].level == 9
    assert graph.blocks.keys() == usual.blocks.keys() and graph.shared["link"] == usual.shared["link"]
