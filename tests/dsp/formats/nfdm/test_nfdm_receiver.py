"""The modulator and the receiver as blocks, with the field between them tampered with."""

import tracemalloc

import numpy as np
import pytest
import scipy.signal

from solitonflow import blocks
from solitonflow.dsp import fiber
from solitonflow.runtime.testing import check_chunking, run_block

pytestmark = pytest.mark.filterwarnings("ignore:lock lost|no lock|no signal")

LINK = blocks.NfdmLink(code_frame="short", design_snr_db=16)
RATE_HZ, FRAME, FRAMES = LINK.sample_rate_hz, LINK.frame_samples, 4


@pytest.fixture(scope="module")
def codewords():
    rng = np.random.default_rng(0)
    frames = rng.integers(0, 2, (FRAMES, LINK.frame_bits), np.uint8)
    return np.array([LINK.code.encode(LINK.shaping.shape(frame)) for frame in frames])


@pytest.fixture(scope="module")
def launched(codewords):
    return run_block(blocks.NfdmModulator(link=LINK), codewords.ravel())[0]


@pytest.fixture(scope="module")
def field(launched):
    return fiber.propagate(launched, RATE_HZ, LINK.fiber, seed=1)


def receive(field, codewords):
    """For each frame given: which codeword it decodes to, "lost" or "wrong". And the receiver's report."""
    block = blocks.NfdmReceiver(link=LINK)
    llrs, points = run_block(block, field.astype(np.complex64), rate_hz=RATE_HZ)
    assert np.isfinite(llrs).all() and np.isfinite(points).all()
    numbers = {codeword[: LINK.code.k].tobytes(): number for number, codeword in enumerate(codewords)}
    frames = llrs.reshape(-1, LINK.code.n)
    found = [
        numbers.get(LINK.code.decode(row).bits.tobytes(), "wrong") if row.any() else "lost" for row in frames
    ]
    return found, block.report()


def noise(count, like):
    return np.random.default_rng(count).normal(size=2 * count).view(complex) * np.std(like) / 2**0.5


def filtered(field, response):
    padded = np.pad(field, 1000)
    return np.fft.ifft(np.fft.fft(padded) * response(np.fft.fftfreq(len(padded), 1 / RATE_HZ)))[1000:-1000]


def test_neither_block_depends_on_chunking(codewords, field):
    check_chunking(blocks.NfdmModulator(link=LINK), codewords[:2].ravel())
    gappy = np.concatenate([noise(FRAME + 77, field), field[: 2 * FRAME]]).astype(np.complex64)
    llrs, _ = check_chunking(blocks.NfdmReceiver(link=LINK), gappy, rate_hz=RATE_HZ)
    assert len(llrs) == 3 * LINK.code.n


@pytest.mark.parametrize(
    ("gain", "offset_hz", "conjugated"), [(1, 0, False), (3e4j, 7e8, False), (-1e-6, -5e9, True)]
)
def test_gain_delay_frequency_and_sign_convention_are_learned(codewords, field, gain, offset_hz, conjugated):
    late = filtered(np.pad(field, (1234, 50)), lambda f: np.exp(-2j * np.pi * f * 0.37 / RATE_HZ))
    late = gain * late * np.exp(2j * np.pi * offset_hz / RATE_HZ * np.arange(len(late)))
    found, report = receive(late.conj() if conjugated else late, codewords)
    assert found == [0, 1, 2, 3]
    assert report["gain"] == pytest.approx(abs(gain), rel=0.03)
    assert report["frequency_offset_hz"] == pytest.approx(offset_hz, abs=8e6)
    assert report["dispersion_left_km"] == pytest.approx(480, abs=3)
    assert report["conjugated"] == conjugated


@pytest.mark.parametrize("length_km", [0, 500, 1100])
def test_another_length_of_fiber_is_learned(codewords, launched, length_km):
    span = LINK.fiber.model_copy(update={"length_km": length_km})
    found, report = receive(fiber.propagate(np.pad(launched, 200), RATE_HZ, span, seed=2), codewords)
    assert found == [0, 1, 2, 3]
    assert report["dispersion_left_km"] == pytest.approx(length_km - 480, abs=3)


@pytest.mark.parametrize("extra", [-4, 4])
def test_a_clock_that_is_off_by_160_ppm_is_followed(codewords, field, extra):
    padded = np.pad(field, (500, 24_500 - len(field)))
    assert receive(scipy.signal.resample(padded, len(padded) + extra), codewords)[0] == [0, 1, 2, 3]


def test_a_slow_detector_is_equalised(codewords, field):
    assert receive(filtered(field, lambda f: 1 / (1 + 1j * f / 20e9)), codewords)[0] == [0, 1, 2, 3]


@pytest.mark.parametrize("level", [0, 1])
def test_each_frames_time_of_silence_or_noise_is_one_lost_frame(codewords, field, level):
    gap = level * noise(2 * FRAME + 300, field)
    found, report = receive(
        np.concatenate([gap, field[: 2 * FRAME], gap, field[2 * FRAME :], gap]), codewords
    )
    assert found == ["lost", "lost", 0, 1, "lost", "lost", 2, 3, "lost", "lost"]
    assert (report["frames_found"], report["frames_missed"]) == (4, 6)


def test_damage_costs_only_its_own_frame(codewords, field):
    no_preamble, spiked, dark = field.copy(), field.copy(), field.copy()
    no_preamble[FRAME : FRAME + LINK.carriers.samples] = 0
    spiked[FRAME + 2000 : FRAME + 4000] *= 1e6
    dark[FRAME + 500 : 2 * FRAME] = 0
    slipped = np.delete(field, slice(FRAME + 1000, FRAME + 1200))
    assert receive(no_preamble, codewords)[0] == [0, "lost", 2, 3]
    for damaged in (spiked, dark, slipped):
        assert receive(damaged, codewords)[0] == [0, "wrong", 2, 3]


def test_a_stream_may_begin_and_end_within_a_frame(codewords, field):
    assert receive(field[FRAME // 2 : -FRAME // 2], codewords)[0] == [1, 2]
    assert receive(field[:0], codewords)[0] == []


def test_memory_is_flat_with_and_without_a_lock(field):
    block, held = blocks.NfdmFrames(link=LINK), []
    block.start()
    tracemalloc.start()
    for chunk in [field] * 3 + [0 * field] * 3:
        block.work(chunk.copy())
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held) - held[0] < 3 * FRAME * field.itemsize


def test_the_preview_shows_the_nonlinear_spectrum(field):
    block = blocks.NfdmReceiver(link=LINK)
    run_block(block, field[:FRAME], rate_hz=RATE_HZ)
    panels = block.preview()
    frequencies_ghz, b = (panels[f"Nonlinear spectrum of a burst/{axis}"] for axis in "xy")
    assert 0.8 < b.max() < 1
    assert b[np.abs(frequencies_ghz) > 16.5].mean() < 0.25 * b[np.abs(frequencies_ghz) < 16].mean()
