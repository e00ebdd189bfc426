"""Writes each rail of a field to a file of its own, as waveform generators load them."""

from collections.abc import Sequence
from pathlib import Path
from typing import IO

import numpy as np

from ..runtime import array_files
from ..runtime.core.ports import Array
from . import names
from .raw import Coding


def rail_files(path: Path, columns: int) -> list[Path]:
    rails = ("I", "Q") if columns == 1 else ("XI", "XQ", "YI", "YQ")
    return [path.with_stem(f"{path.stem}_{rail}") for rail in rails]


def rail_coding(path: Path) -> Coding:
    """The numbers that the suffix of a raw file asks for, and else 32-bit floats."""
    return Coding.named(names.SAMPLE_TYPES.get(path.suffix.lower(), "rf32_le"))


class _BareText(array_files.TextWriter):
    """One number on each line, and nothing else."""

    def _begin(self) -> None:
        self._separator, self._rate_hz = "", None


class RailWriter:
    def __init__(self, files: Sequence[IO[bytes]], kind: str, rate_hz: float | None, path: Path) -> None:
        self._number = rail_coding(path).number
        writer = _BareText if kind == "csv" else array_files.WRITERS.get(f".{kind}", array_files.RawWriter)
        self._writers = [writer(file, self._number, rate_hz, path) for file in files]

    def write(self, items: Array) -> None:
        rails = np.ascontiguousarray(items).view(np.float32).reshape(len(items), len(self._writers))
        with np.errstate(invalid="ignore"):
            numbers = rails.astype(self._number)
        if not np.array_equal(numbers, rails):
            raise OSError(f"the values are no whole numbers of {self._number}: set generator.bits")
        for writer, rail in zip(self._writers, numbers.T, strict=True):
            writer.write(rail)

    def finish(self, path: Path) -> None:
        for writer in self._writers:
            writer.finish(path)
