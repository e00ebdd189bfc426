"""A user's points, labels and probabilities from a NumPy, MATLAB or text file."""

import io
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .alphabet import Alphabet

Columns = dict[str, NDArray[Any]]

_LARGEST_BYTES = 16 << 20
_NAMES = {
    "i": r"i|re|real|realpart|inphase",
    "q": r"q|im|imag|imaginary|imaginarypart|quadrature",
    "probabilities": r"p|px|pmf|priors?|probs?|probability|probabilities",
    "labels": r"labels?|labell?ing|bits|bitmap|mapping",
    "points": r"points?|constellation|const|symbols?|alphabet|[csxz]",
    "number": r"|index|n|k|no|number",
}
_HOW = "name the columns or variables I and Q, or points; and label and probability, if there are such"


def read_alphabet(path: Path) -> Alphabet:
    """Raises ValueError, with the file's name, for what it cannot read beyond doubt."""
    try:
        if path.stat().st_size > _LARGEST_BYTES:
            raise ValueError(
                f"it is larger than the {_LARGEST_BYTES >> 20} MiB that a constellation may take"
            )
        return _alphabet(_columns(path.read_bytes()), path.name)
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path.name}: {error}") from None


def _columns(content: bytes) -> Columns:
    if not content.startswith((b"\x93NUMPY", b"PK", b"MATLAB", b"\x89HDF")):
        return _of_text(content)
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError("it is an HDF5 file: save it with -v7, or as .npy or CSV")
    try:
        if content.startswith(b"MATLAB"):
            from scipy.io import loadmat

            found = {
                k: v for k, v in loadmat(io.BytesIO(content), simplify_cells=True).items() if k[0] != "_"
            }
        else:
            loaded = np.load(io.BytesIO(content))
            found = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:
        raise ValueError(f"it is damaged, or holds Python objects ({error})") from None
    return _of_variables(found)


def _of_variables(found: Mapping[str, Any]) -> Columns:
    if len(found) == 1:
        [only] = found.values()
        if isinstance(only, dict):
            return _of_variables(only)
        if names := np.asarray(only).dtype.names:
            return _of_variables({name: only[name] for name in names})
    arrays = {name: np.squeeze(value) for name, value in found.items() if np.size(value) > 1}
    if len(arrays) == 1:
        return _unnamed(*arrays.values())
    columns = _named(arrays)
    return columns | _unnamed(columns.pop("points")) if "points" in columns else columns


def _of_text(content: bytes) -> Columns:
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    if "\0" in text:
        raise ValueError("it is no .npy, .npz, .mat or text file")
    lines = [line.strip(" ") for line in text.replace("−", "-").splitlines() if re.search(r"\w", line)]
    last = next((line for line in reversed(lines) if line[0] not in "#%"), "")
    separator = next((each for each in ";\t," if each in last), r"\s+")
    header: list[str] = []
    rows: list[list[str]] = []
    for line in lines:
        cells = [cell.strip(" \"'") for cell in re.split(separator, line.lstrip("#% ").rstrip(";,\t"))]
        if line[0] not in "#%" and all(_number(cell) is not None for cell in cells):
            rows.append(cells)
        elif not rows:
            header = cells
        elif line[0] not in "#%":
            raise ValueError(f"the row {line[:60]!r} holds something other than numbers")
    if len(widths := {len(row) for row in rows}) != 1:
        raise ValueError("its rows differ in length" if rows else "it holds no rows of numbers")
    if len(header) in widths and any(_meaning(name) for name in header if name):
        return _named(dict(zip(header, np.array(rows).T, strict=True)))
    if len(header) in widths and len(header) > 1:
        raise ValueError(f"cannot tell what {', '.join(header)} are: {_HOW}")
    return _unnamed(_numbers(np.array(rows)))


def _number(cell: str) -> complex | None:
    try:
        return complex(re.sub(r"[ij]\)?$", "j", cell.lower().lstrip("(").replace(",", ".").replace(" ", "")))
    except ValueError:
        return None


def _numbers(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "U":
        values = np.array([_number(cell) for cell in values.ravel().tolist()]).reshape(values.shape)
    if values.dtype.kind not in "iufc":
        raise ValueError("it holds something other than numbers")
    return values if values.imag.any() else values.real


def _meaning(name: str) -> str | None:
    word = re.sub(r"\(.*\)|\[.*\]|[\W_]", "", name.lower())
    return next((meaning for meaning, pattern in _NAMES.items() if re.fullmatch(pattern, word)), None)


def _named(arrays: Columns) -> Columns:
    plane = {"x": "i", "y": "q"} if {"x", "y"} <= {name.lower() for name in arrays} else {}
    columns: Columns = {}
    for name, values in arrays.items():
        meaning = plane.get(name.lower()) or _meaning(name)
        if not meaning and np.iscomplexobj(values):
            meaning = "points"
        if not meaning or meaning in columns:
            raise ValueError(f"cannot tell what {name!r} is: {_HOW}")
        columns[meaning] = values
    return columns


def _unnamed(table: NDArray[Any]) -> Columns:
    """The points, as one complex column or two real ones, and then perhaps their probabilities."""
    table = _numbers(np.squeeze(table))
    if table.ndim < 2:
        return {"points": np.atleast_1d(table)}
    if table.ndim == 2:
        rows = table if len(table) < table.shape[1] and table.shape != (2, 3) else table.T
        names = ("points", "probabilities") if np.iscomplexobj(rows) else ("i", "q", "probabilities")
        is_share = len(rows) < len(names) or (np.abs(rows[-1]) <= 1).all()
        if len(rows) <= len(names) and is_share:
            return dict(zip(names, rows, strict=False))
    raise ValueError(
        f"its table of shape {table.shape} is not I, Q and perhaps probabilities that add up to 1: {_HOW}"
    )


def _alphabet(columns: Columns, name: str) -> Alphabet:
    labels = columns.pop("labels", None)
    values = {key: _numbers(each) for key, each in columns.items()}
    if {"i", "q"} <= values.keys() and values["i"].shape == values["q"].shape:
        points = values["i"] + 1j * values["q"]
    elif "points" in values:
        points = values["points"]
    else:
        raise ValueError(f"it has no points, or not as many of I as of Q: {_HOW}")
    probabilities = values.get("probabilities")
    if probabilities is not None and np.iscomplexobj(probabilities):
        raise ValueError("the probabilities must be real numbers")
    alphabet = Alphabet(points, probabilities, name)
    if labels is None:
        return alphabet
    order = np.argsort(_label_numbers(labels, len(points)))
    return Alphabet(alphabet.points[order], alphabet.probabilities[order], name)


def _label_numbers(labels: NDArray[Any], count: int) -> NDArray[Any]:
    """Labels are numbers from 0 or from 1, words of bits, or rows of bits."""
    numbers = _numbers(labels).real
    if numbers.ndim == 2:
        rows = numbers if len(numbers) == count else numbers.T
        readings = [rows @ (1 << np.arange(rows.shape[1])[::-1])]
    else:
        # A spreadsheet drops the zeros in front of a word of bits.
        words = [f"{number:.0f}" for number in numbers]
        readings = [
            numbers,
            numbers - 1,
            np.array([int(w, 2) if set(w) <= {"0", "1"} else -1 for w in words]),
        ]
    for reading in readings:
        if np.array_equal(np.sort(reading), np.arange(count)):
            return np.asarray(reading)
    raise ValueError(f"the labels must hold each of 0 to {count - 1} once, as numbers or as words of bits")
