import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

POINT = json.loads((Path(__file__).parents[1] / "data" / "design.json").read_text())["points"][7]


def design(arguments):
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", "design"]
    return subprocess.run(command + arguments.split(), capture_output=True, text=True, timeout=60)


def test_json_has_the_references_keys_and_values():
    found = json.loads(design("--order 8 --sigma2 0.013 --code-rate 0.75 --json").stdout)
    for key, expected in POINT.items():
        assert found[key] == pytest.approx(expected, abs=1e-4), key
    assert found["capacity"] == pytest.approx(1.034, abs=1e-3)


def test_the_table_gives_on_off_keying_one_bit_per_shortest_pulse():
    table = design("--order 4 --snr-db 90 --delta 0.01 --shortest-pulse-ns 0.5").stdout
    (row,) = (line for line in table.splitlines() if line.startswith("on-off"))
    assert row.split()[-2:] == [f"{4 / math.log(199):.4f}", "2.000"]
    assert "SNR 90.00 dB" in table and "more than is achievable" not in table


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--order 12 --snr-db 20", "power of two"),
        ("--order 4", "exactly one of --sigma2 and --snr-db"),
        ("--order 4 --sigma2 nan", "sigma2 must be"),
        ("--order 4 --snr-db 20 --shortest-pulse-ns 0", "--shortest-pulse-ns"),
    ],
)
def test_bad_input_exits_with_2_and_names_its_cause(arguments, cause):
    done = design(arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr
