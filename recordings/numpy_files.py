"""NumPy's .npy and .npz, streamed. Arrays of objects are pickles, which can run code: they are skipped."""

import math
import warnings
from functools import partial
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any

import numpy as np

from .archives import members, open_member
from .raw import Opener, matrix_columns, opener_of, rows_of, size_of
from .table import Contents, Layout, numeric_fields, record_table


def open_npy(path: Path) -> Contents:
    contents = Contents()
    _add(contents, "", opener_of(path), size_of(path))
    return contents


def open_npz(path: Path) -> Contents:
    contents = Contents()
    for member, size in members(path, zipped=True).items():
        if member.endswith(".npy"):
            _add(contents, member.removesuffix(".npy"), partial(open_member, path, member, zipped=True), size)
    return contents


def _add(contents: Contents, name: str, opener: Opener, size: int) -> None:
    with opener() as file:
        shape, fortran_order, dtype = _header(file)
        start = file.tell()
    label, count = name or "the array", math.prod(shape)
    fields = numeric_fields(dtype)
    if dtype.hasobject or not (fields or dtype.kind in "iufc"):
        what = "Python objects, which are never unpickled" if dtype.hasobject else str(dtype)[:80]
        contents.skipped.append(f"{label} holds {what}, not numbers")
        return
    if (found := (size - start) // dtype.itemsize) < count:
        raise ValueError(f"{label} is truncated: it holds {found} of its {count} samples")
    extent = range(start, start + count * dtype.itemsize)
    if name and count == 1 and dtype.kind in "iuf":
        contents.add_array(name, next(rows_of(opener, [extent], dtype, 1)))
        return
    # A lone pair is one sample of I and Q.
    pair = shape == (1, 2) and dtype.kind != "c"
    if not (layout := Layout((1, 2), True) if pair else contents.layout_of(name, shape)):
        return
    if not fields:
        read = partial(matrix_columns, opener, extent, dtype, layout, fortran_order)
        contents.tables.append(layout.table(name, dtype.kind == "c", read))
    elif layout.shape[1] == 1:
        contents.tables.append(record_table(name, dtype, count, partial(rows_of, opener, [extent], dtype)))


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of files from Python 2, and of odd escapes
            old = np.lib.format.read_magic(file) == (1, 0)
            read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
            shape, fortran_order, dtype = read(file)
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError) as error:
        raise ValueError(f"it is truncated, or no NumPy file: {str(error)[:200]}") from None
    if min(shape, default=0) < 0:
        raise ValueError(f"it is damaged: no array has shape {shape}")
    return shape, fortran_order, dtype
