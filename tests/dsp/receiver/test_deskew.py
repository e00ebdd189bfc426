"""Skew and centre are found in signals that share nothing with the product's formats."""

import numpy as np
import pytest
import scipy.signal

from solitonflow import blocks
from solitonflow.dsp.receiver.centring import offset_to_remove_hz
from solitonflow.dsp.receiver.deskew import find_skew
from solitonflow.runtime.testing import check_chunking, run_block

N = 1 << 16
RNG = np.random.default_rng(0)
CYCLES = np.fft.fftfreq(N)


def noise(width=1.0, centre=0.0):
    return np.fft.ifft(np.fft.fft(RNG.normal(size=2 * N).view(complex)) * (abs(CYCLES - centre) < width / 2))


def captured(field, skew, lean=0.0):
    q = field.imag * np.cos(lean) + field.real * np.sin(lean)
    late = np.fft.ifft(np.fft.fft(q) * np.exp(-2j * np.pi * CYCLES * skew)).real
    return (field.real + 1j * late).astype(np.complex64)


BURSTS = np.fft.ifft(np.fft.fft(noise(0.5) * (np.arange(N) % 256 < 160)) * np.exp(600j * CYCLES**2))
SIGNALS = {
    "dispersed bursts": BURSTS,
    "pulses": np.outer(
        np.exp(2j * np.pi * RNG.random(N // 64)), 1 / np.cosh((np.arange(64) - 32) / 2)
    ).ravel(),
    "off centre": noise(0.3, 0.1),
}


@pytest.mark.parametrize(("skew", "lean"), [(0, 0), (0, 0.15), (0.2, 0), (-1.3, 0.1), (7.5, 0)])
@pytest.mark.parametrize("name", SIGNALS)
def test_the_skew_is_found_and_none_is_invented(name, skew, lean):
    found = find_skew(captured(SIGNALS[name] + 0.03 * noise() + 0.1, skew, lean))
    assert found.samples == (pytest.approx(skew, abs=0.03) if skew else 0)


@pytest.mark.parametrize("field", [noise(), noise(0.3), np.zeros(N), noise()[:100]])
def test_a_signal_that_cannot_show_a_skew_gives_none(field):
    assert find_skew(field.astype(np.complex64)) is None


def test_each_column_loses_its_own_skew_though_the_signal_begins_late():
    field = np.column_stack([captured(BURSTS, 0.4), captured(BURSTS[::-1], -2)])
    quiet = (0.01 * RNG.normal(size=(150_000, 4))).astype(np.float32).view(np.complex64)
    block = blocks.Deskew()
    undone = run_block(block, np.vstack([quiet, field]), rate_hz=1e12)[len(quiet) :]
    assert block.report() == pytest.approx({"skew_ps": 0.4, "y_skew_ps": -2}, abs=0.03)
    assert np.std(undone - np.column_stack([BURSTS, BURSTS[::-1]])) < 0.02 * BURSTS.std()


def test_a_given_skew_undoes_the_benchs_and_chunking_changes_nothing():
    field = noise(0.8)[:400].astype(np.complex64) * np.hanning(400).astype(np.float32)
    skewed = run_block(blocks.CoherentFrontEnd(skew_ps=2), field, rate_hz=1e12)
    undone = check_chunking(blocks.Deskew(skew_ps=2), skewed, rate_hz=1e12)
    np.testing.assert_allclose(undone[:-1], field[1:], atol=0.01)


@pytest.mark.parametrize(
    ("field", "centre"),
    [
        (noise(0.1, 0.3), 0.3),
        (noise(0.1, -0.2) + 5, -0.2),
        (noise(0.1, 0.3).real, 0.3),
        (scipy.signal.lfilter([1], [1, -0.5], noise(0.12, 0.08)), 0.08),
        (noise(0.1, 0.01), 0),
        (noise(0.1) + 2 * noise(0.1, 0.15), 0),
        (noise(0.5, 0.1), 0),
        (0 * noise(), 0),
    ],
)
def test_the_centre_is_found_if_it_is_far_off_and_no_channel_lies_at_zero(field, centre):
    found = offset_to_remove_hz([field + 0.03 * noise()], 1.0, 0.25, 0.025)
    assert found == (pytest.approx(centre, abs=0.004) if centre else 0)
