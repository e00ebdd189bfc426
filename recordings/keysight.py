"""The .bin files of Keysight's and Rigol's oscilloscopes, streamed: one channel after the other."""

import struct
from collections import Counter
from pathlib import Path
from typing import IO, Any

import numpy as np

from . import limits
from .raw import Coding, opener_of, size_of
from .table import Contents

_SAMPLES, _SECONDS = 1, 2
_DAMAGED = "the oscilloscope's file is truncated or damaged"


def open_keysight(path: Path) -> Contents:
    contents, size, seen = Contents(), size_of(path), Counter[str]()
    with path.open("rb") as file:
        # Version 3 has 64 bits for the file's size.
        (channels,) = _numbers(file, "<8xI" if file.read(4)[2:] == b"03" else "<4xI")
        if channels > limits.VARIABLES:
            raise ValueError(f"it holds more than the limit of {limits.VARIABLES} channels and segments")
        for index in range(channels):
            start = file.tell()
            header, buffers, step, x_unit, label = _numbers(file, "<I4xI20xd8xI4x56x16s")
            file.seek(start + header)
            name = label.partition(b"\0")[0].decode(errors="replace").strip() or str(index + 1)
            name = f"CH{name}" if name.isdigit() else name
            seen[name] += 1
            name += f" segment {seen[name]}" if seen[name] > 1 else ""
            for _ in range(min(buffers, limits.VARIABLES)):
                kind, width, extent = _buffer(file)
                if extent.stop > size:
                    raise ValueError(f"it is truncated: the samples of {name} are not whole")
                if (kind, width) == (_SAMPLES, 4) and x_unit in (0, _SECONDS) and len(extent) >= 4:
                    table = Coding(np.dtype("<f4"), False).table(
                        opener_of(path), [extent[: len(extent) // 4 * 4]]
                    )
                    table.names = [name]
                    contents.tables.append(table)
                    contents.scalars[f"{name}.XInc"] = step
                else:
                    contents.skipped.append(f"{name} holds peaks, counts, logic levels or a spectrum")
    return contents


def _buffer(file: IO[bytes]) -> tuple[int, int, range]:
    """Its kind, its bytes for each point, and where they lie. The file is left behind them."""
    start = file.tell()
    header, kind, width = _numbers(file, "<Ihh")
    (length,) = _numbers(file, "<Q" if header >= 16 else "<I")
    if header < 12 or length >> 62:
        raise ValueError(_DAMAGED)
    file.seek(start + header + length)
    return kind, width, range(start + header, file.tell())


def _numbers(file: IO[bytes], layout: str) -> tuple[Any, ...]:
    if len(data := file.read(struct.calcsize(layout))) < struct.calcsize(layout):
        raise ValueError(f"{_DAMAGED}: a header is not whole")
    return struct.unpack(layout, data)
