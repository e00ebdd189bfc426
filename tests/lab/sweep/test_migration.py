"""Folders that the first release made of its predefined links."""

import json
import shutil
from pathlib import Path

import pytest

from solitonflow import lab
from solitonflow.lab import sweep

SAMPLES = Path(__file__).parents[2] / "data" / "sweep"
COUNTS = ("frames", "frame_errors", "bits", "bit_errors", "pre_fec_bits", "stopped_by", "status")

pytestmark = [
    pytest.mark.usefixtures("bench", "no_plot"),
    pytest.mark.filterwarnings("ignore:.*was begun (by|when)"),
]


def resume(sample, **options):
    options = {"frames": 4, "workers": 0} | options
    match sample.removesuffix("-stopped"):
        case "m16-grid":
            return sweep.run("pes-m16", {"distance_km": "2000,2960"}, "old", **options)
        case "model-grid":
            return sweep.run("pes-model", {"snr_db": "35.8,38", "code_rate": "8/9,9/10"}, "old", **options)
        case "m16-search":
            return sweep.search("pes-m16", "distance_km", "2960,8000", "old", find="highest", **options)[
                0
            ].rows
    return sweep.search("pes-model", "snr_db", "34:38:1", "old", find="lowest", **options)[0].rows


@pytest.mark.parametrize("name", ["m16-grid", "m16-search", "model-grid", "model-search"])
def test_a_finished_folder_opens_whole_and_needs_no_work(bench, name):
    shutil.copytree(SAMPLES / name, "old")
    recorded, journal = sweep.read("old"), bench.journal("old")
    for then, now in zip(recorded, resume(name), strict=True):
        kept = [key for key in then if not key.endswith("ber_high")]
        close = [pytest.approx(v, rel=1e-9) if isinstance(v, float) else v for v in map(then.get, kept)]
        assert [now[key] for key in kept] == close
        assert list(now)[: list(then).index("stopped_by")] == list(then)[: list(then).index("stopped_by")]
    assert bench.journal("old") == journal


@pytest.mark.parametrize("name", ["m16-grid", "m16-search", "model-grid", "model-search"])
def test_a_stopped_folder_ends_with_the_numbers_that_the_first_release_got(bench, name):
    shutil.copytree(SAMPLES / f"{name}-stopped", "old")
    journal = bench.journal("old")
    with pytest.warns(UserWarning, match="goes on with calibration=nominal"):
        rows = resume(name)
    assert {row["settings"]["link.calibration"] for row in rows} == {"nominal"}
    assert lab.load("old/flowgraph.toml").shared["link"].calibration == "nominal"
    for then, now in zip(sweep.read(SAMPLES / name), rows, strict=True):
        assert [now[key] for key in COUNTS] == [then[key] for key in COUNTS]
        # Other vector instructions round differently, which can change a few bits.
        assert now["pre_fec_bit_errors"] == pytest.approx(then["pre_fec_bit_errors"], rel=0.005, abs=2)
    assert bench.journal("old")[: len(journal)] == journal != bench.journal("old")
    assert json.loads(Path("old/sweep.json").read_text())["format"] == 3
    assert resume(name) == rows == resume(name, set={"link.calibration": "nominal"})


def test_a_figure_that_only_the_new_batches_have_is_theirs_alone(bench):
    shutil.copytree(SAMPLES / "model-grid-stopped", "old")
    before = len(bench.journal("old"))
    rows = resume("model-grid")
    first_new = bench.journal("old")[before]
    assert (rows[0]["ngmi"], first_new["point"], first_new["batch"]) == (None, "1", 1)
    assert rows[1]["ngmi"] == rows[1]["meters"]["meter"]["ngmi"] == first_new["summary"]["ngmi"]
    assert rows[1]["frames"] == rows[1]["meters"]["meter"]["frames"] == 4


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"set": {"linewidth_hz": 1e5}}, "laser"),
        ({"set": {"decoder.max_iterations": 5}}, "max_iterations was not set, now 5"),
        ({"set": {"calibration": "adaptive"}}, "calibration was nominal, now not set"),
        ({"fixed_transmitter": True}, "fixed transmitter was not set"),
    ],
)
def test_other_settings_are_still_refused_and_the_folder_stays_as_it_was(options, named):
    shutil.copytree(SAMPLES / "m16-grid-stopped", "old")
    with pytest.raises(ValueError, match=named):
        resume("m16-grid", **options)
    assert Path("old/sweep.json").read_bytes() == (SAMPLES / "m16-grid-stopped/sweep.json").read_bytes()


def test_of_two_meters_the_one_that_led_then_goes_on_leading():
    shutil.copy(SAMPLES / "two-coins.toml", ".")
    shutil.copytree(SAMPLES / "two-coins-stopped", "old")
    [now] = sweep.run("two-coins.toml", {"p": [0.9]}, "old", frames=40, workers=0)
    [then] = sweep.read(SAMPLES / "two-coins")
    assert (now["frames"], now["frame_errors"]) == (then["frames"], then["frame_errors"])
