"""How the figures of batches make those of a point."""

import numpy as np
import pytest
from scipy import stats

from solitonflow import lab
from solitonflow.lab import sweep
from solitonflow.lab.sweep.totals import Totals


def totals_of(key, values, frames):
    totals = Totals()
    for value, count in zip(values, frames, strict=True):
        totals.add({"summary": {"frames": count, key: value}, "blocks": []}, count)
    return totals


def test_a_blocks_own_figure_is_averaged_over_the_frames_that_have_it():
    found = totals_of("mean_iterations", [4.0, None, 10.0, 7.0], [2, 2, 4, 8]).summary["mean_iterations"]
    assert found == pytest.approx(np.average([4, 10, 7], weights=[2, 4, 8]))


@pytest.mark.parametrize("confidence", [0.9, 0.95])
@pytest.mark.parametrize("values", [[0.80, 0.81], [0.80, 0.83, 0.79, 0.84, 0.81]])
def test_equal_batches_give_students_interval(values, confidence):
    found = totals_of("ngmi", values, [4] * len(values)).figures.interval("ngmi", confidence)
    expected = stats.ttest_1samp(values, 0).confidence_interval(confidence)
    assert found == pytest.approx((np.mean(values), *expected))


@pytest.mark.usefixtures("no_plot")
@pytest.mark.parametrize(("name", "other"), [("qam", "pilot_spacing"), ("pes-phase", "phases")])
def test_what_the_design_chose_does_not_add_up_like_a_count(tmp_path, name, other):
    [row] = rows = sweep.run(name, {"order": [4]}, tmp_path / "out", frames=4, workers=0)
    alone = lab.load(name, {"order": 4}).run(frames=1, in_process=True).summary
    assert (row["frames"], row["codewords_converged"]) == (4, 4)
    assert (row["order"], row[other]) == (4, alone[other])
    assert sweep.read(tmp_path / "out") == rows


def test_the_rates_of_unequal_batches_follow_from_their_sums():
    totals = Totals()
    for frames, seconds in ((2, 0.5), (6, 1.0)):
        summary = {"frames": frames, "bits": 100 * frames, "simulated_seconds": seconds}
        totals.add({"summary": summary, "blocks": []}, frames)
    assert totals.summary["net_bit_rate"] == pytest.approx(800 / 1.5)


def test_a_power_is_averaged_in_watts_and_an_osnr_as_noise():
    power, osnr = (
        totals_of(key, [10.0, 20.0], [4, 4]).summary[key] for key in ("launch_power_dbm", "osnr_db")
    )
    assert 10 ** (power / 10) == pytest.approx((10 + 100) / 2)
    assert 10 ** (-osnr / 10) == pytest.approx((0.1 + 0.01) / 2)
