import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp.frames import framing, gray

seeded = settings(derandomize=True, deadline=None)


@st.composite
def frames(draw):
    frame_bits = draw(st.integers(104, 3000))
    length = draw(st.integers(0, framing.capacity_bits(frame_bits)))
    payload = np.random.default_rng(draw(st.integers(0, 2**32))).integers(0, 2, length, np.uint8)
    return framing.Frame(draw(st.integers(0, 2**40 - 1)), draw(st.booleans()), payload), frame_bits


@seeded
@given(frames())
def test_a_frame_comes_back_as_it_was(case):
    frame, frame_bits = case
    sent = framing.scramble(framing.pack(frame, frame_bits))
    back = framing.unpack(framing.scramble(sent))
    assert (back.number, back.last, back.intact) == (frame.number, frame.last, True)
    assert np.array_equal(back.payload, frame.payload)


@seeded
@given(frames(), st.sets(st.integers(0, 103), min_size=1, max_size=3), st.integers(0, 3000))
def test_a_few_wrong_bits_anywhere_are_noticed(case, wrong, shift):
    frame, frame_bits = case
    bits = framing.pack(frame, frame_bits)
    bits[(np.array(list(wrong)) + shift) % frame_bits] ^= 1
    back = framing.unpack(bits)
    assert not back.intact and not back.last
    assert len(back.payload) == framing.capacity_bits(frame_bits)


def test_the_layout_is_as_documented_so_that_old_recordings_stay_readable():
    payload = np.unpackbits(np.frombuffer(b"hi", np.uint8))
    head = bytes([0, 0, 0, 1, 2, 1, 0, 16]) + b"hi\0\0"
    packed = np.packbits(framing.pack(framing.Frame(258, True, payload), 128)).tobytes()
    assert packed == head + zlib.crc32(head).to_bytes(4)


def test_too_much_payload_is_refused():
    with pytest.raises(ValueError, match="do not fit"):
        framing.pack(framing.Frame(0, False, np.zeros(40, np.uint8)), 128)


def test_scrambled_zeros_look_random():
    signs = 1 - 2.0 * framing.scramble(np.zeros(50_000, np.uint8))
    correlation = [np.mean(signs[lag:] * signs[:-lag]) for lag in range(1, 65)]
    assert max(abs(signs.mean()), *np.abs(correlation)) < 4.5 / np.sqrt(len(signs))


@pytest.mark.parametrize("width", range(1, 7))
def test_neighbouring_gray_labels_differ_in_one_bit_and_can_be_read_back(width):
    symbols = np.arange(2**width, dtype=np.uint8)
    bits = gray.to_bits(symbols, width)
    assert (np.diff(bits.reshape(-1, width), axis=0) != 0).sum(axis=1).tolist() == [1] * (2**width - 1)
    assert np.array_equal(gray.to_symbols(bits, width), symbols)
