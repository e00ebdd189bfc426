"""What the lines above a text file's numbers say: the columns' names, and perhaps the sample rate."""

import re
from collections.abc import Sequence

from .scales import is_about_scale
from .text_dialect import Dialect, number, split

_UNIT = re.compile(r"[(\[].*[)\]]|[pnuµμm]?(?:s|v|a|sec|seconds?|volts?)|sequence|a\.u\.|", re.I)
_NAMING = re.compile(
    r"(?:trace|channel|signal|waveform|^) ?(?:name|label)s?$|^(?:source|channel|trace)s?$", re.I
)
_TIME = re.compile(r"(?:t|x|time|zeit|x-axis|seconds?|index|samples?)(?![a-z])", re.I)
_SETTING = re.compile(
    r"(?P<name>[a-z][\w ()\[\]/µ]{0,40}?)[\s\"=:,;|]++(?P<value>\+?\d++(?:[.,]\d++)?(?:e[+-]?\d++)?)"
    r" ?(?P<unit>[a-zµμ/]*+)",
    re.I,
)


def column_names(titles: Sequence[str], dialect: Dialect) -> list[str]:
    """From the title that names them, with the units of another. Without names, the positions."""
    rows = [(split(t, dialect.separator)[:1], cells) for t in titles[-200:] if (cells := _cells(t, dialect))]
    units = next((cells for label, cells in reversed(rows) if _are_units(label, cells)), None)
    naming = [(label, cells) for label, cells in rows if cells is not units and _are_names(label, cells)]
    labelled = [cells for label, cells in naming if _NAMING.search("".join(label))]
    last = _cells(titles[-1], dialect) if titles else None
    # Below the names may stand a row for each setting, which begins with the setting's name.
    has_labels = dialect.positions[0] or len(dialect.positions) > 2
    if naming and naming[-1][1] == last and not (has_labels and labelled and not _TIME.match(last[0])):
        names = last
    else:
        names = (labelled or [cells for _, cells in naming] or [last or []])[-1]
    names = (names or [""] * len(dialect.positions))[:]
    if units and units != names:
        names = [
            f"{name} {unit}".strip() if _UNIT.fullmatch(unit) else name
            for name, unit in zip(names, units, strict=True)
        ]
    names = [name[:60] or str(index) for index, name in enumerate(names)]
    return [f"{name}[{index}]" if names.count(name) > 1 else name for index, name in enumerate(names)]


def channel_settings(titles: Sequence[str], dialect: Dialect, names: Sequence[str]) -> dict[str, float]:
    """The scales in rows like `YInc,1e-5,2e-5`, each named after its column and its row."""
    found: dict[str, float] = {}
    for title in titles:
        label = "".join(split(title[:2000], dialect.separator)[:1])
        if is_about_scale(label) and (cells := _cells(title, dialect)):
            values = {f"{name}.{label}": number(cell) for name, cell in zip(names, cells, strict=True)}
            found |= {key: value.real for key, value in values.items() if value is not None}
    return found


def _are_units(label: Sequence[str], cells: Sequence[str]) -> bool:
    own = [cell for cell in cells if [cell] != label or not re.search("unit", cell, re.I)]
    is_horizontal = (
        re.match(r"h|x", "".join(label), re.I) and len(set(own)) == 1 and own[0].lower().endswith("s")
    )
    return any(own) and all(_UNIT.fullmatch(cell) for cell in own) and not is_horizontal


def _are_names(label: Sequence[str], cells: Sequence[str]) -> bool:
    """Whether the cells differ, and are words, or else the numbers of channels."""
    filled = [cell for cell in cells if cell]
    may_count = _NAMING.search("".join(label)) or _TIME.match("".join(label))
    are_words = all(re.match(r"\W*[^\W\d]", cell) or (may_count and cell.isdigit()) for cell in filled)
    return bool(filled) and len(set(filled)) == len(filled) >= len(cells) - 1 and are_words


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
    title = title.replace("（", "(").replace("）", ")")
    title = title.lstrip("#%! ") if title[:1] in "#%!" else title
    cells = split(title, dialect.separator)
    if dialect.separator is None and len(cells) != dialect.width:
        cells = re.findall(r"[^\s,;]+(?: ?[(\[][^)\]]*[)\]])?", title)
        if len(cells) != dialect.width:
            return None
    return [cells[position] for position in dialect.positions] if len(cells) > dialect.positions[-1] else None
