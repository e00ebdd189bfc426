import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from solitonflow.lab import sweep
from solitonflow.lab.sweep import figure


def test_clean_points_are_drawn_as_limits_and_users_text_is_no_formula(bench):
    over = {"coin.note": ["$\\oops{$", "=1+1"], "p": [0, 0.5]}
    rows = sweep.run("coin.toml", over, "out", frames=20, workers=0)
    assert Path("out/plot.png").read_bytes().startswith(b"\x89PNG")
    assert "'=1+1," in Path("out/results.csv").read_text()
    axes = figure._draw({"coin": rows[:2]}, "p", "", None).axes[-1]
    [limits] = [line for line in axes.lines if line.get_marker() == "v"]
    assert limits.get_xydata().tolist() == [[0, rows[0]["fer_high"]]]
    assert axes.collections[0].get_segments()[0][:, 1].tolist() == [rows[1]["fer_low"], rows[1]["fer_high"]]


@pytest.fixture
def measured(bench, no_plot):
    over = {"p": [0.4, 0.1, 0.2], "coin.note": ["a", "b"]}
    return sweep.run("coin.toml", over, "measured", swap=bench.toy("Measured"), frames=8, workers=0)


def drawn(axes):
    return {line.get_label(): line for line in axes.lines if not line.get_label().startswith("_")}


def test_rows_and_folders_share_one_plot_with_their_labels_units_and_intervals(measured):
    axes = sweep.plot({"_my $x$": measured[::2], "all": "measured"}, "bandwidth_hz", y="ngmi")
    lines = drawn(axes)
    assert list(lines) == ["\u200b_my \\$x\\$", "all, coin.note=a", "all, coin.note=b"]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Bandwidth (GHz)", "NGMI")
    expected = np.array([[1, 0.9], [2, 0.8], [4, 0.6]])
    assert lines["all, coin.note=b"].get_xydata() == pytest.approx(expected, abs=0.01)
    assert axes.collections[0].get_segments()[-1][:, 1].tolist() == [
        measured[0][f"ngmi_{e}"] for e in ("low", "high")
    ]
    # Without colour, dashes and markers still tell them apart.
    assert len({line.get_linestyle() for line in lines.values()}) == 3
    assert len({line.get_marker() for line in lines.values()}) == 3


def test_it_draws_on_the_users_axes_a_curve_for_each_meter(measured):
    shutil.copy(Path(__file__).parents[2] / "data/sweep/two-coins.toml", ".")
    two = sweep.run("two-coins.toml", {"p": [0.5, 1]}, "two", frames=40, workers=0)
    mine = Figure().add_subplot()
    assert sweep.plot({"one": measured[::2]}, ax=mine) is sweep.plot(["two"], ax=mine, notes=False) is mine
    lines = drawn(mine)
    assert [text.get_text() for text in mine.get_legend().texts] == ["one", "two, meter", "two, other"]
    assert lines["two, other"].get_ydata().tolist() == [row["other.post_fec_ber"] for row in two]
    assert len({line.get_marker() for line in lines.values()}) == 3 and mine.get_yscale() == "log"


@pytest.mark.parametrize(
    ("ending", "sign"),
    [("pdf", b"/MediaBox [ 0 0 252 "), ("svg", b'width="252pt"'), ("png", b"IHDR\0\0\x04\x1a")],
)
def test_the_command_writes_each_format_at_a_columns_width(measured, command, ending, sign):
    status, output, _ = command("plot", "M=4=measured", "--y", "evm_db", "--out", f"plot.{ending}")
    assert (status, output) == (0, f"plot.{ending}\n") and sign in Path(f"plot.{ending}").read_bytes()
    assert ending != "svg" or "M=4, coin.note=a" in Path("plot.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["nowhere", "--out", "a.pdf"], "nowhere holds no sweep"),
        (["measured", "--out", "a.docx"], "end the name in .pdf"),
        (["measured", "--out", "a.pdf", "--y", "ngmj"], "did you mean 'ngmi'"),
        (["measured", "--out", "a.pdf", "--x", "osnr_db"], "not measured"),
        (["a=measured", "a=measured", "--out", "a.pdf"], "two sweeps have the label"),
    ],
)
def test_a_plot_that_cannot_be_made_says_why(measured, command, arguments, cause):
    status, _, errors = command("plot", *arguments)
    assert status == 2 and cause in errors
