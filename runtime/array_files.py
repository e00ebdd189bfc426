"""Writes a stream of items as it comes, in the format that a file's name asks for."""

import shutil
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from .core.ports import Array

_FOREIGN = (
    ".xls .xlsx .ods .json .xml .toml .yaml .parquet .feather .pkl .pickle .pt .png .jpg .svg .pdf .fig "
    ".zip .gz .bz2 .xz .tar .flac .mp3 .nc .tdms .wfm .wfmx .isf .trc .wv .arb .awg .sigmf-collection"
)
# The format allows 2 GiB, but the file is put together at the end, and a stop must be quick.
MAT_BYTES = 1 << 30


def is_foreign(path: Path) -> bool:
    """Whether the suffix belongs to a well-known format that is neither read nor written here."""
    return path.suffix.lower() in _FOREIGN.split()


class RawWriter:
    """The bare items. `finish` makes the file valid, and leaves it open."""

    def __init__(self, file: IO[bytes], item: np.dtype[Any], rate_hz: float | None, path: Path) -> None:
        self._file, self._item, self._rate_hz, self._path = file, item, rate_hz, path
        self._count = 0
        self._begin()

    def write(self, items: Array) -> None:
        self._file.write(np.ascontiguousarray(items).reshape(-1).view(np.uint8).data)
        self._count += len(items)

    def finish(self, path: Path) -> None:
        """`path` is the name that the file gets in the end."""

    def _begin(self) -> None:
        pass


class NpyWriter(RawWriter):
    def finish(self, path: Path) -> None:
        self._file.seek(0)
        self._begin()

    def _begin(self) -> None:
        # NumPy pads the header so that the length can grow in place.
        descr, shape = np.lib.format.dtype_to_descr(self._item.base), (self._count, *self._item.shape)
        np.lib.format.write_array_header_1_0(
            self._file, {"descr": descr, "fortran_order": False, "shape": shape}
        )


class NpzWriter(NpyWriter):
    """The arrays `samples` and, if they have one, `sample_rate_hz`. Until the end they wait on the disk."""

    def __init__(self, file: IO[bytes], item: np.dtype[Any], rate_hz: float | None, path: Path) -> None:
        self._target, self._rate = file, {"sample_rate_hz": rate_hz} if rate_hz else {}
        super().__init__(tempfile.TemporaryFile(dir=path.resolve().parent), item, rate_hz, path)  # noqa: SIM115

    def finish(self, path: Path) -> None:
        with self._file:
            super().finish(path)
            self._file.flush()
            self._assemble()

    def _assemble(self) -> None:
        self._file.seek(0)
        with zipfile.ZipFile(self._target, "w") as archive:
            with archive.open("samples.npy", "w", force_zip64=True) as member:
                shutil.copyfileobj(self._file, member, 1 << 20)
            for name, value in self._rate.items():
                with archive.open(f"{name}.npy", "w") as member:
                    np.save(member, value)


class MatWriter(NpzWriter):
    """The same for MATLAB 5, as a column. Items that have fields give a variable for each."""

    def write(self, items: Array) -> None:
        if (self._count + len(items)) * self._item.itemsize > MAT_BYTES:
            raise OSError(f"a .mat file takes up to {MAT_BYTES} bytes: use .npy for more")
        super().write(items)

    def _begin(self) -> None:
        import scipy.io  # slow to import, so not left until the end, which may be a hurried one

        self._save = scipy.io.savemat
        super()._begin()

    def _assemble(self) -> None:
        items: Array = np.empty(0, self._item)
        if self._count:
            items = np.memmap(self._file, self._item, "r", self._file.tell(), (self._count,))
        arrays = {name: items[name] for name in self._item.names or ()} or {"samples": items}
        self._save(self._target, arrays | self._rate, oned_as="column")


class TextWriter(RawWriter):
    """Titles, then a line for each item: its time if it has a rate, and complex values as I and Q."""

    def write(self, items: Array) -> None:
        for start in range(0, len(items), 1 << 14):
            columns = [column for _, column in self._columns(items[start : start + (1 << 14)])]
            # As many digits as give each number back.
            styles = ["%d" if x.dtype.kind in "biu" else "%.9g" if x.itemsize <= 4 else "%r" for x in columns]
            line = self._separator.join(styles) + "\n"
            rows = zip(*(column.tolist() for column in columns), strict=True)
            self._file.write("".join(line % row for row in rows).encode())
            self._count += len(columns[0])

    def _begin(self) -> None:
        self._separator = "\t" if self._path.suffix.lower() in (".tsv", ".txt") else ","
        titles = [title for title, _ in self._columns(np.empty(0, self._item))]
        self._file.write(f"{self._separator.join(titles)}\n".encode())

    def _columns(self, items: Array) -> Iterator[tuple[str, Array]]:
        if self._rate_hz:
            yield "time_s", (self._count + np.arange(len(items))) / self._rate_hz
        yield from _flattened("", items)


def _flattened(title: str, items: Array) -> Iterator[tuple[str, Array]]:
    if items.ndim > 1:
        parts = {str(index): items[:, index] for index in range(items.shape[1])}
    elif items.dtype.kind == "c":
        parts = {"I": items.real, "Q": items.imag}
    else:
        parts = {name: items[name] for name in items.dtype.names or ()}
    if not parts:
        yield title or "value", items
    for name, part in parts.items():
        yield from _flattened(f"{title}_{name}" if title else name, part)


WRITERS: dict[str, type[RawWriter]] = {
    ".npy": NpyWriter,
    ".npz": NpzWriter,
    ".mat": MatWriter,
    **dict.fromkeys((".csv", ".tsv", ".txt"), TextWriter),
}
