import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.lab.sweep.table import from_csv, to_csv
from solitonflow.lab.sweep.values import expand, grid, shown


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1, 2.5,3e3", [1, 2.5, 3000]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("0:1:0.4", [0, 0.4, 0.8]),
        ("3:1:-1,7", [3, 2, 1, 7]),
        ("raman,edfa", ["raman", "edfa"]),
        ("1/2,9/10", ["1/2", "9/10"]),
        ("a.py:A,b.py:B", ["a.py:A", "b.py:B"]),
        ("[1,2],[3]", ["[1,2]", "[3]"]),
        ("10,50,100,200", [10, 50, 100, 200]),
        ("0,500,750", [0, 500, 750]),
        ("2.0,960", [2, 960]),
    ],
)
def test_lists_and_ranges_are_read_as_written(text, values):
    assert [shown(value) for value in expand("x", text)] == values


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2,960", "write 2960 or 2.960 for one value, and 2.0,960 for two"),
        ("2960,3,040", "3,040 is ambiguous"),
        ("12,000", "ambiguous"),
        ("1,000:3000:500", "ambiguous"),
        ("30:40", "START:STOP:STEP"),
        ("30:0.5:40", "steps of 40 do not lead from 30 to 0.5"),
        ("1:2:10", "do not lead"),
        ("1:2:0", "do not lead"),
        ("0:1e999:1", "START:STOP:STEP"),
        ("1,,2", "missing"),
        ("", "missing"),
        ("0:1:1e-300", "limit of 10,000"),
        ("0:10000:1", "limit of 10,000"),
    ],
)
def test_doubtful_values_are_refused_with_the_cause(text, cause):
    with pytest.raises(ValueError, match=f"^x: .*{cause}"):
        expand("x", text)


def test_a_grid_is_every_combination_and_has_a_limit():
    assert grid({"a": np.arange(2), "b": "x,y"}) == [{"a": a, "b": b} for a in (0, 1) for b in "xy"]
    for huge in ({name: range(1000) for name in "abcd"}, {"a": range(10**15)}):
        with pytest.raises(ValueError, match="limit"):
            grid(huge)


@settings(derandomize=True, deadline=None)
@given(st.text("=+-@'\" \t\r\n,;aé(", min_size=1).map(lambda text: text + "z"))
def test_text_never_opens_a_cell_like_a_formula_and_comes_back_whole(text):
    rows = [{text: text, "number": -1.5, "unknown": None}]
    content = to_csv(rows)
    header, row = csv.reader(io.StringIO(content.decode(), newline=""))
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in (header[0], row[0]))
    assert row[1:] == ["-1.5", ""]
    assert text.startswith('"') or from_csv(content) == rows
