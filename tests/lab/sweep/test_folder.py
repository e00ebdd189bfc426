"""Resuming, and refusing to."""

import json
import shutil
import warnings
from pathlib import Path

import pytest

from solitonflow.lab import sweep

SAMPLES = Path(__file__).parents[2] / "data" / "sweep"

pytestmark = pytest.mark.usefixtures("bench", "no_plot")


def coin(out="out", over=None, **options):
    options = {"frames": 40, "frame_errors": 10, "workers": 0} | options
    return sweep.run("coin.toml", over or {"p": [0.1, 0.5]}, out, **options)


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def test_a_journal_cut_anywhere_resumes_to_the_same_numbers_without_redoing_work(bench):
    whole = bench.numbers(coin())
    path = Path("out/batches.jsonl")
    journal = path.read_bytes()
    for cut in range(0, len(journal), len(journal) // 17):
        path.write_bytes(journal[:cut])
        assert bench.numbers(coin()) == whole
        assert path.read_bytes().startswith(journal[: journal.rfind(b"\n", 0, cut) + 1])
        assert len(bench.journal("out")) == journal.count(b"\n")


def test_a_damaged_line_is_run_again(bench):
    whole, path = bench.numbers(coin()), Path("out/batches.jsonl")
    path.write_bytes(bytes(20) + path.read_bytes()[20:])
    with pytest.warns(UserWarning, match="1 damaged"):
        assert bench.numbers(coin()) == whole


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 3}, "seed was 0, now 3"),
        ({"frames": 50}, "frames was 40, now 50"),
        ({"seconds": 9}, "seconds was not set, now 9"),
        ({"over": {"p": [0.1, 0.6]}}, "p was 0.1,0.5, now 0.1,0.6"),
        ({"over": {"coin.p": [0.1, 0.5]}}, "swept was p, now coin.p"),
        ({"set": {"coin.note": "new"}}, "coin.note was not set, now new"),
        ({"swap": {"coin": "gated.py:Coin"}}, "the code of coin has changed"),
    ],
)
def test_other_settings_are_refused_by_name_and_nothing_is_touched(change, named):
    coin()
    before = contents("out")
    with pytest.raises(ValueError, match=named):
        coin(**change)
    assert contents("out") == before


def test_another_spelling_or_place_is_the_same_sweep(monkeypatch):
    rows = coin()
    shutil.copytree(".", "moved", ignore=shutil.ignore_patterns("moved"))
    monkeypatch.chdir("moved")
    assert coin(over={"p": "1e-1,0.50"}, set={"coin.note": ""}, workers=3) == rows


def test_a_folder_with_no_finished_work_may_take_new_settings():
    coin()
    Path("out/batches.jsonl").write_bytes(b"")
    assert coin(seed=1)[0]["seed"] == 1


def test_other_peoples_files_are_not_overwritten():
    Path("out").mkdir()
    Path("out/results.csv").write_text("mine")
    with pytest.raises(ValueError, match=r"results\.csv but no sweep\.json"):
        coin()
    assert contents("out") == {"results.csv": b"mine"}
    with pytest.raises(ValueError, match="not a folder"):
        coin("coin.py")


@pytest.mark.parametrize(("text", "cause"), [('{"format": 4}', "newer"), ("{", "damaged"), ("[]", "damaged")])
def test_a_manifest_that_cannot_be_read_is_refused(text, cause):
    coin()
    Path("out/sweep.json").write_text(text)
    for attempt in (coin, lambda: sweep.read("out")):
        with pytest.raises(ValueError, match=cause):
            attempt()


def test_a_full_disk_is_named_and_leaves_the_old_results(room):
    rows = coin()
    with room(100), pytest.raises(OSError, match=r"cannot write out/results\.csv: File too large"):
        coin()
    assert sweep.read("out") == rows == coin()


def test_another_release_resumes_with_a_warning():
    rows, path = coin(), Path("out/sweep.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"solitonflow": "0.0.1"}))
    with pytest.warns(UserWarning, match=r"begun by solitonflow 0\.0\.1"):
        assert coin() == rows


def search(out):
    options = {"find": "highest", "target": 0.025, "frames": 40, "workers": 0}
    return sweep.search("coin.toml", "p", "0:1:0.25", out, **options)[0].rows


@pytest.mark.parametrize(("sample", "make"), [("grid", coin), ("search", search), ("format-2", coin)])
def test_folders_of_each_format_are_still_read_and_resumed(bench, sample, make):
    shutil.copytree(SAMPLES / sample, "old")
    recorded, journal = sweep.read("old"), bench.journal("old")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*was begun by")
        resumed = make("old")
    counts = ("p", "frames", "frame_errors", "post_fec_bit_errors", "stopped_by")
    assert [[row[key] for key in counts] for row in resumed] == [
        [row[key] for key in counts] for row in recorded
    ]
    assert bench.journal("old")[: len(journal)] == journal
    assert len(bench.journal("old")) == len(journal) + 2
