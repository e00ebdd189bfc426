"""A sink for any stream."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .core.block import Block
from .core.errors import BlockError
from .core.ports import ANY, Array, Input


class Tap(Block):
    """Writes any stream to a file. After an interruption, the file is valid and holds the items so far."""

    path: Path
    """A name ending in .npy gets NumPy's format, and any other the raw items."""

    input = Input(ANY)

    def files_written(self) -> list[Path]:
        return [self.path]

    def start(self) -> None:
        self._items = 0
        with self._writing():
            self._file = self.path.open("wb")
            self._write_header()

    def work(self, items: Array) -> None:
        with self._writing():
            self._file.write(items.view(np.uint8).data)
        self._items += len(items)

    def close(self) -> None:
        if hasattr(self, "_file"):
            with self._writing(), self._file:
                self._write_header()

    def _write_header(self) -> None:
        # NumPy pads the header so that the length can grow in place.
        if self.path.suffix.lower() == ".npy":
            descr = np.lib.format.dtype_to_descr(self.port_type("input").dtype)
            self._file.seek(0)
            np.lib.format.write_array_header_1_0(
                self._file, {"descr": descr, "fortran_order": False, "shape": (self._items,)}
            )

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BlockError(f"cannot write {self.path}: {error.strerror or error}") from None
