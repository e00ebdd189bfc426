"""`solitonflow paper`: the figures' numbers against closed forms and planted effects, and the command."""

import math
import struct
import subprocess
import sys

import numpy as np
import pytest

from solitonflow.dsp import design
from solitonflow.lab import paper
from solitonflow.lab.commands.paper import paper as command
from solitonflow.lab.paper import memory, rate_points, receivers
from solitonflow.lab.paper.bench import Bench
from solitonflow.lab.paper.table import column, groups
from solitonflow.lab.sweep.table import from_csv

LEVELS = design.constellation(4)


def solitonflow(*arguments):
    words = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=1500)


def rows_of(image):
    content = image.read_bytes()
    assert content.startswith(b"\x89PNG") and min(struct.unpack(">II", content[16:24])) > 300
    return from_csv(image.with_suffix(".csv").read_bytes())


def test_the_command_writes_one_figure_whose_pulses_have_the_energy_of_solitons(tmp_path):
    done = solitonflow("paper", "--out", tmp_path / "a folder", "--only", "Pulse-Trains")
    assert done.returncode == 0, done.stderr
    image = tmp_path / "a folder" / "pulse-trains.png"
    assert done.stdout.splitlines() == [str(image), str(image.with_suffix(".csv"))]
    assert sorted(image.parent.iterdir()) == [image.with_suffix(".csv"), image]
    trains = groups(rows_of(image), "spacing")
    # Ten slots of the longest pulse, which is three times the shortest.
    assert trains["fixed"][-1]["time_ns"] == pytest.approx(30 * 0.83, abs=0.02)
    dt = math.log(2 / 0.005 - 1) / 4 / 32
    for slot in groups(trains["dynamic"], "slot").values():
        energy = np.sum(column(slot, "magnitude") ** 2) * dt
        assert energy == pytest.approx(0.995 * 4 * slot[0]["eigenvalue"], rel=2e-3, abs=1e-3)


def test_an_unknown_figure_is_refused_before_anything_is_written(tmp_path):
    done = solitonflow("paper", "--out", tmp_path / "out", "--only", "parity", "--only", "recievers")
    assert done.returncode == 2 and "receivers" in done.stderr and "Traceback" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_file_is_not_taken_for_the_folder(tmp_path):
    (tmp_path / "file").write_text("kept")
    with pytest.raises(ValueError, match="not a folder"):
        paper.regenerate(tmp_path / "file", ["parity"])
    assert (tmp_path / "file").read_text() == "kept"


def test_the_help_names_every_figure():
    assert all(name in command.__doc__ for name in paper.FIGURES)


@pytest.mark.long
def test_the_curves_lie_in_order_and_saturate_at_their_closed_forms(tmp_path):
    (image,) = paper.regenerate(tmp_path, "mutual-information", quick=True)
    assert image.name == "mutual-information-quick.png"
    shortest = math.log(2 / 0.005 - 1) / 4
    for order, curve in groups(rows_of(image), "order").items():
        keys = ("uniform_fixed_mi", "uniform_dynamic_mi", "time_scaled_mi", "capacity")
        assert np.all(np.diff([column(curve, key) for key in keys], axis=0) > -1e-3)
        fixed = math.log2(order) / ((order - 1) * shortest)
        assert curve[-1]["uniform_fixed_mi"] == pytest.approx(fixed, rel=1e-3)
        assert curve[-1]["on_off_mi"] == pytest.approx(1 / shortest)


def test_the_parity_figure_ends_in_the_papers_example(tmp_path):
    (image,) = paper.regenerate(tmp_path, "parity", quick=True)
    points = groups(groups(rows_of(image), "order")[8], "snr_db")[46]
    used = sorted(point["eigenvalue"] for point in points if point["carries_parity"])
    assert used == pytest.approx([0, 10 / 7, 12 / 7, 2])


def test_the_gap_is_measured_from_the_snr_at_which_capacity_has_that_rate():
    assert rate_points.capacity_snr_db(design.capacity(snr_db=27.4).rate) == pytest.approx(27.4, abs=0.02)
    assert math.isnan(rate_points.capacity_snr_db(1e-6))


def test_a_rate_point_lies_above_the_gap_in_which_the_code_fails_and_is_resumed(tmp_path):
    # This code also decodes at 12 dB, as on-off keying, but by Theorem 1 it cannot at 18 dB.
    bench = Bench(tmp_path, quick=True, workers=0)
    point = rate_points.rate_point(bench, 4, "9/10")
    assert point["levels_in_use"] == 4 and 18 < point["failing_snr_db"] < point["snr_db"]
    assert point["post_fec_ber"] <= 1e-5 < point["failing_post_fec_ber"]
    assert point["rate"] < point["achievable_rate"] < point["time_scaled_mi"] and point["gap_db"] > 0
    journals = {path: path.read_bytes() for path in tmp_path.rglob("*.jsonl")}
    assert journals and rate_points.rate_point(bench, 4, "9/10") == point
    assert journals == {path: path.read_bytes() for path in journals}


def test_an_envelope_keeps_a_slower_setting_only_if_it_reaches_further(tmp_path):
    short = {"link.code_frame": "short", "code_rate": "8/9", "order": 16}
    offer = [short | {"shortest_pulse_ns": ns} for ns in (1.2, 0.45, 0.83, 0.451)]
    rows = receivers.envelope(Bench(tmp_path, quick=True, workers=0), "pes-m16", offer, [400, 2800])
    assert [(row["shortest_pulse_ns"], row.get("distance_km"), row["on_envelope"]) for row in rows] == [
        (0.45, 400, True),
        (0.451, 400, False),
        (0.83, 2800, True),
        (1.2, None, False),
    ]


def dependence(neighbour_pull):
    rng = np.random.default_rng(1)
    symbols = rng.integers(0, 4, 100_000).astype(np.uint8)
    sent = LEVELS[symbols]
    errors = -0.05 * sent + rng.normal(0, 0.03, len(sent)) + neighbour_pull * np.roll(sent, 1)
    rows = memory.dependence(symbols, np.where(symbols > 0, errors, np.nan), LEVELS)
    return {name: column(part, "value") for name, part in groups(rows, "quantity").items()}


def test_a_memoryless_channel_shows_no_memory_even_with_a_bias_for_each_level():
    found = dependence(0)
    assert found["spread"] == pytest.approx(0.03, rel=0.01)
    assert np.abs(found["variance_explained"]).max() < 0.002
    assert np.abs(found["correlation"]).max() < 0.015


def test_a_planted_pull_of_one_neighbour_is_found_at_its_size():
    found = dependence(0.02)
    pull = 0.02**2 * LEVELS.var()
    assert found["variance_explained"] == pytest.approx([pull / (pull + 0.03**2), 0, 0, 0], abs=0.01)
    # Both sides are pooled, and only one of them pulls.
    assert found["shift_beside"] == pytest.approx(0.01 * (LEVELS - 1), abs=1e-3)


@pytest.mark.long
def test_the_quick_version_makes_every_figure_and_a_second_run_repeats_it(tmp_path):
    done = solitonflow("paper", "--out", tmp_path, "--quick")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    tables = {name: rows_of(tmp_path / f"{name}-quick.png") for name in paper.FIGURES}
    assert all(tables.values())
    assert all(row["gap_db"] > 0 for row in tables["rate-points"])
    reach = {(row["order"], row["amplifier"]): row["distance_km"] for row in tables["reach"]}
    assert reach[16, "edfa"] < 2960 < reach[16, "raman"]

    assert solitonflow("paper", "--out", tmp_path, "--quick", "--only", "reach").returncode == 0
    assert rows_of(tmp_path / "reach-quick.png") == tables["reach"]
