"""The frame that carries payload bits, and the scrambler that whitens it.

A frame is, most significant bit first: its number (40 bits), the payload's length in bits divided by
65,536 (7), a flag on the last frame (1), the rest of that length (16), the payload padded with zeros,
and the CRC-32 of all that.
"""

import hashlib
import zlib
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Bits = NDArray[np.uint8]

HEADER_BITS = 64
CRC_BITS = 32
_NUMBER_BITS = 40

STATUS = np.dtype(
    [
        ("number", np.int64),  # from the header; meaningless unless intact
        ("payload_bits", np.int32),  # how many bits the deframer gave out for this frame
        ("intact", np.bool_),
        ("last", np.bool_),
    ]
)


class Frame(NamedTuple):
    number: int
    last: bool
    payload: Bits
    intact: bool = True


def capacity_bits(frame_bits: int) -> int:
    """The most payload that a frame holds, in whole bytes so that a byte never spans two frames."""
    capacity = (frame_bits - HEADER_BITS - CRC_BITS) // 8 * 8
    if not 0 < capacity < 2**23:
        raise ValueError(
            f"a frame of {frame_bits} bits leaves {capacity} for payload after its header and CRC; "
            f"it must leave 8 to {2**23 - 8}"
        )
    return capacity


def pack(frame: Frame, frame_bits: int) -> Bits:
    length = len(frame.payload)
    if length > capacity_bits(frame_bits):
        raise ValueError(f"{length} payload bits do not fit a frame of {frame_bits}")
    header = (
        (frame.number % 2**_NUMBER_BITS) << 24 | (length >> 16) << 17 | frame.last << 16 | length & 0xFFFF
    )
    bits = np.zeros(frame_bits, np.uint8)
    bits[:HEADER_BITS] = _to_bits(header, HEADER_BITS)
    bits[HEADER_BITS : HEADER_BITS + length] = frame.payload
    bits[-CRC_BITS:] = _crc(bits[:-CRC_BITS])
    return bits


def unpack(bits: Bits) -> Frame:
    """Read a frame. A damaged one gives its whole payload field, since its length cannot be trusted."""
    header = int.from_bytes(np.packbits(bits[:HEADER_BITS]).tobytes())
    length, capacity = (header >> 17 & 0x7F) << 16 | header & 0xFFFF, capacity_bits(len(bits))
    intact = length <= capacity and np.array_equal(_crc(bits[:-CRC_BITS]), bits[-CRC_BITS:])
    payload = bits[HEADER_BITS : HEADER_BITS + (length if intact else capacity)]
    return Frame(header >> 24, intact and bool(header >> 16 & 1), payload, intact)


def scramble(bits: Bits) -> Bits:
    """Add a fixed pseudo-random sequence; its own inverse.

    The sequence restarts in every frame, so that each frame can be read alone.
    """
    return bits ^ _sequence(len(bits))


@lru_cache(maxsize=8)
def _sequence(length: int) -> Bits:
    stream = hashlib.shake_256(b"solitonflow scrambler").digest(-(-length // 8))
    return np.unpackbits(np.frombuffer(stream, np.uint8), count=length)


def _crc(bits: Bits) -> Bits:
    return _to_bits(zlib.crc32(np.packbits(bits).tobytes()), CRC_BITS)


def _to_bits(value: int, width: int) -> Bits:
    return np.unpackbits(np.frombuffer(value.to_bytes(width // 8), np.uint8))
