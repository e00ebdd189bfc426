"""Streams the lines of a text file's samples, and says which were left out."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from . import limits
from .table import Numbers
from .text_dialect import Dialect, is_blank, plain, split

_BATCH_CHARACTERS = 1 << 20
_NUMERIC = re.compile(r'\W*\d[\d\s.,;|eE+"-]*$')


def read_columns(
    path: Path, encoding: str, dialect: Dialect, first: int, notes: list[str], columns: Sequence[int], _: int
) -> Iterator[Sequence[Numbers]]:
    told: list[str] = []
    for rows in _without_empty_ends(_rows(_batches(path, encoding, first), dialect, told), told):
        yield [rows[:, i] if dialect.is_complex[i] else rows[:, i].real for i in columns]
    notes += [note for note in told if note not in notes]


def _rows(batches: Iterable[tuple[int, list[str]]], dialect: Dialect, notes: list[str]) -> Iterator[Numbers]:
    stray = None  # a line without numbers, which is a footer unless more numbers follow
    complaint = f"does not hold {len(dialect.positions)} number(s) like the others"
    count, lone_times, comments = 0, 0, set[int]()
    for start, lines in batches:
        if stray or (rows := _parse_quickly(lines, dialect)) is None:
            found: list[list[complex]] = []
            for line_number, line in enumerate(lines, start + 1):
                if is_blank(line):
                    if len(comments) < limits.COLUMNS and re.search(r"\w", line):
                        comments.add(count + len(found))
                    continue
                if (numbers := dialect.numbers(line)) and not stray:
                    found.append(numbers)
                    continue
                stray = stray or f"line {line_number}, {line[:60]!r},"
                if numbers or (_NUMERIC.match(line) and not dialect.lacks_values(line)):
                    if numbers or len(split(line, dialect.separator)) > 1:
                        raise ValueError(f"{stray} {complaint}")
                    lone_times += 1
            rows = np.array(found).reshape(-1, len(dialect.positions))
        if rows.dtype.kind == "c" and rows[:, ~np.array(dialect.is_complex)].imag.any():
            raise ValueError(f"after line {start}, a column of real numbers turns complex")
        count += len(rows)
        yield rows
    if lone_times == 1:  # more likely a line that was cut short
        raise ValueError(f"{stray} {complaint}")
    if stray:
        notes.append(f"{stray} and what follows it hold no samples, and were left out")
    edges = sorted({0, *comments, count})
    if len(edges) > 2 and len(set(np.diff(edges))) == 1 and edges[1] >= limits.COLUMNS:
        notes.append(
            f"comments divide it into {len(edges) - 1} blocks of {edges[1]} lines, "
            "which are read end to end; if they are channels, save them side by side"
        )


def _without_empty_ends(batches: Iterable[Numbers], notes: list[str]) -> Iterator[Numbers]:
    """Rows that have only NaN, beside a time, are passed on only if samples stand on both sides of them."""
    begun, waiting, dropped = False, 0, 0
    for rows in batches:
        filled = np.flatnonzero(~np.isnan(rows[:, rows.shape[1] > 2 :]).all(axis=1))
        if not len(filled):
            waiting += len(rows)
            continue
        if begun and waiting:
            yield np.broadcast_to(np.nan, (waiting, rows.shape[1]))
        dropped += 0 if begun else waiting + filled[0]
        yield rows[0 if begun else filled[0] : filled[-1] + 1]
        begun, waiting = True, len(rows) - 1 - filled[-1]
    if dropped + waiting:
        notes.append(f"{dropped + waiting} rows at its ends have NaN for values, and were left out")


def _batches(path: Path, encoding: str, skipped: int) -> Iterator[tuple[int, list[str]]]:
    """Lists of lines, each with the number of lines before it."""
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(skipped):
            file.readline()
        while text := file.read(_BATCH_CHARACTERS):
            if len(rest := file.readline(_BATCH_CHARACTERS)) == _BATCH_CHARACTERS:
                raise ValueError(f"a line after line {skipped} exceeds the limit of {len(rest)} characters")
            lines = plain(text + rest).removesuffix("\n").split("\n")
            yield skipped, lines
            skipped += len(lines)


def _parse_quickly(lines: list[str], dialect: Dialect) -> Numbers | None:
    """What `Dialect.numbers` gives for each line, if NumPy can read them all."""
    text, separator = "\n".join(lines), dialect.separator
    if separator != ",":
        text = text.replace(",", ".")
    if is_complex := any(dialect.is_complex):
        text = text.replace("i", "j")
    if separator:
        text = f"{text}\n".replace(f"{separator}\n", "\n")
    if not text.strip():
        return None
    every_cell = len(dialect.positions) == dialect.width
    try:
        rows = np.loadtxt(
            text.split("\n"),
            complex if is_complex else float,
            comments=None,
            delimiter=separator,
            usecols=None if every_cell else dialect.positions,
            ndmin=2,
            quotechar='"',
        )
    except ValueError:
        return None
    return rows if rows.shape[1] == len(dialect.positions) else None
