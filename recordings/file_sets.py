"""A recording that has a file for each channel."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from . import labels

_CHANNEL = re.compile(r"(?=([xy][_ -]?[iq]|[iq][_ -]?[xy]))", re.I)


def matching(path: Path, with_siblings: bool) -> list[Path]:
    """The files that a pattern like `scope_*.csv` stands for, or the four of which `scope_XI.csv` is one."""
    if path.exists():
        return (_siblings(path) if with_siblings else None) or [path]
    if not re.search(r"[*?]", path.name):
        return [path]
    found = sorted(other for other in path.parent.glob(path.name) if other.suffix != ".sigmf-data")
    if not found:
        raise ValueError(f"no file fits the pattern {path}")
    return [found[index] for index in labels.in_order([other.name for other in found])]


def in_order(paths: Sequence[Path], notes: list[str]) -> list[Path]:
    """As I and Q, X and Y, or XI, XQ, YI and YQ: by their names if those tell, and else as they are."""
    if len(paths) not in (1, 2, 4):
        named = ", ".join(path.name for path in paths[:12])
        raise ValueError(f"a recording has one, two or four files, not {len(paths)}: {named}")
    for order in itertools.permutations(paths):
        names = [path.stem for path in order]
        if len(names) == 2 and (labels.are_rails(*names) or labels.are_polarisations(*names)):
            return list(order)
        has_rails = len(names) == 4 and labels.are_rails(*names[:2]) and labels.are_rails(*names[2:])
        if has_rails and labels.are_polarisations(names[0], names[2]):
            return list(order)
    if len(paths) == 4:
        notes.append(
            f"{', '.join(path.name for path in paths)} were taken for XI, XQ, YI and YQ; "
            "if that is wrong, give the first as path and the others as more_paths"
        )
    return list(paths)


def _siblings(path: Path) -> list[Path] | None:
    for found in _CHANNEL.finditer(path.stem):
        flips = [
            {},
            str.maketrans("iqIQ", "qiQI"),
            str.maketrans("xyXY", "yxYX"),
            str.maketrans("iqIQxyXY", "qiQIyxYX"),
        ]
        before, after = path.name[: found.start(1)], path.name[found.end(1) :]
        four = [path.with_name(before + found[1].translate(flip) + after) for flip in flips]
        if all(other.is_file() for other in four):
            return four
    return None
