"""The limits' values. Simulations of coverage cannot tell an interval that is a little too narrow."""

import numpy as np
import pytest
from scipy import stats

from solitonflow.lab.statistics import ber_interval, summary_interval

BITS = 50_000


def interval_of(errors, confidence):
    sums = int(errors.sum()), int((errors**2).sum())
    return ber_interval(*sums, BITS * len(errors), len(errors), confidence, unseen_burst=0)


@pytest.mark.parametrize("confidence", [0.9, 0.95, 0.99])
@pytest.mark.parametrize("frames", [150, 1000])  # with few, the limit of one bad frame is the higher
def test_the_upper_limit_is_students_with_the_term_for_skew(frames, confidence):
    errors = np.random.default_rng(0).geometric(1 / 300, frames)
    students = stats.ttest_1samp(errors, 0).confidence_interval(confidence).high
    skew = stats.norm.interval(confidence)[1] ** 2 * errors.var(ddof=1) / errors.sum()
    assert interval_of(errors, confidence).high == pytest.approx((students + skew) / BITS)


@pytest.mark.parametrize("bursts", [2, 5, 30])
def test_the_lower_limit_is_korn_and_graubards_with_a_degree_of_freedom_for_each_further_burst(bursts):
    errors = np.repeat([200, 0], [bursts, 100 - bursts])
    ber = errors.mean() / BITS
    trials = ber * (1 - ber) / stats.sem(errors / BITS) ** 2
    trials *= (stats.norm.ppf(0.975) / stats.t.ppf(0.975, bursts - 1)) ** 2
    expected = stats.beta.ppf(0.025, ber * trials, (1 - ber) * trials + 1)
    assert interval_of(errors, 0.95).low / expected == pytest.approx(1)


@pytest.mark.parametrize(("stage", "burst"), [("", 1), ("post_fec_", 1), ("pre_fec_", 0.01)])
def test_a_clean_run_allows_for_a_lost_frame_after_fec_and_for_a_hundredth_of_one_before(stage, burst):
    sums = {"bits": 200 * BITS, "bit_errors": 0, "bit_errors_squared": 0}
    summary = {"frames": 200} | {stage + key: value for key, value in sums.items()}
    assert summary_interval(summary, f"{stage}ber").high == pytest.approx(burst * (1 - 0.025 ** (1 / 200)))
