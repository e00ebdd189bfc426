from pathlib import Path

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
