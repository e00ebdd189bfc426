"""Numbers as text, the way oscilloscopes and spreadsheets save them. Columns are streamed."""

import itertools
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from . import limits, text_titles
from .raw import size_of
from .table import Contents, Numbers, Table
from .text_dialect import Dialect, dialect_of, is_blank, number, plain, split
from .text_encoding import encoding_of
from .text_lines import read_columns

_SAMPLED_LINES = 200
_WORD = re.compile(r'[" ]*[^\W\d]')


def open_text(path: Path) -> Contents:
    with path.open("rb") as file:
        encoding = encoding_of(file.read(limits.TEXT_HEAD_BYTES))
    with path.open(encoding=encoding, errors="replace") as text:
        head = text.read(limits.TEXT_HEAD_BYTES)
        lines = plain(head).split("\n")
        longest = max(lines, key=len)
        if (goes_on := bool(text.read(1))) and len(lines) > 1:
            lines.pop()
    if "\0" in head.rstrip("\0"):
        raise ValueError("it is not text; if it holds bare samples, set format = raw and sample_type")
    if by_rows := _dialect_of_row(longest):
        return _open_rows(path, encoding, by_rows)
    filled = [line for line in lines if not is_blank(line)]
    # The last lines are past the titles. Those spread before them show what a quiet stretch would hide.
    spread = filled[len(filled) // 4 : -_SAMPLED_LINES : len(filled) // _SAMPLED_LINES + 1]
    sampled = [line[:4000] for line in spread + filled[-_SAMPLED_LINES:]]
    if goes_on and not any(
        re.search(r"(?<!\w)\d[\d.,eE+-]*[ij)\" ,;|\t]*$", line) for line in sampled if len(line) < 4000
    ):
        raise ValueError(
            f"its numbers do not begin within the limit of {limits.TEXT_HEAD_BYTES} bytes of titles"
        )
    dialect = dialect_of(sampled)
    first = _first_numbers(lines, dialect)
    titles = [line for line in lines[:first] if line.strip(" \t,;|")]
    contents = Contents()
    while titles and _is_damaged(titles[-1], dialect):
        contents.notes[:] = [
            f"the line {titles.pop()[:60]!r} is neither titles nor samples, and was left out"
        ]
    read = partial(read_columns, path, encoding, dialect, first, contents.notes)
    names = text_titles.column_names(titles, dialect)
    contents.tables.append(Table(names, [*dialect.is_complex], None, read))
    # Some oscilloscopes write their settings to the left of the first samples.
    beside = lines[first : first + 30] if dialect.positions[0] else []
    contents.scalars = text_titles.settings(titles[:200] + beside, dialect)
    contents.scalars |= text_titles.channel_settings(titles[-200:], dialect, names)
    return contents


def _first_numbers(lines: Sequence[str], dialect: Dialect) -> int:
    start = _after_settings(lines, dialect)
    found = (i for i in range(start, len(lines)) if not is_blank(lines[i]) and dialect.numbers(lines[i]))
    first, second = [*itertools.islice(found, 2), len(lines), len(lines)][:2]
    cells = split(lines[first], dialect.separator) if second < len(lines) else []
    # pandas numbers the columns that have no names.
    counts = len(cells) > 1 and cells == list(map(str, range(len(cells))))
    return second if counts and re.search(r"\d[.eE]", lines[second]) else first


def _after_settings(lines: Sequence[str], dialect: Dialect) -> int:
    """Rows like `SampleRate,1e9,1e9` have numbers where samples like `,0.1,0.2` do, but begin with a word."""
    bare = (
        i
        for i, line in enumerate(lines)
        if not _WORD.match(line) and not is_blank(line) and dialect.numbers(line)
    )
    if not dialect.positions[0] or (first_bare := next(bare, None)) is None:
        return 0
    if dialect.positions[0] == 1:
        return first_bare
    # Further to the left there is room for settings beside the first samples.
    titles = (i for i in range(first_bare) if not is_blank(lines[i]) and not dialect.numbers(lines[i]))
    return max(titles, default=-1) + 1


def _is_damaged(title: str, dialect: Dialect) -> bool:
    """Whether a line above the samples is more likely one of them."""
    cells = split(title, dialect.separator)
    is_numbering = [cell for cell in cells if cell] == list(map(str, range(sum(map(bool, cells)))))
    if (
        is_blank(title)
        or is_numbering
        or re.match(r"[\" ]*(?:[^\W\d]{4}|(?:[fFtT][sS]|d[tT])\b)|x-axis", title)
        or (dialect.positions[0] and _WORD.match(title))
        or len(cells) > dialect.width
    ):
        return False
    return any(number(cell) is not None for cell in cells)


def _dialect_of_row(line: str) -> Dialect | None:
    """If this line has too many numbers to be one sample, how they are written."""
    try:
        dialect = dialect_of([line[:20_000]])
    except ValueError:
        return None
    return dialect if len(dialect.positions) > max(limits.COLUMNS, dialect.width / 2) else None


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
