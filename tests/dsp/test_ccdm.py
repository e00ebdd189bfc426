import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import ccdm

seeded = settings(derandomize=True, deadline=None, max_examples=60)
compositions = st.lists(st.just(0) | st.integers(0, 12), min_size=2, max_size=64).filter(any)
seeds = st.integers(0, 2**32)


def multinomial(counts):
    return math.prod(map(math.comb, itertools.accumulate(counts), counts))


def random_bits(length, seed=0):
    return np.random.default_rng(seed).integers(0, 2, length, np.uint8)


def full_frame(order):
    """A falling distribution over a rate-9/10 frame, with an unused symbol where there is room for one."""
    pmf = np.exp(-4 * np.arange(order) / order)
    if order > 2:
        pmf[1] = 0
    return np.random.default_rng(order).multinomial(58_320 // int(math.log2(order)), pmf / pmf.sum()).tolist()


@seeded
@given(compositions, seeds)
def test_any_bits_give_the_composition_and_come_back(counts, seed):
    matcher = ccdm.Matcher(counts)
    bits = random_bits(matcher.k, seed)
    word = matcher.match(bits)
    assert np.bincount(word, minlength=len(counts)).tolist() == counts
    assert np.array_equal(matcher.unmatch(word), bits)
    assert word.tolist() == ccdm.match_plainly(counts, bits.tolist())


@seeded
@given(compositions)
def test_at_most_a_bit_and_a_little_is_lost(counts):
    k = ccdm.Matcher(counts).k
    assert 2**k <= multinomial(counts)
    assert k > math.log2(multinomial(counts)) - 1.001


@pytest.mark.parametrize("counts", [[3, 0, 2, 1], [2, 2, 2], [7, 1], [1, 1], [0, 5], [4, 4]])
def test_exactly_the_matched_words_are_valid_and_they_rise_with_the_input(counts):
    matcher = ccdm.Matcher(counts)
    valid = []
    for word in itertools.product(range(len(counts)), repeat=matcher.n):
        try:
            bits = matcher.unmatch(word)
        except ccdm.InvalidWord as error:
            assert error.bits.shape == (matcher.k,)
        else:
            assert tuple(matcher.match(bits)) == word
            valid.append(tuple(bits))
    assert valid == list(itertools.product((0, 1), repeat=matcher.k))


@pytest.mark.parametrize(
    "counts",
    [*map(full_frame, (2, 4, 8, 16, 32, 64)), [32_400, 32_400], [1012] * 64, [60_000, 0, 4799, 1]],
    ids=lambda counts: f"{len(counts)}-levels-{sum(counts)}-slots",
)
def test_full_frames_come_back_at_a_rate_within_a_thousandth_of_the_limit(counts):
    matcher = ccdm.Matcher(counts)
    assert 0.999 <= matcher.k / math.log2(multinomial(counts)) <= 1
    # Long runs of equal bits put the point on the edges of the intervals, and make long carries.
    steps = [np.arange(matcher.k) >= at for at in (0, 1, 100, matcher.k // 2, matcher.k - 1)]
    for bits in [*steps, *np.logical_not(steps), *(random_bits(matcher.k, seed) for seed in range(10))]:
        word = matcher.match(bits)
        assert np.bincount(word, minlength=len(counts)).tolist() == counts
        assert np.array_equal(matcher.unmatch(word), bits)


@pytest.mark.parametrize("wrong", [0, 1, 15, 16, 255, 256, -1])
def test_a_wrong_symbol_is_noticed_and_the_bits_before_it_are_kept(wrong):
    matcher = ccdm.Matcher(full_frame(16))
    bits = random_bits(matcher.k)
    word = matcher.match(bits).astype(int)
    word[matcher.n // 2 + np.argmax(word[matcher.n // 2 :] == 3)] = wrong
    with pytest.raises(ccdm.InvalidWord, match="wrong composition") as caught:
        matcher.unmatch(word)
    assert len(caught.value.bits) == matcher.k
    assert np.array_equal(caught.value.bits[: matcher.k * 2 // 5], bits[: matcher.k * 2 // 5])


@seeded
@given(compositions, seeds, st.booleans())
def test_any_word_is_either_refused_or_truly_matched(counts, seed, right_composition):
    matcher, rng = ccdm.Matcher(counts), np.random.default_rng(seed)
    if right_composition:
        word = rng.permutation(np.repeat(np.arange(len(counts)), counts))
    else:
        word = rng.integers(0, 256, matcher.n, np.uint8)
    try:
        assert np.array_equal(matcher.match(matcher.unmatch(word)), word)
    except ccdm.InvalidWord as error:
        assert error.bits.shape == (matcher.k,)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([], "1 to 64 symbols"),
        ([1] * 65, "1 to 64 symbols"),
        ([2, -1], "negative"),
        ([1.5, 2], "whole"),
        ([np.nan, 2], "whole"),
        ([0, 0], "add up"),
        ([64_800, 1], "add up"),
    ],
)
def test_bad_counts_are_refused_with_the_cause(counts, cause):
    with pytest.raises(ValueError, match=cause):
        ccdm.Matcher(counts)


def test_bad_bits_and_symbols_are_refused_with_the_cause():
    matcher = ccdm.Matcher([3, 0, 2, 1])
    with pytest.raises(ValueError, match="takes 5 bits"):
        matcher.match([0, 1])
    with pytest.raises(ValueError, match="item 2 is 2"):
        matcher.match([0, 1, 2, 0, 0])
    with pytest.raises(ValueError, match="takes 6 symbols"):
        matcher.unmatch([0])
    with pytest.raises(ValueError, match="integers"):
        matcher.unmatch(np.zeros(6))
