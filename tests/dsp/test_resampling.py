import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow import blocks
from solitonflow.dsp.resampling import Resampler, resample_plainly
from solitonflow.runtime.testing import check_chunking


def noise(count):
    return np.random.default_rng(0).normal(size=2 * count).astype(np.float32).view(np.complex64)


def resample(field, from_hz, to_hz):
    resampler = Resampler(from_hz, to_hz)
    return np.concatenate([resampler.push(field), resampler.flush()])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(decades=st.floats(-2, 1), count=st.integers(0, 150))
def test_the_kernel_computes_the_plain_sum(decades, count):
    ratio = 1.000123 * 10**decades
    np.testing.assert_allclose(
        resample(noise(count), 1, ratio), resample_plainly(noise(count), 1, ratio), atol=2e-4
    )


@pytest.mark.parametrize("to_hz", [0.0731, 0.5, 0.9999, 1.0001, np.pi])
@pytest.mark.parametrize("share", [0, -0.2, 0.41])
def test_a_tone_in_the_band_keeps_its_amplitude_and_its_timing(to_hz, share):
    frequency = share * min(1, to_hz)
    out = resample(np.exp(2j * np.pi * frequency * np.arange(20_000)).astype(np.complex64), 1, to_hz)
    expected = np.exp(2j * np.pi * frequency * np.arange(len(out)) / to_hz)
    assert len(out) == pytest.approx(20_000 * to_hz, abs=1)
    assert np.abs(out - expected)[60:-60].max() < 3e-4


def test_a_tone_beyond_the_new_band_does_not_alias():
    out = resample(np.exp(2j * np.pi * 0.059 * np.arange(20_000)).astype(np.complex64), 1, 0.1)
    assert np.abs(out[20:-20]).max() < 3e-4


@pytest.mark.parametrize("to_hz", [1e-3, 0.37, 1, 1.0001, 40.5])
def test_the_block_does_not_depend_on_chunking(to_hz):
    out = check_chunking(blocks.Resampler(sample_rate_hz=to_hz), noise(7000), rate_hz=1, single_items=300)
    np.testing.assert_array_equal(out, resample(noise(7000), 1, to_hz))


def test_equal_rates_leave_the_field_as_it_is():
    np.testing.assert_array_equal(resample(noise(50), 3e9, 3e9), noise(50))


def test_an_absurd_ratio_is_refused():
    with pytest.raises(ValueError, match="factor of 10000"):
        Resampler(20, 20e9)
