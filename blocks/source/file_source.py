"""A file as payload."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block, BlockError, Output
from ..streams import BITS

_CHUNK_BYTES = 4096


class FileSource(Block):
    """The bytes of a file, most significant bit first."""

    path: Path
    """The file to send."""
    output = Output(BITS)

    def files_read(self) -> list[Path]:
        return [self.path]

    def check(self) -> None:
        if not self.path.exists():
            raise ValueError(f"{self.path} does not exist")
        if self.path.is_dir():
            raise ValueError(f"{self.path} is a folder, not a file")
        if not os.access(self.path, os.R_OK):
            raise ValueError(f"no permission to read {self.path}")

    def generate(self) -> Iterator[NDArray[np.uint8]]:
        try:
            with self.path.open("rb") as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield np.unpackbits(np.frombuffer(chunk, np.uint8))
        except OSError as error:
            raise BlockError(f"cannot read {self.path}: {error.strerror}") from error
