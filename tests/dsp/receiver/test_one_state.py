"""The tracker of a single state, against a receiver that is told the channel."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from solitonflow import blocks
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.link import LinkDesign
from solitonflow.runtime.testing import check_chunking, run_block

LINK, SAMPLES = LinkDesign(), 2**16
RATE_HZ = LINK.sample_rate_hz
HERTZ = np.fft.fftfreq(SAMPLES, 1 / RATE_HZ)
SYMBOLS = np.random.default_rng(0).choice(16, 4000, p=LINK.pmf).astype(np.uint8)
TRAIN = soliton.modulate(SYMBOLS, LINK)[:SAMPLES].astype(complex)


def state(jones):
    return np.outer(TRAIN, jones)


def turning(rad_per_s):
    half = rad_per_s * np.arange(SAMPLES) / RATE_HZ / 2
    return TRAIN[:, None] * np.column_stack([np.cos(half), np.sin(half)])


def split_by(delay_s):
    spectra = np.fft.fft(TRAIN)[:, None] * np.exp(1j * np.pi * delay_s * np.outer(HERTZ, [1, -1]))
    return np.fft.ifft(spectra, axis=0) / 2**0.5 @ unitary_group.rvs(2, random_state=1)


def in_band(field):
    return np.fft.ifft(np.fft.fft(field) * (abs(HERTZ) < 3e9)).reshape(-1, 1024)[1:-1]


@pytest.mark.parametrize(
    "field",
    [
        state([1, 0]),
        state([0, 1]),
        state([2**-0.5, -(2**-0.5)]),
        state([0.6j, 0.8]),
        turning(1e7),
        split_by(415e-12),
    ],
    ids=["x", "y", "45 degrees", "elliptic", "turning", "half a slot of DGD"],
)
@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_it_leaves_the_noise_of_one_polarisation_and_little_more(field, unit):
    noise = 5e-4 * np.random.default_rng(1).normal(size=(SAMPLES, 4)).view(complex)
    found = run_block(blocks.StateTracker(), (unit * (field + noise)).astype(np.complex64), rate_hz=RATE_HZ)
    found, sent = in_band(found.astype(complex) / unit), in_band(TRAIN)
    phases = np.angle(np.vecdot(sent, found))
    error = np.linalg.norm(found - sent * np.exp(1j * phases)[:, None])
    assert 20 * np.log10(error / np.linalg.norm(in_band(noise[:, 0]))) < 0.3
    assert abs(np.diff(np.unwrap(phases))).max() < 0.03  # data may be on the phase


@pytest.mark.parametrize("samples", [0, 1, 127, 129, 32_768, 40_000])
@pytest.mark.parametrize("reach_samples", [256, 4096])
def test_its_output_is_as_long_as_its_input_however_that_is_cut(samples, reach_samples):
    block, field = (
        blocks.StateTracker(reach_samples=reach_samples),
        turning(1e6)[:samples].astype(np.complex64),
    )
    found = check_chunking(block, field, rate_hz=RATE_HZ, single_items=300)
    assert abs(found) == pytest.approx(abs(TRAIN[:samples]), abs=1e-4)


def test_it_finds_a_new_state_after_darkness_and_passes_one_column_on():
    field = np.vstack([state([1, 0])[:9000], np.zeros((40_000, 2)), state([0, 1j])[:9000]]).astype(
        np.complex64
    )
    assert abs(run_block(blocks.StateTracker(), field, rate_hz=RATE_HZ)) == pytest.approx(
        abs(field).sum(axis=1), abs=1e-6
    )
    assert np.array_equal(run_block(blocks.StateTracker(), field[:, 0], rate_hz=RATE_HZ), field[:, 0])
