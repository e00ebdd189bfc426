"""What release 0.2 wrote and what it computed, all taken from that release itself."""

import json
import lzma
import runpy
import shutil
from pathlib import Path

import pytest

from solitonflow import lab
from solitonflow.lab import sweep

SAMPLES = Path(__file__).parents[1] / "data" / "release-0.2"
RESULTS = json.loads((SAMPLES / "results.json").read_text())
RECORDINGS = json.loads((SAMPLES / "recordings.json").read_text())
MEASURE = runpy.run_path(str(Path(__file__).with_name("results.py")))

# Processors round differently, which moves a few of the points that lie on a threshold.
TOLERANCES = {
    "pre_fec_bit_errors": {"rel": 0.02, "abs": 3},
    "net_bit_rate": {"rel": 1e-9},
    "launch_power_dbm": {"abs": 0.02},
    "bandwidth_hz": {"rel": 0.005},
    "osnr_db": {"abs": 0.15},
    "ngmi": {"abs": 0.002},
    "evm_db": {"abs": 0.05},
}
CORRECTED = {
    # That release counted a wrong LLR at its full size, which the decoder never took it at.
    "pes-paper": {"ngmi": 0.952},
    # It took the skirts of the widened spectrum for noise. This is the closed form.
    "multi-soliton": {"osnr_db": 30.62},
}

pytestmark = pytest.mark.filterwarnings("ignore")


def rows_with(key):
    return pytest.mark.parametrize(
        "row", [row for row in RESULTS if key in row], ids=lambda row: f"{row['flowgraph']} {row['settings']}"
    )


def assert_same_figures(now, then):
    for key in MEASURE["FIGURES"]:
        assert now[key] == pytest.approx(then[key], **TOLERANCES.get(key, {"abs": 0})), key


@rows_with("figures")
def test_a_seeded_run_gives_its_figures_under_its_keys(row):
    now = MEASURE["figures"](row["flowgraph"], row["settings"])
    assert_same_figures(now, row["figures"] | CORRECTED.get(row["flowgraph"], {}))
    assert set(row["figures"]["keys"].split()) <= set(now["keys"].split())


@rows_with("launched")
def test_the_same_settings_launch_the_same_field(row, tmp_path):
    now, then = MEASURE["launched"](row["flowgraph"], row["settings"], tmp_path), row["launched"]
    assert now["samples"] == then["samples"]
    assert now["power_w"] == pytest.approx(then["power_w"], rel=1e-4)
    assert now["projections"] == pytest.approx(then["projections"], abs=5e-3)


@pytest.mark.parametrize("path", sorted(SAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_its_flowgraph_files_give_its_figures(path):
    then = next(row["figures"] for row in RESULTS if row["flowgraph"] == path.stem)
    assert_same_figures(MEASURE["figures"](path, {}), then | CORRECTED.get(path.stem, {}))


@pytest.mark.parametrize("name", RECORDINGS)
def test_its_recording_decodes(tmp_path, name):
    shutil.copy(SAMPLES / f"{name}.sigmf-meta", tmp_path)
    packed = (SAMPLES / f"{name}.sigmf-data.xz").read_bytes()
    (tmp_path / f"{name}.sigmf-data").write_bytes(lzma.decompress(packed))
    files = {"input": tmp_path / name, "output": tmp_path / "file"}
    lab.load("receive", RECORDINGS[name] | files).run(in_process=True)
    assert (tmp_path / "file").read_bytes() == b"solitonflow " * 200


@pytest.mark.parametrize("sample", ["sweep", "sweep-stopped"])
def test_its_sweep_opens_whole_and_goes_on_to_the_same_figures(tmp_path, sample):
    folder = shutil.copytree(SAMPLES / sample, tmp_path / "old")
    journal = (folder / "batches.jsonl").read_text()
    rows = sweep.run("qam", {"launch_power_dbm": "-24,-19"}, folder, frames=2, workers=0)
    assert (folder / "batches.jsonl").read_text().startswith(journal)
    for now, then in zip(rows, sweep.read(SAMPLES / "sweep"), strict=True):
        assert_same_figures(now, then)
        assert now["snr_db"] == pytest.approx(-then["evm_db"], abs=0.05)
    assert rows[0]["estimated_snr_db"] == sweep.read(SAMPLES / "sweep")[0]["snr_db"]
    columns = [(each / "results.csv").read_text().split("\n")[0] for each in (SAMPLES / "sweep", folder)]
    assert set(columns[0].split(",")) <= set(columns[1].split(","))


@pytest.mark.parametrize(
    ("name", "over"),
    [
        ("pes-phase", {"noise.level": [0, 0.1]}),
        ("nfdm", {"noise.level": [0, 0.1]}),
        ("multi-soliton", {"receiver.use_eigenvalues": ["true", "false"]}),
    ],
)
def test_its_sweep_with_a_one_piece_receiver_goes_on_to_the_same_counts(tmp_path, name, over):
    journal = shutil.copytree(SAMPLES / f"sweep-{name}", tmp_path / "old") / "batches.jsonl"
    first = journal.read_text().splitlines(keepends=True)[0]
    journal.write_text(first)
    rows = sweep.run(name, over, journal.parent, frames=1, workers=0)
    assert journal.read_text().startswith(first)
    for now, then in zip(rows, sweep.read(SAMPLES / f"sweep-{name}"), strict=True):
        counts = ("frames", "frame_errors", "pre_fec_bit_errors", "net_bit_rate")
        assert all(now[key] == pytest.approx(then[key], **TOLERANCES.get(key, {"abs": 0})) for key in counts)


@pytest.mark.parametrize("name", ["pes-phase", "qam", "nfdm", "multi-soliton"])
def test_a_program_still_finds_the_receiver_by_its_name(tmp_path, name):
    graph, then = lab.load(name), lab.load(SAMPLES / f"{name}.toml")
    assert graph.blocks["receiver"] == then.blocks["receiver"]
    (tmp_path / "shown.toml").write_text(graph.to_toml())
    shown = lab.load(tmp_path / "shown.toml", swap={"receiver": type(then.blocks["receiver"])})
    graph.blocks["receiver"] = graph.blocks["receiver"].fresh()
    assert set(then.connections) <= set(graph.connections) == set(shown.connections)


@pytest.mark.parametrize(
    "variable", ["receiver", "constellation", "polarisations", "channels", "spacing_hz", "format"]
)
@pytest.mark.parametrize("block", ["demapper", "carrier"])
def test_a_file_keeps_its_own_names(tmp_path, variable, block):
    (tmp_path / "mine.toml").write_text(f"""
        extends = "qam"
        connections = ["noise -> {block} -> receiver"]
        variables.{variable} = 2
        blocks.{block} = {{ type = "attenuator", loss_db = "${variable}" }}
    """)
    graph, usual = lab.load(tmp_path / "mine.toml"), lab.load("qam")
    assert graph.blocks.pop(block).loss_db == 2
    assert graph.blocks == usual.blocks and graph.shared == usual.shared
