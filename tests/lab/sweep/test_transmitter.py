"""A sweep says whether its transmitter changes, and can hold it fixed."""

import math
import pickle
from pathlib import Path

import pytest

from solitonflow import lab
from solitonflow.lab import sweep
from solitonflow.lab.sweep import report
from solitonflow.lab.sweep.graphs import Graphs
from solitonflow.lab.sweep.points import batch_seed
from solitonflow.lab.sweep.values import grid

OOK = Path(__file__).parents[3] / "examples/ook/ook.toml"
SHORT = {"link.code_frame": "short", "code_rate": "8/9"}

# A format that lowers its power as the fiber gets longer.
THRIFTY = """
class Thrifty(OokLink):
    @property
    def launch_power_w(self):
        return 1e-2 / self.distance_km
"""

pytestmark = pytest.mark.usefixtures("bench", "no_plot")


@pytest.mark.parametrize(
    ("graph", "over", "fixed", "said"),
    [
        ("pes-m16", {"distance_km": [2000, 6000]}, False, "designed anew for each distance_km"),
        ("pes-m16", {"distance_km": [2000, 6000]}, True, "fixed, as designed for distance_km=2960"),
        ("pes-m16", {"fiber.length_km": [2000, 6000]}, False, "fixed"),
        ("pes-sequence", {"distance_km": [2000, 6000]}, False, "fixed"),
        (
            "pes-model",
            {"snr_db": [30, 38], "decoder.max_iterations": [5, 9]},
            False,
            "designed anew for each snr_db",
        ),
        (
            "pes-model",
            [{"snr_db": 20, "order": 4}, {"snr_db": 38, "order": 16}],
            False,
            "designed anew for each snr_db and order",
        ),
        (
            "pes-model",
            {"snr_db": [30, 38], "order": [4, 16]},
            True,
            "designed anew for each order; otherwise fixed, as designed for snr_db=38",
        ),
        *(
            (name, {"launch_power_dbm": [-9, -8]}, False, "fixed, but for its launch power")
            for name in ("pes-m16", "qam", "nfdm")
        ),
        (
            "pes-m16",
            {"launch_power_dbm": [-9, -8], "distance_km": [2000, 6000]},
            False,
            "designed anew for each distance_km",
        ),
        ("coin.toml", {"p": [0, 1]}, False, None),
    ],
)
def test_it_says_what_becomes_of_the_transmitter(graph, over, fixed, said):
    assert Graphs(graph, {}, {}, grid(over), fixed).transmitter_design == said


def test_a_fixed_transmitter_gives_the_numbers_of_a_run_with_only_the_fiber_changed():
    options = {"set": {"distance_km": 2000}, "frames": 2, "workers": 0, "fixed_transmitter": True}
    [row] = rows = sweep.run("pes-m16", {"distance_km": [3200]}, "out", **options)
    graph = lab.load("pes-m16", {"distance_km": 2000, "fiber.length_km": 3200})
    run = graph.run(2, batch_seed(0, 0), in_process=True).summary
    assert (row["bits"], row["pre_fec_bit_errors"]) == (run["bits"], run["pre_fec_bit_errors"])
    assert (row["settings"]["link.distance_km"], row["settings"]["fiber.length_km"]) == (2000, 3200)
    assert "Transmitter: fixed, as designed for distance_km=2000." in report.results_table(rows)
    assert lab.load("out/flowgraph.toml").blocks["fiber"].medium == graph.blocks["fiber"].medium


def test_all_that_needs_the_true_channel_gets_it():
    cell = {"distance_km": 800, "amplifier": "edfa"}
    graphs = Graphs("pes-dbp", {"fiber.span_km": 50}, {}, [cell], fixed_transmitter=True)
    held, true = (
        pickle.loads(graphs.packed(cell)).blocks,
        lab.load("pes-dbp", cell | {"fiber.span_km": 50}).blocks,
    )
    for name in ("fiber", "back_propagation"):
        assert held[name].medium == true[name].medium
    assert held["noise"].link.fiber == true["noise"].link.fiber
    assert held["modulator"].link == held["meter"].link == lab.load("pes-dbp").shared["link"]


def test_a_users_format_sweeps_in_workers_and_can_be_held_too():
    Path("ook.py").write_text(OOK.with_suffix(".py").read_text() + THRIFTY)
    Path("ook.toml").write_text(OOK.read_text().replace("ook.py:OokLink", "ook.py:Thrifty"))
    over, options = {"distance_km": [400, 1600]}, {"set": SHORT, "frames": 4}
    anew = sweep.run("ook.toml", over, "anew", workers=1, **options)
    fixed = sweep.run("ook.toml", over, "fixed", workers=0, fixed_transmitter=True, **options)
    four_times_db = 10 * math.log10(4)
    for rows, falls_db, said in ((anew, four_times_db, "designed anew"), (fixed, 0, "fixed")):
        near, far = rows
        assert near["launch_power_dbm"] - far["launch_power_dbm"] == pytest.approx(falls_db, abs=0.01)
        assert near["osnr_db"] - far["osnr_db"] == pytest.approx(falls_db + four_times_db, abs=0.2)
        assert near["transmitter_design"].startswith(said) and far["frame_errors"] == 0
        assert said in sweep.plot({"mine": rows}, y="osnr_db").get_title("left")
    with pytest.raises(ValueError, match="fixed transmitter was asked for, now not set"):
        sweep.run("ook.toml", over, "fixed", workers=0, **options)
