"""Codes from text files: an alist, a table of shifts, or the matrix written out."""

import functools
import os
import warnings
from pathlib import Path

import numpy as np

from . import alist, shift_table
from .code import Code
from .lines import Lines
from .matrix import MatrixCode, NoFreeBits
from .ones import Ones

_LARGEST_FILE_BYTES = 2**27
_TRANSPOSED = (
    "the matrix may be transposed. Set link.code_transposed, or from Python `transposed`, to true if the "
    "file has a row for each bit or lists the checks first, and else to false"
)


def from_file(path: str | os.PathLike[str], transposed: bool | None = None) -> Code:
    r"""`from_matrix` for a text file: an alist, a quasi-cyclic code's table of shifts, or zeros and ones.

    A bad file is refused with the number of its line. `transposed` says whether bits and checks have changed
    places, and is asked for if there are more checks than bits.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "small.qc")
    ...     _ = path.write_text("3 1 4\n1 -1 0\n")
    ...     from_file(path)
    <LDPC code with n=12, k=8 and 4 checks>
    """
    return read_code(Path(path), transposed)


def from_alist(path: str | os.PathLike[str]) -> Code:
    r"""`from_file` for an alist file, the usual text format for a sparse matrix.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "parity.alist")
    ...     _ = path.write_text("3 1\n1 3\n1 1 1\n3\n1\n1\n1\n1 2 3\n")
    ...     from_alist(path).encode([1, 0]).tolist()
    [1, 0, 1]
    """
    return from_file(path)


def read_code(path: Path, transposed: bool | None) -> MatrixCode:
    with path.open("rb") as file:
        content = file.read(_LARGEST_FILE_BYTES + 1)
    if len(content) > _LARGEST_FILE_BYTES:
        raise ValueError(f"{path} is too large for a code: the limit is {_LARGEST_FILE_BYTES >> 20} MiB")
    try:
        code = _code_in(content, bool(transposed))
    except NoFreeBits as error:
        raise ValueError(f"{path}, {error}, so {_TRANSPOSED}") from None
    except ValueError as error:
        raise ValueError(f"{path}, {error}") from None
    if transposed is None and (checks := code.ones.checks) > code.n:
        doubt = f"{path} has {checks} checks on {code.n} bits, of which {code.k} are free, so {_TRANSPOSED}"
        if code.has_few_free_bits:
            raise ValueError(doubt)
        warnings.warn(doubt, stacklevel=3)
    return code


@functools.lru_cache(maxsize=4)
def _code_in(content: bytes, transposed: bool) -> MatrixCode:
    """Cached by content and not by name, since a file may be edited."""
    ones = _matrix_in(Lines(content))
    return MatrixCode(Ones.at(ones.bits, ones.rows, ones.checks) if transposed else ones)


def _matrix_in(lines: Lines) -> Ones:
    """The kinds differ in the lengths of their first lines."""
    first, second, third = map(lines.peek, range(3))
    if len(first) == 3 and len(second) == 2 and first[0] == str(len(third)) != "2":
        lines.words("the sizes")
        raise lines.error(alist.NOT_BINARY)
    if len(first) == 3 and str(len(second)) in first[:2]:
        if third and len(third) != len(second) and str(len(third)) in first[:2]:
            lines.words("the sizes")
            raise lines.error(alist.NOT_BINARY)
        return shift_table.parse(lines)
    return _written_out(lines) if len(first) > 2 and len(first) == len(second) else alist.parse(lines)


def _written_out(lines: Lines) -> Ones:
    width, rows = len(lines.peek()), list[list[int]]()
    while lines:
        words = lines.words(f"the entries of row {len(rows) + 1}", width)
        try:
            row = np.array(["-1" if word == "-" else word for word in words], float)
        except ValueError:
            raise lines.error("a matrix holds zeros and ones, and nothing else") from None
        if len(others := row[(row != 0) & (row != 1)]):
            raise lines.error(
                f"a binary code's matrix holds zeros and ones, not {others[0]:g}. If this is a table of "
                "shifts, begin the file with a line of its columns, its rows and the side of a square"
            )
        rows.append(np.flatnonzero(row).tolist())
    return Ones.of_lists([row for row in rows if row], width)
