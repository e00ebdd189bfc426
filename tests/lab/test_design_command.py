import json
import math
import subprocess
import sys
from pathlib import Path

import pytest

from solitonflow import lab
from solitonflow.blocks import PhaseLink, QamLink
from solitonflow.lab.commands import link_design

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


@pytest.mark.parametrize("format", link_design.FLOWGRAPHS)
def test_any_format_reports_the_rate_that_a_run_then_has(format):
    found = link_design.figures(format, {"distance_km": 800})
    summary = lab.load(link_design.FLOWGRAPHS[format], {"distance_km": 800}).run(4, in_process=True).summary
    assert summary["frame_errors"] == 0 and json.loads(json.dumps(found))["chosen"]
    assert found["launch_power_dbm"] == pytest.approx(summary["launch_power_dbm"], abs=0.01)
    assert found["bandwidth_hz"] == pytest.approx(summary["bandwidth_hz"], rel=0.005)
    # So short a run also pays for what stands before its first frame.
    assert 0.995 < found["spectral_efficiency"] / summary["spectral_efficiency"] < 1.1
    assert f"{found['net_bit_rate'] / 1e9:.3f} Gbit/s" in "\n".join(link_design.table(found))


def test_the_command_hands_on_any_setting():
    found = json.loads(design("--format qam --distance-km 900 --set polarisations=2 --json").stdout)
    assert found["net_bit_rate"] == QamLink(distance_km=900, polarisations=2).net_bit_rate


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
        ("--order 4 --snr-db 20 --distance-km 100", "--snr-db is not for --format pes on a fiber"),
        ("--format qam --phases 4", "--phases is for --format phase"),
        ("--format phase --snr-db 20", "--snr-db is not for --format phase"),
        ("--format phase --delta 0.3", "hardly dips between neighbours"),
        ("--format ook", "must be one of pes, phase, qam"),
    ],
)
def test_bad_input_exits_with_2_and_names_its_cause(arguments, cause):
    done = design(arguments)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr and "Traceback" not in done.stderr
