"""MATLAB files: version 7.3 is HDF5, version 4 is left to SciPy, and versions 5 to 7 are read here, whole.

SciPy's reader of those trusts their sizes and type codes, so that one damaged byte can crash the process.
"""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import limits, names
from .hdf5 import open_hdf5
from .raw import size_of
from .table import Contents, as_field

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], 6))
_CELL, _STRUCT = 1, 2
_COMPLEX, _LOGICAL = 0x800, 0x200
_TOO_LARGE = (
    f"MATLAB files before version 7.3 are read whole, up to a limit of {limits.MATLAB_5_BYTES} bytes "
    "uncompressed: save it with -v7.3, or with the signal alone"
)
_DAMAGED = "it is truncated, damaged, or no MATLAB file"


def open_mat(path: Path) -> Contents:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    if header.startswith(b"MATLAB 7.3") or names.format_by_content(path) == "hdf5":
        return open_hdf5(path)
    if size_of(path) > limits.MATLAB_5_BYTES:
        raise ValueError(_TOO_LARGE)
    if 0 in header[:4]:
        return _open_version_4(path)
    if header[126:] not in (b"IM", b"MI"):
        raise ValueError(_DAMAGED)
    contents, order = Contents(), "<" if header[126:] == b"IM" else ">"
    try:
        for variable in _variables(path, order):
            _add(contents, None, memoryview(variable), order, 0)
    except (struct.error, zlib.error, LookupError) as error:
        raise ValueError(f"{_DAMAGED}: {error}") from None
    return contents


def _open_version_4(path: Path) -> Contents:
    import scipy.io  # slow to import, and few runs need it

    try:
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(io.BytesIO(path.read_bytes()))
    except Exception as error:  # of almost any kind, if the file is damaged
        raise ValueError(f"{_DAMAGED}: {str(error)[:200]}") from None
    contents = Contents()
    for name, value in variables.items():
        if isinstance(value, np.ndarray):
            contents.add_array(name, value)
    return contents


def _variables(path: Path, order: str) -> Iterator[bytes]:
    """The bytes of each variable, uncompressed."""
    room, size = limits.MATLAB_5_BYTES, size_of(path)
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        for _ in range(limits.VARIABLES):
            if not (tag := file.read(8)):
                return
            kind, length = struct.unpack(f"{order}II", tag)
            if file.tell() + length > size:
                raise ValueError("it is truncated: its last variable is not whole")
            body, inflater = file.read(length), zlib.decompressobj() if kind == _COMPRESSED else None
            if inflater:
                kind, length = struct.unpack(f"{order}II", inflater.decompress(body, 8))
            if (room := room - length) < 0:
                raise ValueError(_TOO_LARGE)
            if inflater:
                body = inflater.decompress(inflater.unconsumed_tail, length + 8)
            if kind != _MATRIX or len(body) < length or (inflater and not inflater.eof):
                raise ValueError(f"{_DAMAGED}: a variable is not what its tag says")
            yield body[:length]
    raise ValueError(f"it holds more than the limit of {limits.VARIABLES} variables")


def _add(contents: Contents, name: str | None, matrix: memoryview, order: str, depth: int) -> None:
    """Add numbers, or the numbers within a cell array or a struct, whose items have no name of their own."""
    if not matrix or depth > limits.NESTING:
        return
    (flags,) = struct.unpack_from(f"{order}I", matrix, 8)
    if (kind := flags & 0xFF) not in (_CELL, _STRUCT, *_CLASSES) or flags & _LOGICAL:
        return
    parts = list(_elements(matrix, order))
    shape = np.frombuffer(parts[1][1], f"{order}u4", len(parts[1][1]) // 4).tolist()
    name = _text(parts[2][1]) if name is None else name
    if not name:  # MATLAB's own data about objects
        return
    if kind in _CLASSES:
        stored = [np.frombuffer(data, order + _STORED[code]) for code, data in parts[3:]]
        if len(stored) != 1 + bool(flags & _COMPLEX) or any(len(x) != math.prod(shape) for x in stored):
            raise ValueError(f"{_DAMAGED}: {name} does not hold what its header says")
        # MATLAB stores whole numbers in the smallest type that holds them.
        with np.errstate(all="ignore"):
            rails = [x.astype(_CLASSES[kind], copy=False) for x in stored]
        contents.add_array(
            name, (as_field(*rails) if flags & _COMPLEX else rails[0]).reshape(shape, order="F")
        )
        return
    keys, items = [""], parts[3:]
    if kind == _STRUCT:
        step = max(1, struct.unpack(f"{order}I", parts[3][1])[0])
        keys = [f".{_text(parts[4][1][i : i + step])}" for i in range(0, len(parts[4][1]), step)]
        items = parts[5:]
    for index, (_, item) in enumerate(items if keys else ()):
        place = f"[{index // len(keys)}]" if len(items) > len(keys) else ""
        _add(contents, f"{name}{place}{keys[index % len(keys)]}", item, order, depth + 1)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each element's type code and bytes. One of up to four bytes shares eight with its tag."""
    for _ in range(limits.VARIABLES):
        if not data:
            return
        code, length = struct.unpack_from(f"{order}II", data)
        start, code, length = (4, code & 0xFFFF, code >> 16) if code >> 16 else (8, code, length)
        if start + length > len(data):
            raise ValueError(f"{_DAMAGED}: a part of a variable is longer than the whole")
        yield code, data[start : start + length]
        data = data[-(-(start + length) // 8) * 8 :]


def _text(data: memoryview) -> str:
    return bytes(data[:64]).partition(b"\0")[0].decode(errors="replace")
