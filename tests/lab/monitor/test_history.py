"""What the plots are made from."""

import json
import threading
import time

import numpy as np
import pytest
from scipy import stats

from solitonflow.blocks import previews
from solitonflow.lab.monitor import panels
from solitonflow.lab.monitor.history import MOST_POINTS, History, error_rates


def counted(seconds, frames, tunings=0):
    summary = {"frames": frames, "frame_errors": 0, "bits": 1000 * frames, "bit_errors": 0}
    return summary | {"bit_errors_squared": 0, "ber": 0.0, "seconds": seconds, "tunings": [{}] * tunings}


def test_no_errors_give_an_upper_bound_and_no_estimate():
    bound = pytest.approx(1 - 0.025 ** (1 / 200), rel=1e-3)
    assert error_rates(counted(1, 200)) == {"fer": (None, None, bound), "ber": (None, None, bound)}


def test_a_users_meter_gets_no_limits_that_it_gave_no_ground_for():
    assert error_rates({"frames": None, "ber": 0.25}) == {"ber": (0.25, None, None)}
    assert error_rates({"frames": None, "ber": 0.0}) == {"ber": (None, None, None)}
    assert error_rates({"frames": "many", "frame_errors": 1, "ber": "low"}) == {}
    assert error_rates({"frames": 1, "frame_errors": 2}) == {}


def test_a_long_run_stays_whole_in_few_points_and_keeps_the_ends_of_each_setting():
    history = History()
    for step in range(3000):
        history.add(counted(10.0 * step, 1 + step % 1000, step // 1000), {"ber": (0.1, None, None)})
    seconds = np.array([point.seconds for point in history.points])
    assert len(seconds) == MOST_POINTS
    assert {0, 9990, 10_000, 19_990, 20_000, 29_990} <= set(seconds)
    assert np.diff(seconds).max() < 0.03 * seconds[-1]
    assert np.diff(seconds)[-10:].max() == 10


def test_endless_tuning_does_not_grow_the_history():
    history = History()
    for step in range(1000):
        history.add(counted(step, 1, step), {"ber": (0.1, None, None)})
    assert [point.tunings for point in history.points] == list(range(1000 - MOST_POINTS, 1000))


def test_a_snapshot_never_shows_a_new_setting_with_old_counts(own_graph, until):
    restarting = threading.Event()

    class SlowToRestart(type(own_graph.blocks["knobs"])):
        def restart_counts(self):
            restarting.set()
            time.sleep(0.2)
            self._restarted = True

        def report(self):
            return {"restarted": hasattr(self, "_restarted")}

    own_graph.blocks["knobs"] = SlowToRestart()
    with own_graph.start(frames=0, in_process=True) as run:
        until(lambda: "restarted" in run.snapshot())
        tuner = threading.Thread(target=run.tune, args=("knobs", "gain", 2))
        tuner.start()
        assert restarting.wait(60)
        summary = run.snapshot()
        tuner.join()
    assert (len(summary["tunings"]), summary["restarted"]) == (1, True)


def test_the_histogram_is_a_density_of_all_values_even_those_off_the_axis():
    values = np.random.default_rng(0).normal(2, 0.3, 100_000)
    grid = np.linspace(0, 2.4, 100)
    view = panels.eigenvalues({"eigenvalues": values, "density_grid": grid, "density": grid}, None)
    centres = (np.arange(len(view["histogram"])) + 0.5) * view["bin_width"]
    assert view["histogram"] == pytest.approx(stats.norm(2, 0.3).pdf(centres), abs=0.12)
    assert sum(view["histogram"]) * view["bin_width"] == pytest.approx(stats.norm(2, 0.3).cdf(2.4), abs=0.005)
    assert view["outside"] == np.count_nonzero(values > 2.4)


def test_the_train_is_in_milliwatts_and_nanoseconds_and_always_valid_json():
    field = np.array([0.03j, np.nan, np.inf], np.complex64)
    view = panels.train({"sent": field, "received": field, "sample_rate_hz": np.array([20e9])}, None)
    expected = {"kind": "train", "step_ns": 0.05, "sent": [0.9, None, None], "received": [0.9, None, None]}
    assert json.loads(json.dumps(view, allow_nan=False)) == expected


def test_previews_that_cannot_be_drawn_are_left_out_and_a_wild_value_is_counted_apart():
    bad = previews.histogram("empty", [np.nan], "") | previews.spectrum("uneven", [1, 2], [1], "", "")
    bad |= previews.histogram("words", ["a"], "") | {
        "new/kind": np.array("pie"),
        "new/x": np.ones(2),
        "new/y": np.ones(2),
    }
    good = previews.histogram("good", np.append(np.linspace(0, 1, 9999), 1e9), "")
    [view] = json.loads(json.dumps(panels.panels({"mine": None}, {"mine": bad | good}), allow_nan=False))
    assert (view["title"], view["outside"], view["x"][-1]) == ("good", 1, pytest.approx(1.1, abs=0.01))
