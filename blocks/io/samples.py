"""Samples in a file: where they lie and how they are coded, for .npy and raw files as for SigMF."""

import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, Self

import numpy as np
from numpy.typing import NDArray

Opener = Callable[[], AbstractContextManager[IO[bytes]]]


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

    def decode(self, data: bytes, channel: int) -> NDArray[np.complex64]:
        """Integers are scaled so that full scale is 1, and unsigned ones are centred on 0."""
        numbers = np.frombuffer(data, self.number).reshape(-1, self.channels, 1 + self.is_complex)[:, channel]
        if self.number.kind in "iu":
            numbers = numbers * 2.0 ** (1 - 8 * self.number.itemsize) - (self.number.kind == "u")
        # What overflows is reported as infinity, with its offset, where it leaves the block.
        with np.errstate(over="ignore"):
            floats = np.ascontiguousarray(numbers, np.float32).ravel()
        return floats.view(np.complex64) if self.is_complex else floats.astype(np.complex64)


@dataclass(frozen=True)
class Recording:
    """A recording whose description has been read, and found to fit its data."""

    open: Opener
    coding: Coding
    extents: list[range]
    """The bytes that hold samples."""
    rate_hz: float | None = None
    sha512: str | None = None

    def chunks(self, samples: int, channel: int = 0) -> Iterator[NDArray[np.complex64]]:
        most = samples * self.coding.sample_bytes
        with self.open() as file:
            for extent in self.extents:
                file.seek(extent.start)
                for start in extent[::most]:
                    wanted = min(most, extent.stop - start)
                    if len(data := file.read(wanted)) < wanted:
                        raise ValueError(f"it is truncated at byte {start + len(data)}")
                    yield self.coding.decode(data, channel)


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


def open_raw(path: Path, coding: Coding) -> Recording:
    size = size_of(path)
    check_whole(path, size, coding)
    return Recording(opener_of(path), coding, [range(size)])


def open_npy(path: Path) -> Recording:
    """A vector of numbers, or two real columns that hold I and Q."""
    size = size_of(path)
    with path.open("rb") as file:
        try:
            old = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, by_column, dtype = read(file)
        except (ValueError, TypeError, SyntaxError, TokenError) as error:
            raise ValueError(f"{path} is truncated, or no .npy file: {str(error)[:200]}") from None
        start = file.tell()
    if dtype.kind not in "iufc":
        raise ValueError(f"{path} holds {str(dtype)[:200]}, not numbers")
    is_pairs = len(shape) == 2 and shape[1] == 2 and dtype.kind != "c" and not by_column
    if not is_pairs and (sum(length != 1 for length in shape) > 1 or min(shape, default=1) < 0):
        raise ValueError(f"{path} has shape {shape}; expected a vector, or rows of real I and Q in C order")
    count = shape[0] if is_pairs else int(np.prod(shape, dtype=object))
    coding = Coding(np.empty(0, dtype).real.dtype, is_pairs or dtype.kind == "c")
    if (found := (size - start) // coding.sample_bytes) < count:
        raise ValueError(f"{path} is truncated: it holds {found} of its {count} samples")
    return Recording(opener_of(path), coding, [range(start, start + count * coding.sample_bytes)])
