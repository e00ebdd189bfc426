"""Files named .mat: MATLAB's version 7.3 is HDF5, version 4 is left to SciPy, and Octave's may be text."""

import io
import re
import warnings
from pathlib import Path

import numpy as np

from . import limits, names, octave
from .hdf5 import open_hdf5
from .matlab_5 import DAMAGED, HEADER_BYTES, TOO_LARGE, open_version_5
from .raw import size_of
from .table import Contents


def open_mat(path: Path) -> Contents:
    with path.open("rb") as file:
        header = file.read(1 << 10)
    version, order = header[124:126], {b"IM": "<", b"MI": ">"}.get(header[126:HEADER_BYTES])
    # The first releases that wrote HDF5 still said 7.0 in the header's text.
    if header.startswith((b"MATLAB 7.3", names.HDF5)) or (order and version in (b"\0\2", b"\2\0")):
        return open_hdf5(path)
    if re.match(names.OCTAVE_TEXT, header):
        return octave.open_octave(path)
    if header.startswith((b"Octave-1-", b"\x1f\x8b")):
        raise ValueError(f"Octave's binary and zipped formats are not read: {octave.ADVICE}")
    if size_of(path) > limits.MATLAB_5_BYTES:
        raise ValueError(TOO_LARGE)
    if 0 in header[:4]:
        return _open_version_4(path)
    if not order:
        raise ValueError(DAMAGED)
    return open_version_5(path, order)


def _open_version_4(path: Path) -> Contents:
    import scipy.io  # slow to import, and few runs need it

    try:
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(io.BytesIO(path.read_bytes()))
    except Exception as error:  # of almost any kind, if the file is damaged
        raise ValueError(f"{DAMAGED}: {str(error)[:200]}") from None
    contents = Contents()
    for name, value in variables.items():
        if isinstance(value, np.ndarray):
            contents.add_array(name, value)
    return contents
