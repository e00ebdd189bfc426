import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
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


def high_of(errors, bits, rate, confidence=0.95):
    stage = rate.removesuffix("ber")
    sums = {"bits": bits * len(errors), "bit_errors": sum(errors)}
    sums["bit_errors_squared"] = sum(count**2 for count in errors)
    summary = {"frames": len(errors)} | {stage + key: value for key, value in sums.items()}
    return summary_interval(summary, rate, confidence).high


@st.composite
def patterns(draw):
    """Frames in up to three groups: clean ones, a steady background and bursts are all among them."""
    bits = draw(st.sampled_from([8, 1000, 64_800]))
    size = st.one_of(st.integers(0, 3), st.integers(0, bits))
    groups = draw(st.lists(st.tuples(size, st.sampled_from([1, 1, 2, 5, 30, 200])), min_size=1, max_size=3))
    errors = [count for count, frames in groups for _ in range(frames)]
    frame = draw(st.sampled_from([errors.index(min(errors)), errors.index(max(errors)), len(errors) - 1]))
    more = [*errors[:frame], min(bits, errors[frame] + draw(size) + 1), *errors[frame + 1 :]]
    return bits, errors, more


@settings(derandomize=True, deadline=None, max_examples=600)
@given(patterns(), st.sampled_from(["pre_fec_ber", "post_fec_ber"]), st.sampled_from([0.5, 0.95, 0.999]))
def test_more_errors_never_give_a_lower_upper_limit(pattern, rate, confidence):
    bits, fewer, more = pattern
    assert sum(fewer) / bits / len(fewer) <= high_of(fewer, bits, rate, confidence)
    assert high_of(fewer, bits, rate, confidence) <= high_of(more, bits, rate, confidence) <= 1


@pytest.mark.parametrize("frames", [2, 3, 7, 20, 60, 150])
@pytest.mark.parametrize("rate", ["pre_fec_ber", "ber"])
def test_the_upper_limit_rises_all_the_way_as_one_frame_after_another_fills_up(frames, rate):
    steps = [[3000] * full + [part] for full in range(frames) for part in (0, 1, 500, 1500, 2999)]
    highs = [high_of(errors + [0] * (frames - len(errors)), BITS, rate) for errors in steps]
    assert highs == sorted(highs) and highs[0] < highs[-1]


@pytest.mark.parametrize(
    ("frames", "kinds"),
    [
        (150, [(0.003, 25_000)]),
        (150, [(0.01, 20_000), (0.02, 2)]),
        (1000, [(0.002, 25_000), (0.3, 50)]),
        (3000, [(0.01, 10_000)]),
        (2000, [(0.001, 25_000), (1, 200)]),
    ],
)
def test_the_interval_covers_rare_large_bursts_that_hide_behind_small_ones(frames, kinds):
    rng, missed = np.random.default_rng(2), np.zeros(2)
    truth = sum(share * size for share, size in kinds) / BITS
    for _ in range(500):
        found = interval_of(sum((rng.random(frames) < p) * rng.poisson(size, frames) for p, size in kinds))
        missed += found.low > truth, found.high < truth
    assert missed.max() <= 23  # 2.5% on each side, and three standard deviations


@pytest.mark.parametrize(("frames", "widest"), [(16, 1.8), (64, 1.1), (200, 1.03)])
def test_before_fec_the_interval_is_narrow_and_covers_where_every_frame_has_errors(frames, widest):
    rng, truth = np.random.default_rng(3), 180 / BITS
    highs = np.array([high_of(rng.poisson(180, frames).tolist(), BITS, "pre_fec_ber") for _ in range(400)])
    assert np.median(highs) < widest * truth and np.count_nonzero(highs < truth) <= 19
