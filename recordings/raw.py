"""Samples packed one after another, as in raw, SigMF and WAV files."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from . import names
from .table import Contents, Layout, Numbers, Table, as_field

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_CHUNK_BYTES = 4 << 20
# A word that is padded with zeros, or the length that SCPI puts before a block of data.
_HEADER = re.compile(rb"((?<![ -~])[A-Z][A-Za-z]{2}[ -~]{5,64}(?=\0{4})|^#[4-9]\d{4,9})")


@dataclass(frozen=True)
class Coding:
    """A sample is one number or an I/Q pair. The samples of several channels take turns."""

    number: np.dtype[Any]
    is_complex: bool
    channels: int = 1

    @classmethod
    def named(cls, name: str, channels: int = 1) -> Self:
        """From a SigMF type name."""
        match = re.fullmatch(r"([cr])(f32|f64|[iu](?:8|16|32))(?:_([lb]e))?", name.strip().lower())
        if not match:
            raise ValueError(
                f"unknown sample type {name[:40]!r}; expected one like cf32_le, ci16_be, rf64_le or cu8"
            )
        size = int(match[2][1:]) // 8
        if size > 1 and not match[3]:
            raise ValueError(f"the sample type {name!r} does not give its byte order: add _le or _be")
        order = ">" if match[3] == "be" else "<"
        return cls(np.dtype(f"{order}{match[2][0]}{size}"), match[1] == "c", channels)

    @property
    def sample_bytes(self) -> int:
        """Of one sample of all channels."""
        return self.number.itemsize * (1 + self.is_complex) * self.channels

    def table(self, opener: Opener, extents: Sequence[range]) -> Table:
        """The channels of the samples that lie in these ranges of bytes."""
        row = np.dtype((self.number, (self.channels, 1 + self.is_complex)))

        def read(columns: Sequence[int], count: int) -> Iterator[Sequence[Numbers]]:
            for rows in rows_of(opener, extents, row, count):
                yield [self._decode(rows[:, column]) for column in columns]

        length = sum(map(len, extents)) // self.sample_bytes
        return Table(list(map(str, range(self.channels))), [self.is_complex] * self.channels, length, read)

    def _decode(self, numbers: Numbers) -> Numbers:
        if not self.is_complex:
            return numbers[:, 0]
        if self.number == np.float32:
            return np.ascontiguousarray(numbers).view(np.complex64).ravel()
        return as_field(numbers[:, 0], numbers[:, 1])


def rows_of(opener: Opener, extents: Sequence[range], row: np.dtype[Any], count: int) -> Iterator[Numbers]:
    """Up to `count` rows at a time."""
    most = max(1, min(count, _CHUNK_BYTES // row.itemsize)) * row.itemsize
    with opener() as file:
        for extent in extents:
            file.seek(extent.start)
            for start in extent[::most]:
                wanted = min(most, extent.stop - start)
                if len(data := file.read(wanted)) < wanted:
                    raise ValueError(f"it is truncated at byte {start + len(data)}")
                yield np.frombuffer(data, row)


def matrix_columns(
    opener: Opener,
    extent: range,
    number: np.dtype[Any],
    layout: Layout,
    fortran_order: bool,
    columns: Sequence[int],
    count: int,
) -> Iterator[Sequence[Numbers]]:
    """Some channels of the matrix in these bytes, up to `count` samples at a time."""
    width = layout.shape[layout.in_columns]
    if layout.in_columns != fortran_order:
        for rows in rows_of(opener, [extent], np.dtype((number, (width,))), count):
            yield [rows[:, column] for column in columns]
    else:
        each = len(extent) // width
        parts = [extent[column * each : (column + 1) * each] for column in columns]
        yield from zip(*(rows_of(opener, [part], number, count) for part in parts), strict=True)


def opener_of(path: Path) -> Opener:
    return lambda: path.open("rb")


def size_of(path: Path) -> int:
    if not path.exists():
        raise ValueError(f"{path} does not exist")
    if not path.is_file():
        raise ValueError(f"{path} is {'a folder' if path.is_dir() else 'a pipe or a device'}, not a file")
    with path.open("rb"):  # for the sake of its error, if reading is not permitted
        return path.stat().st_size


def check_whole(name: object, size_bytes: int, coding: Coding) -> None:
    if size_bytes <= 0:
        raise ValueError(f"{name} is empty or truncated: it holds no samples")
    if size_bytes % coding.sample_bytes:
        raise ValueError(
            f"{name} is truncated, or has another sample type: "
            f"{size_bytes} bytes are no whole number of {coding.sample_bytes}-byte samples"
        )


def open_raw(path: Path, sample_type: str | None, polarisations: int) -> Contents:
    """The type is `sample_type`, or else what the suffix says, or else complex64. X and Y take turns."""
    known = sample_type or names.SAMPLE_TYPES.get(path.suffix.lower())
    coding, size = Coding.named(known or "cf32_le"), size_of(path)
    if polarisations == 2:
        coding = replace(coding, channels=2 if coding.is_complex else 4)
    contents = Contents([coding.table(opener_of(path), [range(size)])], only_samples=True)
    with path.open("rb") as file:
        header = _HEADER.search(file.read(512))
    if header:
        contents.notes.append(
            f"it begins with text, {header[1][:40].decode()!r}, so it may be an instrument's own format; "
            "its header was read as samples"
        )
    guess = (
        "so cf32_le (complex64) was assumed: set sample_type to that, or to one like ci16_le, ci8 or cf64_le"
    )
    try:
        check_whole("it", size, coding)
        if not known and not np.isfinite(next(contents.tables[0].read([0], 1 << 16))[0]).all():
            raise ValueError("it seems to hold NaN or infinity")
    except ValueError as error:
        raise ValueError(
            f"{error}; it does not say its sample type, {guess}" if not known else error
        ) from None
    if not known:
        contents.notes.append(f"it does not say its sample type, {guess}")
    return contents
