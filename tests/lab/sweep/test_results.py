"""What a point's row holds: each meter, the light's figures, warnings and settings."""

import csv
import math
import shutil
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from solitonflow import lab
from solitonflow.lab import sweep
from solitonflow.lab.sweep import report
from solitonflow.lab.sweep.points import batch_seed
from solitonflow.lab.sweep.totals import Totals
from solitonflow.runtime import RunError

pytestmark = pytest.mark.usefixtures("bench", "no_plot")


def two_coins(p, out="out", **options):
    shutil.copy(Path(__file__).parents[2] / "data/sweep/two-coins.toml", ".")
    return sweep.run("two-coins.toml", {"p": p}, out, **{"workers": 0} | options)


def test_each_meter_has_its_own_figures_in_rows_csv_and_table():
    [row] = rows = two_coins([1], frames=100, frame_errors=0)
    assert (row["meter"], row["other.frame_errors"], row["meters"]["other"]["fer"]) == ("meter", 100, 1)
    assert 0 < row["frame_errors"] == row["meter.frame_errors"] < 25
    assert row["other.fer_low"] == pytest.approx(0.025 ** (1 / 100)) and row["meter.fer_high"] < 0.35
    [cells] = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert (cells["other.post_fec_ber"], sweep.read("out")) == ("0.1", rows)
    lines = [line.split()[:4] for line in report.results_table(rows).splitlines()]
    assert lines[1:] == [["1", "meter", "100", str(row["frame_errors"])], ["1", "other", "100", "100"]]


def test_a_point_goes_on_until_every_meter_has_its_errors_unless_one_is_named():
    [both] = two_coins([1], frame_errors=4)
    assert both["stopped_by"] == "frame_errors" and both["meter.frame_errors"] >= 4 < both["frames"]
    [one] = two_coins([1], "one", frame_errors=4, meter="other")
    assert (one["meter"], one["frames"], one["frame_errors"]) == ("other", 4, 4)
    with pytest.raises(ValueError, match="unknown meter 'othre'; did you mean 'other'"):
        two_coins([1], "none", meter="othre")


def test_a_search_follows_one_meter_and_says_which():
    two_coins([1], frames=2)
    options = {
        "find": "highest",
        "rate": "fer",
        "target": 0.6,
        "frames": 100,
        "frame_errors": 0,
        "workers": 0,
    }
    [leading] = sweep.search("two-coins.toml", "p", [0, 0.3, 1], "a", **options)
    [named] = sweep.search("two-coins.toml", "p", [0, 0.3, 1], "b", meter="other", **options)
    assert (leading.value, named.value) == (1, 0.3)
    text = report.threshold_text(leading, "p", "highest", "fer", 0.6)
    assert "at most 0.6 on meter: 1" in text and "To search for other, name it with --meter" in text


def totals_of(*batches):
    totals = Totals()
    for frames, figures in batches:
        totals.add({"summary": {"frames": frames, **figures}, "blocks": []}, frames)
    return totals


def test_powers_are_averaged_over_batches_and_not_their_decibels():
    first = {"launch_power_dbm": 0.0, "osnr_db": 10.0, "bandwidth_hz": 1e9, "ngmi": 1.0, "evm_db": -10.0}
    first |= {"bits": 100, "simulated_seconds": 1e-7, "point_energy": 1.0, "point_error_energy": 0.1}
    second = {"launch_power_dbm": 10.0, "osnr_db": 20.0, "bandwidth_hz": 3e9, "ngmi": 0.6, "evm_db": -20.0}
    second |= {"bits": 300, "simulated_seconds": 1e-7, "point_energy": 9.0, "point_error_energy": 0.09}
    found = totals_of((1, first), (3, second), (4, {"osnr_db": None})).summary
    assert found["launch_power_dbm"] == pytest.approx(10 * math.log10((1 + 3 * 10) / 4))
    assert found["osnr_db"] == pytest.approx(-10 * math.log10((0.1 + 3 * 0.01) / 4))
    assert found["evm_db"] == pytest.approx(10 * math.log10(0.19 / 10))
    assert [found[key] for key in ("ngmi", "bandwidth_hz")] == pytest.approx([0.7, 2.5e9])
    assert found["spectral_efficiency"] == pytest.approx(400 / 2e-7 / 2.5e9)


def test_the_interval_of_a_figure_covers_the_truth_with_batches_of_unequal_size():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(1000):
        batches = [(n, {"ngmi": float(rng.normal(0.8, 0.01, n).mean())}) for n in (2, 2, 4, 8, 16)]
        found = totals_of(*batches).figures.interval("ngmi")
        covered += found.low <= 0.8 <= found.high
    assert 930 <= covered <= 970  # 95%, and three standard deviations


def test_a_search_works_on_figures_for_which_more_or_less_is_better(bench):
    options = {"frames": 30, "workers": 0, "swap": bench.toy("Measured"), "frame_errors": 0}
    [ngmi] = sweep.search(
        "coin.toml", "p", "0:1:0.1", "a", find="highest", rate="ngmi", target=0.65, **options
    )
    [evm] = sweep.search(
        "coin.toml", "p", "0:1:0.1", "b", find="lowest", rate="evm_db", target=-11, **options
    )
    assert (ngmi.value, ngmi.confirmed, evm.value, evm.confirmed) == (0.3, True, 0.6, True)
    assert "ngmi at least 0.65: 0.3" in report.threshold_text(ngmi, "p", "highest", "ngmi", 0.65)
    with pytest.raises(ValueError, match="needs a target of its own"):
        sweep.search("coin.toml", "p", "0,1", "c", find="lowest", rate="ngmi", **options)
    with pytest.raises(ValueError, match="does not measure osnr_db"):
        sweep.search("coin.toml", "p", "0,1", "c", find="lowest", rate="osnr_db", target=9, **options)


@pytest.mark.parametrize("workers", [0, 1])
def test_every_warning_is_shown_once_and_kept_with_its_points(bench, workers):
    Path("coin.toml").write_text(Path("coin.toml").read_text().replace("p = 0.5", "p = 0.5\nspare = 1"))
    for _ in ("begun", "resumed"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            rows = sweep.run(
                "coin.toml", {"p": [0, 0.5, 1]}, "out", swap=bench.toy("Warner"), frames=8, workers=workers
            )
        shown = [str(each.message) for each in caught]
        for words in ("'spare' has no effect", "doubtful", "while running", "overflow"):
            assert sum(words in text for text in shown) == 1, shown
        assert [text.split(":")[0] for text in shown if "drew" in text] == ["p=1"]
        assert [len(row["warnings"]) for row in rows] == [1, 4, 7] and sweep.read("out") == rows
        assert "block 'coin': while running" in rows[2]["warnings"]


def test_the_warnings_before_a_failure_are_shown(bench):
    with pytest.warns(UserWarning) as caught, pytest.raises(RunError, match="too large"):
        sweep.run("coin.toml", {"p": [2]}, "out", swap=bench.toy("Warner"), workers=0)
    assert "p=2: block 'coin': while running" in [str(each.message) for each in caught]


def test_the_results_hold_every_setting_and_what_replays_a_failed_frame():
    [row] = sweep.run("pes-model", {"snr_db": [35.8]}, "out", frames=4, workers=0)
    graph = lab.load("pes-model", {"snr_db": 35.8})
    runs = [graph.run(2, batch_seed(0, batch), in_process=True).summary for batch in range(2)]
    assert row["settings"] == runs[0]["settings"] and row["settings"]["decoding.decoder.max_iterations"] == 50
    assert row["failed_frames"] == runs[0]["failed_frames"] + [2 + n for n in runs[1]["failed_frames"]] != []
    assert row["replay"] == [
        {"seed": run["seed"], "frames": 2, "frame": n} for run in runs for n in run["failed_frames"]
    ]
    loss, bits = (sum(run[key] for run in runs) for key in ("llr_loss_bits", "pre_fec_bits"))
    assert row["ngmi"] == pytest.approx(1 - loss / bits)


@pytest.mark.parametrize("text", ["9/10", "1-2", "12:30", "1.2.3", "mar1", "2-Oct"])
def test_what_a_spreadsheet_would_take_for_a_date_gets_a_space_and_reads_back(text):
    rows = sweep.run("coin.toml", {"coin.note": [text]}, "out", frames=2, workers=0)
    [cells] = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert cells["coin.note"] == f" {text}" and sweep.read("out") == rows and rows[0]["coin.note"] == text
    if text == "9/10":
        assert float(Fraction(cells["coin.note"])) == float(cells["coin.note_value"]) == 0.9


def test_a_variable_keeps_its_column_where_nothing_measures_the_figure_of_its_name():
    Path("named.toml").write_text(
        Path("coin.toml").read_text().replace("p = 0", "osnr_db = 0").replace("$p", "$osnr_db")
    )
    [row] = sweep.run("named.toml", {"osnr_db": [1]}, "out", frames=2, workers=0)
    assert row["set.osnr_db"] == row["osnr_db"] == 1


def test_results_are_lists_that_a_notebook_shows_as_tables_of_text():
    rows = sweep.run("coin.toml", {"coin.note": ["<b>x</b>"], "p": [0, 1]}, "out", frames=2, workers=0)
    found = sweep.search("coin.toml", "p", [0, 1], "search", find="highest", frames=2, workers=0)
    assert isinstance(rows, list) and isinstance(found, list) and rows == list(rows)
    assert rows._repr_html_() == sweep.read("out")._repr_html_()
    assert "<td>&lt;b&gt;x&lt;/b&gt;</td><td>1</td><td>2</td><td>2</td>" in rows._repr_html_()
    assert "<td>meets, unconfirmed</td><td>0</td>" in found._repr_html_()
    assert "<td>fails</td><td>1</td>" in found._repr_html_()
