"""The text that Octave's `save` writes by default, whatever the file's name. It is read whole."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import limits
from .raw import size_of
from .table import Contents

ADVICE = "in Octave, save it with `save -v7`"

_NUMERIC = re.compile(r"(?:global )?(?:float )?(complex )?(?:(u?int(?:8|16|32|64)) )?(?:matrix|scalar)")
_KEY = re.compile(r"^[#%] (\w+): *(.*?)\s*$", re.M)

Entries = Iterator[str]


def open_octave(path: Path) -> Contents:
    if size_of(path) > limits.TEXT_IN_ROWS_BYTES:
        raise ValueError(
            f"Octave's text is read whole, up to a limit of {limits.TEXT_IN_ROWS_BYTES} bytes: {ADVICE}"
        )
    contents = Contents()
    entries = iter(re.split(r"^(?=[#%] name: )", path.read_text("latin-1"), flags=re.M)[1:])
    try:
        for entry in entries:
            _add(contents, "", entry, entries, 0)
    except (LookupError, OverflowError, StopIteration):
        raise ValueError(f"Octave's text is truncated or damaged: {ADVICE}") from None
    return contents


def _add(contents: Contents, within: str, entry: str, following: Entries, depth: int) -> None:
    """The fields of a struct and the items of a cell array are the entries that follow its own."""
    keys = dict(_KEY.findall(entry[:2000]))
    own = "" if keys["name"] == "<cell-element>" else keys["name"]
    name, kind = f"{within}.{own}" if within and own else within or own, keys["type"]
    body = re.sub(r"(?m)^[#%].*", "", entry).strip()
    if "ndims" in keys:
        sides, _, body = body.partition("\n")
        shape, order = [int(side) for side in sides.split()], "F"
    else:
        shape, order = [int(keys.get(side, 1)) for side in ("rows", "columns")], "C"
    if kind.endswith(("struct", "cell")):
        if depth >= limits.NESTING:
            raise ValueError(limits.too_deep(name))
        count = math.prod(shape) if kind.endswith("cell") else int(keys["length"])
        for index in range(count):
            place = f"[{index}]" if kind.endswith("cell") and count > 1 else ""
            _add(contents, name + place, next(following), following, depth + 1)
    elif numeric := _NUMERIC.fullmatch(kind):
        words = re.sub(r"[(),]", " ", body).replace("NA", "nan").split()
        if len(words) != math.prod(shape) * (2 if numeric[1] else 1):
            raise ValueError(
                f"Octave's text is truncated or damaged: {name} does not hold what its header says"
            )
        values = np.array(words, numeric[2] or float)
        values = values.view(complex) if numeric[1] else values
        contents.add_array(name, values.reshape(shape[::-1]).T if order == "F" else values.reshape(shape))
    else:
        contents.skipped.append(f"{name} is of Octave's type {kind[:40]!r}")
