"""A sweep goes on past a refused design, and can choose a variable's best value at each point."""

from pathlib import Path

import pytest

from solitonflow.lab import sweep
from solitonflow.lab.sweep import report

pytestmark = pytest.mark.usefixtures("bench")

# Its SNR peaks where the power is the distance. It loses its frames far from there, and refuses far links.
PEAKED = """
class Peaked(Coin):
    distance: float = 0
    power: float = 0

    def check(self):
        if self.distance > 50 or self.power > 30:
            raise ValueError("too much")

    def report(self):
        off = abs(self.power - self.distance)
        found = {"snr_db": 20.0 - off - self.distance / 10, "frames_lost": 0}
        return super().report() | (found if off < 2.5 else {"snr_db": None, "frames_lost": 2})
"""
POWERS = {"coin.power": "-40:40:1"}


@pytest.fixture
def options(bench):
    Path("peaked.py").write_text(Path("coin.py").read_text() + PEAKED)
    return {"swap": {"coin": "peaked.py:Peaked"}, "frames": 8, "workers": 0}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("graph", "over", "why"),
    [
        ("nfdm", {"distance_km": [3000, 960]}, "guard_ns"),
        ("qam", {"distance_km": [99_000, 2960], "amplifier": ["edfa"], "order": [16]}, "SNR"),
    ],
)
def test_a_refused_design_gets_a_row_with_its_reason(graph, over, why):
    refused, sound = rows = sweep.run(graph, over, "out", frames=1, workers=0)
    assert (refused["status"], refused["frames"], sound["status"], sound["frames"]) == (
        "refused",
        None,
        "done",
        1,
    )
    assert why in refused["error"] and "--set" not in refused["error"] and list(refused) == list(sound)
    assert f"Refused at distance_km={over['distance_km'][0]}" in report.results_table(rows)
    assert [row["error"] for row in sweep.read("out")] == [refused["error"], None]
    assert sweep.run(graph, over, "out", frames=1, workers=0) == rows
    sweep.plot(["out"], y="ngmi")


def test_a_sweep_with_nothing_to_run_is_refused(options):
    with pytest.raises(ValueError, match=r"too much \(at coin.distance=60"):
        sweep.run("coin.toml", {"coin.distance": [60, 70]}, "out", **options)
    assert not Path("out").exists()


def test_a_search_counts_a_refused_design_as_failing(options):
    [found] = sweep.search(
        "coin.toml",
        "coin.distance",
        "0:90:10",
        "out",
        find="highest",
        rate="fer",
        target=0.9,
        set={"p": 0},
        **options,
    )
    assert (found.value, found.failing["status"]) == (50, "refused")
    assert "at 60, where the design is refused" in report.threshold_text(
        found, "coin.distance", "highest", "fer", 0.9
    )


def test_each_point_is_measured_at_its_best_value_and_resumes(options):
    over = {"coin.distance": [-40, -13, 7, 29, 60]}
    rows = sweep.run("coin.toml", over, "out", best=POWERS, **options)
    assert [row["best.coin.power"] for row in rows] == [-40, -13, 7, 29, None]
    assert [row["frames"] for row in rows] == [8, 8, 8, 8, None]
    assert ["end of its range" in str(row["warnings"]) for row in rows] == [True] + [False] * 4
    assert len(rows[2]["best_trials"]) < 20
    journal = Path("out/batches.jsonl").read_text()
    assert sweep.run("coin.toml", over, "out", best=POWERS, **options) == rows
    assert Path("out/batches.jsonl").read_text() == journal
    with pytest.raises(ValueError, match=r"choices of coin\.power"):
        sweep.run("coin.toml", over, "out", best={"coin.power": "-40:40:2"}, **options)


def test_a_search_can_choose_at_each_value_too(options):
    goal = {"find": "highest", "rate": "snr_db", "target": 18}
    [found] = sweep.search("coin.toml", "coin.distance", "0:28:4", "out", best=POWERS, **goal, **options)
    assert (found.value, found.passing["best.coin.power"]) == (20, 20)


def test_it_needs_a_figure_to_choose_by_and_a_variable_of_its_own(options):
    with pytest.raises(ValueError, match="neither snr_db nor ngmi"):
        sweep.run("coin.toml", {"coin.note": ["a"]}, "out", best={"p": [0, 1]}, workers=0)
    with pytest.raises(ValueError, match="is swept or searched"):
        sweep.run("coin.toml", {"p": [0]}, "other", best={"p": [0, 1]}, workers=0)


def test_the_best_power_of_qam_is_that_of_the_gaussian_noise_model(command):
    status, output, errors = command(
        "sweep",
        "qam",
        "--over",
        "distance_km=2960",
        "--best",
        "launch_power_dbm=-25:-13:3",
        "--frames",
        "2",
        "--workers",
        "0",
        "--out",
        "out",
    )
    [row] = sweep.read("out")
    assert status == 0 and row["best.launch_power_dbm"] == -19 and "best.launch_power_dbm" in output
    assert row["transmitter_design"] == "fixed, but for its launch power"
    assert "frames are wrong" not in errors  # that was at powers which lost
