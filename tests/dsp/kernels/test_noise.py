import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from solitonflow.dsp.kernels import noise

COUNT = 2**22


@pytest.fixture(scope="module")
def samples():
    return noise.complex_gaussian(0, 0, COUNT)


def point_of(word):
    """What the module's docstring says that a word stands for."""
    angle = word * 0x9E3779B9 % 2**32
    x = ((2 * angle + 2**31) % 2**32 - 2**31) / 2**31
    return (-1) ** (angle >> 31) * np.sqrt(-np.log((word + 0.5) / 2**32)) * np.exp(0.5j * np.pi * x)


# Counter, key and output of threefry2x32 with 13 rounds, from the file kat_vectors of Random123.
@pytest.mark.parametrize(
    ("counter", "key", "words"),
    [
        (0, 0, (0x9D1C5EC6, 0x8BD50731)),
        (2**64 - 1, 2**64 - 1, (0xFD36D048, 0x2D17272C)),
        (0x85A308D3_243F6A88, 0x03707344_13198A2E, (0xBA3E4725, 0xF27D669E)),
    ],
)
def test_samples_come_from_the_published_threefry_words(counter, key, words):
    expected = [point_of(word) for word in words]
    assert noise.samples(np.uint64(key), 2 * counter, 2) == pytest.approx(expected, abs=1e-5)


@settings(derandomize=True, deadline=None, max_examples=50)
@given(
    st.sampled_from([-1500, 2**32 - 1500, 2**33 - 1501, 10**12]), st.integers(0, 3000), st.integers(0, 3000)
)
def test_a_sample_depends_on_its_position_alone(start, skipped, count):
    longer = noise.complex_gaussian(1, start, skipped + count)
    assert np.array_equal(noise.complex_gaussian(1, start + skipped, count), longer[skipped:])


@pytest.mark.parametrize(("seed", "start"), [(1, 0), (0, 2**32), (0, 2**33), (0, 10**12)])
def test_other_seeds_and_late_positions_do_not_repeat_the_noise(samples, seed, start):
    assert abs(np.vdot(samples[: 2**16], noise.complex_gaussian(seed, start, 2**16))) < 4 * 2**8


def test_the_steps_of_one_seed_are_uncorrelated():
    steps = np.array([noise.samples(key, 0, 2**14) for key in noise.keys(0, 40)])
    for values in steps, np.abs(steps) ** 2:
        assert np.abs(np.corrcoef(values) - np.eye(40)).max() < 5 / 2**7


@pytest.mark.parametrize("angle", [0, 0.3, np.pi / 4, np.pi / 2])
def test_every_quadrature_is_gaussian_into_its_tails(samples, angle):
    edges = np.array([-np.inf, *np.linspace(-4.5, 4.5, 37), np.inf])
    counts, _ = np.histogram((samples * np.exp(1j * angle)).real * 2**0.5, edges)
    assert stats.chisquare(counts, COUNT * np.diff(stats.norm.cdf(edges))).pvalue > 1e-3


def test_the_power_has_an_exponential_tail():
    powers = (np.abs(noise.complex_gaussian(2, i * COUNT, COUNT)) ** 2 for i in range(16))
    tail = np.concatenate([power[power > 10] for power in powers])
    for level in 10, 12, 14, 16:
        low, high = stats.poisson.interval(0.999, 16 * COUNT * np.exp(-level))
        assert low <= np.sum(tail > level) <= high


def test_the_noise_is_white_and_circular_and_so_is_its_power(samples):
    count = 2**20
    spectrum = np.fft.fft(samples[:count], norm="ortho")
    of_power = np.fft.fft(np.abs(samples[:count]) ** 2 - 1, norm="ortho")
    for product in np.abs(spectrum) ** 2 - 1, spectrum**2, np.abs(of_power) ** 2 - 1:
        correlation = np.fft.ifft(product)
        assert np.abs(correlation).max() < 6 / count**0.5
