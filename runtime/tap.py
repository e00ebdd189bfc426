"""A sink for any stream."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .array_files import WRITERS, RawWriter, is_foreign
from .core.block import Block
from .core.errors import BlockError
from .core.ports import ANY, Array, Input
from .core.values import FileToWrite


class Tap(Block):
    """Writes any stream to a file. After an interruption, the file is valid and holds the items so far."""

    path: FileToWrite
    """A name ending in .npy, .npz, .mat, .csv, .tsv or .txt gets that format, and any other the raw items."""

    input = Input(ANY)

    def files_written(self) -> list[Path]:
        return [self.path]

    def check(self) -> None:
        suffix, dtype = self.path.suffix.lower(), self.port_type("input").dtype.base
        if is_foreign(self.path) or re.fullmatch(r"\.(wave?|h5|hdf5?|sigmf.*)", suffix):
            raise ValueError(f"a tap cannot write {suffix}: end the name in {', '.join(WRITERS)} or .raw")
        # Suffixes like .cs16 and .f32 name the type of a raw file's items.
        if typed := re.fullmatch(r"\.(?:([cr]?)([fsiu])|([fs])(c))(8|16|32|64)", suffix):
            kind, is_complex = (typed[2] or typed[3]).replace("s", "i"), "c" in (typed[1], typed[4])
            part = np.empty(0, dtype).real.dtype
            if (kind, is_complex, int(typed[5])) != (part.kind, dtype.kind == "c", 8 * part.itemsize):
                raise ValueError(
                    f"this stream holds {dtype}, not what {suffix} says: end the name in .raw or .npy"
                )

    def start(self) -> None:
        writer = WRITERS.get(self.path.suffix.lower(), RawWriter)
        with self._writing():
            self._file = self.path.open("wb")
            self._writer = writer(self._file, self.port_type("input").dtype, self.input_rate_hz, self.path)

    def work(self, items: Array) -> None:
        with self._writing():
            self._writer.write(items)

    def close(self) -> None:
        if hasattr(self, "_file"):
            with self._writing(), self._file:
                if hasattr(self, "_writer"):
                    self._writer.finish(self.path)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise BlockError(f"cannot write {self.path}: {error.strerror or error}") from None
