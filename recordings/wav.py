"""WAV files of integers or floats, streamed. SciPy reads 24-bit ones whole, and passes truncated ones."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import IO

import numpy as np

from . import limits
from .raw import Coding, check_whole, opener_of, size_of
from .table import Contents, Numbers

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_NUMBERS = {_PCM: {1: "u1", 2: "i2", 3: "V3", 4: "i4", 8: "i8"}, _FLOAT: {4: "f4", 8: "f8"}}
# What recorders that stream put in place of the length, and RF64 too.
_OPEN_ENDED = (0, 0x7FFFFFFF, 0xFFFFFFFF)


def open_wav(path: Path) -> Contents:
    size = size_of(path)
    with path.open("rb") as file:
        start = file.read(12)
        if start[:4] not in (b"RIFF", b"RIFX", b"RF64") or start[8:] != b"WAVE":
            raise ValueError("it is no WAV file")
        order = ">" if start[:4] == b"RIFX" else "<"
        try:
            description, length = _find_data(file, order)
            coding, rate_hz = _coding(description, order)
        except struct.error:
            raise ValueError("the WAV file is truncated or damaged: its header is not whole") from None
        first = file.tell()
    length = size - first if length in _OPEN_ENDED else length
    if first + length > size:
        raise ValueError(f"it is truncated: it holds {size - first} of its {length} bytes of samples")
    check_whole("it", length, coding)
    packed = table = coding.table(opener_of(path), [range(first, first + length)])
    if coding.number.kind == "V":

        def read(columns: Sequence[int], count: int) -> Iterator[Sequence[Numbers]]:
            for chunk in packed.read(columns, count):
                yield [_widened(numbers, order) for numbers in chunk]

        table = replace(packed, read=read)
    return Contents([table], rate_hz=rate_hz or None, only_samples=True)


def _find_data(file: IO[bytes], order: str) -> tuple[bytes, int]:
    """The format chunk and the number of bytes of samples. The file is left at the first of them."""
    chunks = {b"fmt ": b""}
    for _ in range(limits.VARIABLES):
        name, length = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            return chunks[b"fmt "], struct.unpack_from("<8xQ", chunks[b"ds64"])[
                0
            ] if b"ds64" in chunks else length
        end = file.tell() + length + length % 2
        chunks[name] = file.read(min(length, 64))
        file.seek(end)
    raise ValueError(f"the WAV file has no samples in its first {limits.VARIABLES} chunks")


def _coding(description: bytes, order: str) -> tuple[Coding, float]:
    kind, channels, rate_hz, sample_bytes = struct.unpack_from(f"{order}HHI4xH", description)
    if kind == _EXTENSIBLE:
        (kind,) = struct.unpack_from(f"{order}I", description, 24)
    if not 0 < channels <= limits.CHANNELS:
        raise ValueError(f"it has {channels} channels; the limit is 1 to {limits.CHANNELS}")
    number = _NUMBERS.get(kind, {}).get(sample_bytes // channels)
    if not number or sample_bytes % channels:
        raise ValueError(
            f"its WAV coding {kind}, with {sample_bytes} bytes a sample, is not read: save as PCM"
        )
    return Coding(np.dtype(order + number), False, channels), float(rate_hz)


def _widened(numbers: Numbers, order: str) -> Numbers:
    """24-bit integers as the upper bytes of 32-bit ones."""
    triples = np.ascontiguousarray(numbers).view(np.uint8).reshape(-1, 3)
    return np.pad(triples, ((0, 0), (1, 0) if order == "<" else (0, 1))).view(f"{order}i4").ravel()
