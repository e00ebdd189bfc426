import numpy as np
import pytest
from scipy import stats

from solitonflow.lab.statistics import ber_interval, frame_error_interval, summary_interval

BITS = 50_000


def interval_of(errors):
    return ber_interval(int(errors.sum()), int((errors**2).sum()), BITS * len(errors), len(errors))


@pytest.mark.parametrize(("errors", "frames"), [(0, 1), (0, 200), (1, 200), (37, 100), (5, 5), (3, 10**6)])
def test_the_frame_error_interval_is_scipys_exact_one(errors, frames):
    expected = stats.binomtest(errors, frames).proportion_ci(0.95, "exact")
    assert frame_error_interval(errors, frames) == pytest.approx((errors / frames, *expected), rel=1e-5)


def test_with_no_error_the_bound_counts_frames_and_not_bits():
    assert interval_of(np.zeros(200, int)) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 200)))


def test_independent_bit_errors_give_about_the_binomial_interval():
    errors = np.random.default_rng(0).binomial(BITS, 0.01, 2000)
    found, expected = interval_of(errors), frame_error_interval(errors.sum(), BITS * 2000)
    assert found.high - found.low == pytest.approx(expected.high - expected.low, rel=0.1)


@pytest.mark.parametrize(
    ("frames", "share", "burst_shape"),
    [(100, 0.02, 1), (100, 0.1, 1), (1000, 0.05, 0.5), (30, 0.5, 4), (3, 1, 30)],
)
def test_the_ber_interval_covers_the_truth_when_errors_come_in_bursts(frames, share, burst_shape):
    rng, covered = np.random.default_rng(1), 0
    for _ in range(1000):
        errors = (rng.random(frames) < share) * rng.poisson(rng.gamma(burst_shape, 500 / burst_shape, frames))
        found = interval_of(errors)
        covered += found.low <= share * 500 / BITS <= found.high
    assert covered >= 930  # 95%, less three standard deviations


def test_counts_past_64_bits_are_exact_enough():
    found = ber_interval(10**15, 2 * 10**20, 10**20, 10**12)
    assert found.low < 1e-5 < found.high < 1.001e-5


def test_a_rate_that_the_graph_does_not_count_has_no_interval():
    summary = {"frames": 10, "frame_errors": 1, "bits": None, "bit_errors": None}
    assert summary_interval(summary, "fer") == frame_error_interval(1, 10)
    assert summary_interval(summary, "ber") is None
    assert summary_interval({"frames": 0, "frame_errors": 0}, "fer") is None
