"""A sink for any stream."""

import re
from pathlib import Path

import numpy as np

from .array_files import WRITERS, RawWriter, is_foreign
from .core.block import Block
from .core.errors import BlockError
from .core.ports import ANY, Array, Input
from .core.values import FileToWrite
from .draft import Draft, writing


class Tap(Block):
    """Writes any stream to a file. After an interruption, the file is valid and holds the items so far.

    An existing file stays as it is if writing fails, or if the run is cut short before any item comes.
    """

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
        self._replaces = False
        with writing(self.path, BlockError):
            self._draft = Draft(self.path)
            item = self.port_type("input").dtype
            self._writer = writer(self._draft.file, item, self.input_rate_hz, self.path)

    def work(self, items: Array) -> None:
        self._replaces |= len(items) > 0
        try:
            with writing(self.path, BlockError):
                self._writer.write(items)
        except BlockError:
            self._replaces = False
            raise

    def flush(self) -> None:
        self._replaces = True

    def close(self) -> None:
        if not hasattr(self, "_draft"):
            return
        try:
            if hasattr(self, "_writer") and (self._replaces or not self.path.is_file()):
                with writing(self.path, BlockError):
                    self._writer.finish(self.path)
                    # A stop must be quick, so it does not wait for the disk.
                    self._draft.finish(durably=not self.interrupted)
                    self._draft.publish(self.path)
        finally:
            self._draft.discard()
