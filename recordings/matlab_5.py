"""MATLAB files of versions 5 to 7, streamed, whether compressed or not.

SciPy's reader takes them whole, and trusts their sizes and type codes, so that one damaged byte can crash it.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, cast

import numpy as np

from . import limits
from .raw import Opener, matrix_columns, opener_of, size_of
from .table import Contents, Layout, Numbers, as_field

HEADER_BYTES = 128
DAMAGED = "it is truncated, damaged, or no MATLAB file"
TOO_LARGE = (
    f"MATLAB files before version 7.3 are read up to a limit of {limits.MATLAB_5_BYTES} bytes "
    "uncompressed: save it with -v7.3, or with the signal alone"
)

_MATRIX, _COMPRESSED = 14, 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_CELL, _STRUCT = 1, 2
_COMPLEX, _LOGICAL = 0x800, 0x200
_PIECE_BYTES = 1 << 18


def open_version_5(path: Path, order: str) -> Contents:
    contents, room, size = Contents(), limits.MATLAB_5_BYTES, size_of(path)
    with path.open("rb") as file:
        start = HEADER_BYTES
        for _ in range(limits.VARIABLES):
            if start >= size:
                return contents
            with _damage():
                file.seek(start)
                kind, length = struct.unpack(f"{order}II", file.read(8))
                if (end := start + 8 + length) > size:
                    raise ValueError("it is truncated: its last variable is not whole")
                is_packed = kind == _COMPRESSED
                opener = partial(_inflated, path, range(start + 8, end)) if is_packed else opener_of(path)
                with opener() as stream:
                    stream.seek(0 if is_packed else start)
                    kind, length = struct.unpack(f"{order}II", stream.read(8))
                    if (room := room - length) < 0:
                        raise ValueError(TOO_LARGE)
                    if kind != _MATRIX:
                        raise ValueError(f"{DAMAGED}: a variable is not what its tag says")
                    body = range(stream.tell(), stream.tell() + length)
                    _Variable(contents, opener, stream, order).add(None, body, 0)
                    # Inflating to the end tests the checksum.
                    if is_packed and (stream.seek(body.stop) < body.stop or len(stream.read(9)) > 8):
                        raise ValueError(f"{DAMAGED}: a variable is not what its tag says")
            start = end
    raise ValueError(f"it holds more than the limit of {limits.VARIABLES} variables")


class _Element(NamedTuple):
    code: int
    extent: range


@dataclass
class _Variable:
    """One pass over a variable, which notes where its numbers lie."""

    contents: Contents
    opener: Opener
    stream: IO[bytes]
    order: str

    def add(self, name: str | None, matrix: range, depth: int) -> None:
        """Numbers, or the numbers within a cell array or a struct, whose items have no name of their own."""
        if not matrix:
            return
        if depth > limits.NESTING:
            self.contents.skipped.append(limits.too_deep(name or ""))
            return
        parts = self._elements(matrix)
        (flags,) = struct.unpack_from(f"{self.order}I", self._bytes(next(parts)))
        if (kind := flags & 0xFF) not in (_CELL, _STRUCT, *_CLASSES) or flags & _LOGICAL:
            return
        sides = self._bytes(next(parts))
        shape = tuple(np.frombuffer(sides, f"{self.order}u4", len(sides) // 4).tolist())
        own = _text(self._bytes(next(parts)))
        if not (name := own if name is None else name):  # MATLAB's own data about objects
            return
        if kind in _CLASSES:
            self._add_numbers(name, shape, np.dtype(_CLASSES[kind]), 1 + bool(flags & _COMPLEX), parts)
            return
        keys = [""]
        if kind == _STRUCT:
            step = max(1, struct.unpack(f"{self.order}I", self._bytes(next(parts)))[0])
            fields = self._bytes(next(parts))
            keys = [f".{_text(fields[i : i + step])}" for i in range(0, len(fields), step)]
        for index, item in enumerate(parts if keys else ()):
            place = f"[{index // len(keys)}]" if math.prod(shape) > 1 else ""
            self.add(f"{name}{place}{keys[index % len(keys)]}", item.extent, depth + 1)

    def _add_numbers(
        self, name: str, shape: tuple[int, ...], kind: np.dtype[Any], rails: int, parts: Iterator[_Element]
    ) -> None:
        count, stored, held = math.prod(shape), [], []
        for part in parts:
            stored.append((part.extent, np.dtype(self.order + _STORED[part.code])))
            if len(part.extent) <= _PIECE_BYTES and count <= _PIECE_BYTES // 8:
                held.append(np.frombuffer(self._bytes(part), stored[-1][1]))
        if len(stored) != rails or any(len(extent) != count * number.itemsize for extent, number in stored):
            raise ValueError(f"{DAMAGED}: {name} does not hold what its header says")
        if held:
            self.contents.add_array(name, _joined(kind, *held).reshape(shape, order="F"))
        elif layout := self.contents.layout_of(name, shape):
            self.contents.tables.append(
                layout.table(name, rails == 2, partial(_read, self.opener, stored, kind, layout))
            )

    def _elements(self, extent: range) -> Iterator[_Element]:
        """One of up to four bytes shares eight with its tag."""
        at = extent.start
        for _ in range(limits.VARIABLES):
            if at >= extent.stop:
                return
            self.stream.seek(at)
            (code,) = struct.unpack(f"{self.order}I", self.stream.read(4))
            (length,) = (code >> 16,) if code >> 16 else struct.unpack(f"{self.order}I", self.stream.read(4))
            start = self.stream.tell()
            if start + length > extent.stop:
                raise ValueError(f"{DAMAGED}: a part of a variable is longer than the whole")
            yield _Element(code & 0xFFFF, range(start, start + length))
            at += -(-(start + length - at) // 8) * 8

    def _bytes(self, element: _Element) -> bytes:
        """Of the element that was found last, if it is small."""
        return self.stream.read(min(len(element.extent), _PIECE_BYTES))


def _read(
    opener: Opener,
    stored: Sequence[tuple[range, np.dtype[Any]]],
    kind: np.dtype[Any],
    layout: Layout,
    columns: Sequence[int],
    count: int,
) -> Iterator[Sequence[Numbers]]:
    # Both rails must come in chunks of one length, though their types may differ.
    count = min(count, _PIECE_BYTES // 8 // (1 if layout.in_columns else layout.shape[0]) * 8)
    rails = (
        matrix_columns(opener, extent, number, layout, True, columns, count) for extent, number in stored
    )
    with _damage():
        for chunks in zip(*rails, strict=True):
            yield [_joined(kind, *column) for column in zip(*chunks, strict=True)]


def _joined(kind: np.dtype[Any], *rails: Numbers) -> Numbers:
    """MATLAB stores whole numbers in the smallest type that holds them."""
    with np.errstate(all="ignore"):
        typed = [rail.astype(kind, copy=False) for rail in rails]
    return as_field(*typed) if len(typed) == 2 else typed[0]


def _text(data: bytes) -> str:
    return data[:64].partition(b"\0")[0].decode(errors="replace")


@contextmanager
def _damage() -> Iterator[None]:
    try:
        yield
    except (struct.error, zlib.error, LookupError, StopIteration) as error:
        raise ValueError(f"{DAMAGED}: {error}") from None


@contextmanager
def _inflated(path: Path, extent: range) -> Iterator[IO[bytes]]:
    with path.open("rb") as file:
        file.seek(extent.start)
        yield cast(IO[bytes], _Inflater(file, len(extent)))


class _Inflater:
    """So many compressed bytes of a file, as a file that can seek only forward."""

    def __init__(self, file: io.BufferedReader, size: int) -> None:
        self._file, self._left, self._at, self._zlib = file, size, 0, zlib.decompressobj()

    def tell(self) -> int:
        return self._at

    def seek(self, to: int) -> int:
        while self._at < to and self.read(min(to - self._at, _PIECE_BYTES)):
            pass
        return self._at

    def read(self, count: int) -> bytes:
        pieces = []
        while count and not self._zlib.eof:
            if not (packed := self._zlib.unconsumed_tail):
                packed = self._file.read(min(self._left, 1 << 16))
                self._left -= len(packed)
            pieces.append(self._zlib.decompress(packed, count))
            if not packed and not pieces[-1] and not self._zlib.eof:
                raise zlib.error("a compressed variable ends early")
            count -= len(pieces[-1])
            self._at += len(pieces[-1])
        return b"".join(pieces)
