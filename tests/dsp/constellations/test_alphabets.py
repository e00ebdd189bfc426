"""Any constellation: its labels, its rates against an integral, and its way through a codeword."""

from typing import get_args

import numpy as np
import pytest
from scipy.special import logsumexp

from solitonflow.dsp.constellations import Alphabet, Constellation, alphabet_of, constellation_for
from solitonflow.dsp.constellations.named import AlphabetName
from solitonflow.dsp.constellations.noise import learn_noise

N, K = 16200, 14400


def sent(constellation, rng):
    shaping = constellation.shaping
    information = rng.integers(0, 2, shaping.frame_bits if shaping else K, np.uint8)
    codeword = np.append(shaping.shape(information) if shaping else information, rng.integers(0, 2, N - K))
    return codeword.astype(np.uint8), constellation.map(codeword.astype(np.uint8))


def noise(rng, count, variance):
    return rng.normal(size=2 * count).view(complex) * np.sqrt(variance / 2)


def plain_llrs(alphabet, received, variance):
    labels = np.arange(len(alphabet.points))[:, None] >> np.arange(alphabet.bits)[::-1] & 1
    exponents = (
        np.log(alphabet.probabilities + 1e-300) - abs(received[:, None] - alphabet.points) ** 2 / variance
    )
    return np.transpose(
        [logsumexp(exponents[:, b == 0], 1) - logsumexp(exponents[:, b == 1], 1) for b in labels.T]
    )


@pytest.mark.parametrize("name", get_args(AlphabetName))
@pytest.mark.parametrize("columns", [1, 2])
def test_each_name_gives_its_bits_back_at_unit_power(name, columns):
    alphabet = alphabet_of(name)
    if alphabet.can_shape and alphabet.bits > 2:
        alphabet = alphabet.shaped(alphabet.bits - 0.4)
    constellation = constellation_for(alphabet, N, K, columns=columns)
    codeword, points = sent(constellation, np.random.default_rng(1))
    assert len(points) % columns == 0
    assert constellation.entropy_bits == pytest.approx(alphabet.entropy_bits, abs=0.01)
    assert np.mean(abs(points) ** 2) == pytest.approx(1, abs=0.01)
    assert np.array_equal(constellation.llrs(points, 1e-6) < 0, codeword)
    assert np.allclose(points, Constellation.map(constellation, codeword), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "penalty"), [("64qam", 1), ("8psk", 1), ("16psk", 1), ("32qam", 7 / 6), ("128qam", 1.065)]
)
def test_neighbours_differ_in_as_few_bits_as_is_published(name, penalty):
    points = alphabet_of(name).points
    distances = abs(points[:, None] - points) + 9 * np.eye(len(points))
    flips = np.bitwise_count(np.arange(len(points))[:, None] ^ np.arange(len(points)))
    near = distances < 1.001 * distances.min()
    assert np.mean((flips * near).sum(1) / near.sum(1)) == pytest.approx(penalty, abs=0.005)


@pytest.mark.parametrize(
    ("name", "entropy_bits", "snr_db"),
    [("8psk", None, 6), ("8qam", 2.7, 7), ("32qam", 4.5, 12), ("16apsk", None, 9), ("64qam", 5.0, 13)],
)
def test_the_llrs_are_the_plain_sums_and_the_gmi_is_their_integral(name, entropy_bits, snr_db):
    alphabet, variance = alphabet_of(name).shaped(entropy_bits), 10 ** (-snr_db / 10)
    nodes, weights = np.polynomial.hermite.hermgauss(14)
    grid, weights = (nodes[:, None] + 1j * nodes).ravel(), np.outer(weights, weights).ravel() / np.pi
    loss = 0
    for label, (point, odds) in enumerate(zip(alphabet.points, alphabet.probabilities, strict=True)):
        signs = 2 * (label >> np.arange(alphabet.bits)[::-1] & 1) - 1
        llrs = plain_llrs(alphabet, point + grid * variance**0.5, variance)
        loss += odds * weights @ np.logaddexp(0, signs * llrs).sum(axis=1) / np.log(2)
    assert alphabet.gmi_bits(snr_db) == pytest.approx(alphabet.entropy_bits - loss, abs=0.01)

    rng, constellation = np.random.default_rng(2), constellation_for(alphabet, N, K)
    received = sent(constellation, rng)[1] + noise(rng, constellation.count, variance)
    plain = plain_llrs(constellation.alphabet, received, variance).ravel()[constellation.bit_places]
    assert np.allclose(constellation.llrs(received, variance).clip(-20, 20), plain.clip(-20, 20), atol=1e-3)


def test_shaping_goes_only_as_far_as_it_must_and_only_where_it_can():
    cross = alphabet_of("128qam")
    assert cross.richest(30, 0.93, N, K).entropy_bits == pytest.approx(7)
    richest = cross.richest(17, 0.93, N, K)
    assert richest.ngmi(17) >= 0.93 > cross.shaped(richest.entropy_bits + 0.02).ngmi(17)
    assert cross.richest(17, 0.93, N, N // 2) is None
    assert alphabet_of("16psk").richest(10, 0.93, N, K) is None
    with pytest.raises(ValueError, match="8psk cannot be shaped"):
        alphabet_of("8psk").shaped(2.5)


def test_probabilities_that_leave_the_parity_no_bit_are_refused():
    with pytest.raises(ValueError, match="do not fit: they depend on 2 of a label's 2 bits"):
        Constellation(Alphabet([1, 1j, -1j, -1], [0.4, 0.3, 0.2, 0.1]), N, K)


@pytest.mark.parametrize(
    ("name", "entropy_bits", "snr_db"), [("4qam", None, 8), ("32apsk", None, 17), ("256qam", 7, 21)]
)
def test_noise_is_learnt_where_it_is_unknown_or_belied(name, entropy_bits, snr_db):
    rng, alphabet = np.random.default_rng(3), alphabet_of(name).shaped(entropy_bits)
    variance = 10 ** (-snr_db / 10)
    points = rng.permutation(alphabet.points[alphabet.typical_labels(8100)]) + noise(rng, 8100, variance)
    believed = np.full(8100, variance)
    assert np.array_equal(learn_noise(alphabet, points, believed).variances, believed)
    for hint in (None, believed / 2, believed / 100, believed * 3):
        assert learn_noise(alphabet, points, hint).variances.mean() == pytest.approx(variance, rel=0.07)


@pytest.mark.parametrize("variance", [0.1, 0.16, 0.3])
def test_a_right_belief_stands_where_the_noise_hides_the_alphabet(variance):
    rng, alphabet = np.random.default_rng(1), alphabet_of("256qam").shaped(6.8)
    points = rng.permutation(alphabet.points[alphabet.typical_labels(8100)]) + noise(rng, 8100, variance)
    # NFDM expects more noise on the points that arrive stronger.
    believed = variance * (0.75 + 0.25 * np.abs(points) ** 2 / (1 + variance))
    assert learn_noise(alphabet, points, believed).variances.mean() == pytest.approx(variance, rel=0.1)
