import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import ldpc
from solitonflow.dsp.constellations import ShapedQam, amplitudes, best_entropy_bits, demapping, ngmi
from solitonflow.dsp.measures.error_counts import llr_loss_bits


def noisy(points, snr_db, rng):
    return points + rng.standard_normal(2 * len(points)).view(complex) * math.sqrt(10 ** (-snr_db / 10) / 2)


@settings(deadline=None, derandomize=True, max_examples=60)
@given(st.integers(1, 7), st.integers(100, 700), st.floats(0.05, 1))
def test_any_codeword_comes_back_from_its_points(bits, n, share):
    rng = np.random.default_rng(n)
    qam = ShapedQam(4**bits, n, n - 1, 2 + share * (2 * bits - 2))
    codeword = rng.integers(0, 2, n, np.uint8)
    if qam.shaping:
        codeword[:-1] = qam.shaping.shape(rng.integers(0, 2, qam.shaping.frame_bits, np.uint8))
        assert np.mean(np.abs(qam.map(codeword)) ** 2) == pytest.approx(1, abs=1e-5)
    assert np.array_equal(qam.llrs(qam.map(codeword), 0) < 0, codeword)


@pytest.mark.parametrize("bits", [1, 2, 4, 7])
def test_the_fast_llrs_are_the_plain_ones(bits):
    rng = np.random.default_rng(bits)
    priors = amplitudes.both_signs(amplitudes.maxwell_boltzmann(4**bits, max(2, 2 * bits - 1)))[1]
    values, variances = rng.uniform(-1.5, 1.5, 3000) * 2**bits, 10 ** rng.uniform(-3, 4, 3000)
    arguments = values, variances, priors, amplitudes.axis_labels(bits)
    assert np.allclose(demapping.axis_llrs(*arguments), demapping.axis_llrs_plainly(*arguments), atol=0.01)


def test_neighbours_differ_in_one_bit():
    for bits in range(1, 8):
        assert (np.abs(np.diff(amplitudes.axis_labels(bits).astype(int), axis=0)).sum(axis=1) == 1).all()


def test_shaping_comes_within_a_fifth_of_a_decibel_of_shannons_limit():
    # The rate of an ideal binary code is the entropy less what the LLRs leave unknown.
    assert math.log2(1 + 10**1.98) < 7.4 - 10 * (1 - ngmi(1024, 7.4, 20)) < math.log2(1 + 10**2)


@pytest.mark.parametrize(("order", "snr_db"), [(16, 9), (64, 15), (1024, 26)])
def test_shaped_codewords_decode_at_the_entropy_that_is_found(order, snr_db):
    rng, code = np.random.default_rng(0), ldpc.dvbs2("9/10")
    entropy_bits = best_entropy_bits(order, snr_db, 0.935)
    qam = ShapedQam(order, code.n, code.k, entropy_bits)
    assert qam.entropy_bits == pytest.approx(entropy_bits, abs=0.005)
    frame = rng.integers(0, 2, qam.shaping.frame_bits, np.uint8)
    codeword = code.encode(qam.shaping.shape(frame))
    llrs = qam.llrs(noisy(qam.map(codeword), snr_db, rng), 10 ** (-snr_db / 10))
    assert 1 - llr_loss_bits(codeword, llrs) / code.n == pytest.approx(0.936, abs=0.005)
    assert np.array_equal(qam.shaping.unshape(code.decode(llrs).bits), frame)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((32, 600, 500), "power of 4"), ((64, 600, 500, 6.5), "at most 6"), ((64, 600, 300, 5), "code_rate")],
)
def test_what_cannot_be_built_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        ShapedQam(*arguments)
