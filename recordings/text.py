"""Numbers as text, the way oscilloscopes and spreadsheets save them. Columns are streamed."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from . import limits, text_titles
from .raw import size_of
from .table import Contents, Numbers, Table
from .text_dialect import Dialect, dialect_of, is_blank, number, plain, split
from .text_encoding import encoding_of

_BATCH_CHARACTERS = 1 << 20
_SAMPLED_LINES = 200


def open_text(path: Path) -> Contents:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(limits.TEXT_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as text:
        head = text.read(limits.TEXT_HEAD_BYTES)
        lines = plain(head).split("\n")
        longest = max(lines, key=len)
        if len(lines) > 1 and text.read(1):
            lines.pop()
    if "\0" in head.rstrip("\0"):
        raise ValueError("it is not text; if it holds bare samples, set format = raw and sample_type")
    if by_rows := _dialect_of_row(longest):
        return _open_rows(path, encoding, by_rows)
    filled = [line for line in lines if not is_blank(line)]
    # The last lines are past the titles. Those spread before them show what a quiet stretch would hide.
    spread = filled[len(filled) // 2 : -_SAMPLED_LINES : len(filled) // _SAMPLED_LINES + 1]
    dialect = dialect_of([line[:4000] for line in spread + filled[-_SAMPLED_LINES:]])
    first = _first_numbers(lines, dialect)
    titles = [line for line in lines[:first] if line.strip(" \t,;|")]
    contents = Contents()
    while titles and _is_damaged(titles[-1], dialect):
        contents.notes[:] = [
            f"the line {titles.pop()[:60]!r} is neither titles nor samples, and was left out"
        ]
    read = partial(_read, path, encoding, dialect, first, contents.notes)
    contents.tables.append(
        Table(text_titles.column_names(titles, dialect), [*dialect.is_complex], None, read)
    )
    # Some oscilloscopes write their settings to the left of the first samples.
    beside = lines[first : first + 30] if dialect.positions[0] else []
    contents.scalars = text_titles.settings(titles[:200] + beside, dialect)
    return contents


def _first_numbers(lines: Sequence[str], dialect: Dialect) -> int:
    found = (index for index, line in enumerate(lines) if not is_blank(line) and dialect.numbers(line))
    first, second = [*itertools.islice(found, 2), len(lines), len(lines)][:2]
    cells = split(lines[first], dialect.separator) if second < len(lines) else []
    # pandas numbers the columns that have no names.
    counts = len(cells) > 1 and cells == list(map(str, range(len(cells))))
    return second if counts and re.search(r"\d[.eE]", lines[second]) else first


def _is_damaged(title: str, dialect: Dialect) -> bool:
    """Whether a line above the samples is more likely one of them."""
    cells = split(title, dialect.separator)
    is_numbering = [cell for cell in cells if cell] == list(map(str, range(sum(map(bool, cells)))))
    if (
        is_blank(title)
        or is_numbering
        or re.match(r"[\" ]*[^\W\d]{4}|x-axis", title)
        or len(cells) > dialect.width
    ):
        return False
    return any(number(cell) is not None for cell in cells)


def _read(
    path: Path, encoding: str, dialect: Dialect, first: int, notes: list[str], columns: Sequence[int], _: int
) -> Iterator[Sequence[Numbers]]:
    stray = None  # a line without numbers, which is a footer unless more numbers follow
    for start, lines in _batches(path, encoding, first):
        if stray or (rows := _parse_quickly(lines, dialect)) is None:
            found = []
            for line_number, line in enumerate(lines, start + 1):
                if is_blank(line):
                    continue
                if (numbers := dialect.numbers(line)) is None:
                    stray = stray or f"line {line_number}, {line[:60]!r},"
                if stray and (numbers or re.match(r'\W*\d[\d\s.,;|eE+"-]*$', line)):
                    raise ValueError(
                        f"{stray} does not hold {len(dialect.positions)} number(s) like the others"
                    )
                if numbers:
                    found.append(numbers)
            rows = np.array(found).reshape(-1, len(dialect.positions))
        if rows.dtype.kind == "c" and rows[:, ~np.array(dialect.is_complex)].imag.any():
            raise ValueError(f"after line {start}, a column of real numbers turns complex")
        if len(rows):
            yield [rows[:, i] if dialect.is_complex[i] else rows[:, i].real for i in columns]
    if stray and (note := f"{stray} and what follows it hold no samples, and were left out") not in notes:
        notes.append(note)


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


def _dialect_of_row(line: str) -> Dialect | None:
    """If this line has too many numbers to be one sample, how they are written."""
    try:
        dialect = dialect_of([line[:20_000]])
    except ValueError:
        return None
    return dialect if len(dialect.positions) > limits.COLUMNS else None


def _open_rows(path: Path, encoding: str, dialect: Dialect) -> Contents:
    """A long line for each channel, which may begin with its name."""
    if size_of(path) > limits.TEXT_IN_ROWS_BYTES:
        raise ValueError(
            f"text with a row for each channel is read whole, up to a limit of {limits.TEXT_IN_ROWS_BYTES} "
            "bytes: save it in columns"
        )
    contents, titles = Contents(), list[str]()
    with path.open(encoding=encoding, errors="replace") as file:
        for line_number, line in enumerate(map(plain, file), 1):
            if is_blank(line[:4000]) or not _dialect_of_row(line):
                titles += [line.rstrip()] if len(titles) < 200 else []
                continue
            if len(contents.tables) >= limits.COLUMNS:
                raise ValueError(f"it has more than the limit of {limits.COLUMNS} rows and columns both")
            name = split(line[:200], dialect.separator)[0]
            if number(name) is None:
                line = line.split(dialect.separator, 1)[1]
            else:
                name = ""
            values = _parse_row(line, dialect.separator, line_number)
            contents.add_array(name or str(len(contents.tables)), values)
    contents.scalars = text_titles.settings(titles, dialect)
    return contents


def _parse_row(line: str, separator: str | None, line_number: int) -> Numbers:
    parts, start, mark = [], 0, separator or " "
    while start < len(line):
        end = line.find(mark, start + 50_000)
        end = len(line) if end < 0 else end
        cells = split(line[start:end], separator)
        values = list(map(number, cells))
        if None in values:
            raise ValueError(
                f"line {line_number} holds {cells[values.index(None)][:40]!r}, which is no number"
            )
        parts.append(np.array(values))
        start = end + 1
    return np.concatenate(parts)
