"""What the lines above a text file's numbers say: the columns' names, and perhaps the sample rate."""

import re
from collections.abc import Sequence

from .text_dialect import Dialect, number, split

_UNIT = re.compile(r"[(\[].*[)\]]|[pnuµμm]?(?:s|v|a|sec|seconds?|volts?)|sequence|a\.u\.|", re.I)
_SETTING = re.compile(
    r"(?P<name>[a-z][\w ()\[\]/µ]{0,40}?)[\s\"=:,;|]++(?P<value>\+?\d++(?:[.,]\d++)?(?:e[+-]?\d++)?)"
    r" ?(?P<unit>[a-zµμ/]*+)",
    re.I,
)


def column_names(titles: Sequence[str], dialect: Dialect) -> list[str]:
    """From the last title, and the one before if the last holds units. Without names, the positions."""
    rows = [_cells(title, dialect) for title in titles[-2:]]
    names = rows[-1] if rows else None
    if len(rows) == 2 and rows[0] and names and all(_UNIT.fullmatch(cell) for cell in names):
        names = [f"{name} {unit}".strip() for name, unit in zip(rows[0], names, strict=True)]
    return [(names[index] if names else "")[:60] or str(index) for index in range(len(dialect.positions))]


def settings(titles: Sequence[str], dialect: Dialect) -> dict[str, float]:
    """Numbers with a name before them, as in `Sample rate: 40 GS/s`, or above them. A unit joins the name."""
    pairs, above = list[tuple[str, str]](), list[str]()
    for title in titles:
        cells = split(title[:2000], dialect.separator)
        pairs += zip(above, cells, strict=False)
        above = cells
        text = " ".join(cells) if dialect.separator == "," else title[:2000]
        pairs += [(f"{m['name']} {m['unit']}".strip(), m["value"]) for m in _SETTING.finditer(text)]
    values = [(name, number(value)) for name, value in pairs if number(name) is None]
    return {name: value.real for name, value in values if value is not None}


def _cells(title: str, dialect: Dialect) -> list[str] | None:
    title = title.lstrip("#%! ") if title[:1] in "#%!" else title
    cells = split(title, dialect.separator)
    if dialect.separator is None and len(cells) != dialect.width:
        cells = re.findall(r"[^\s,;]+(?: ?[(\[][^)\]]*[)\]])?", title)
        if len(cells) != dialect.width:
            return None
    return [cells[position] for position in dialect.positions] if len(cells) > dialect.positions[-1] else None
