import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from solitonflow.blocks import PhaseLink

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


def test_the_phase_design_is_that_of_its_flowgraph():
    found = json.loads(
        design("--format phase --distance-km 5920 --phases 8 --set link.margin=0.5 --json").stdout
    )
    link = PhaseLink(distance_km=5920, phases=8, margin=0.5)
    assert (found["order"], found["phases"]) == (link.constellation.order, 8)
    assert found["net_bit_rate"] == link.net_bit_rate and sum(found["pmf"]) == pytest.approx(1)
    # A slot lasts ln(2/δ − 1) widths T, and a soliton has P·T² = |β₂|/γ.
    width_ps = 1e3 * found["slots_ns"][0] / math.log(2 / found["delta"] - 1)
    assert 1e-3 * found["peak_powers_mw"][0] * width_ps**2 == pytest.approx(21.137 / 1.4)


def test_the_phase_table_warns_beyond_the_reach():
    table = design("--format phase --distance-km 6000 --set link.design_distance_km=2960").stdout
    assert "32 levels and 32 phases" in table and "Warning: 6000 km is too far" in table


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--order 12 --snr-db 20", "power of two"),
        ("--order 4", "exactly one of --sigma2 and --snr-db"),
        ("--order 4 --sigma2 nan", "sigma2 must be"),
        ("--order 4 --snr-db 20 --shortest-pulse-ns 0", "--shortest-pulse-ns"),
        ("--snr-db 20", "give --order"),
        ("--order 4 --snr-db 20 --distance-km 100", "--distance-km is for --format phase"),
        ("--format phase --snr-db 20", "--snr-db is not for --format phase"),
        ("--format phase --delta 0.3", "hardly dips between neighbours"),
        ("--format ook", "must be pes or phase"),
    ],
)
def test_bad_input_exits_with_2_and_names_its_cause(arguments, cause):
    done = design(arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr
