"""A flowgraph drawn in text: blocks from top to bottom, and a lane for each stream that skips some."""

from collections.abc import Mapping, Sequence

from ..runtime import Block
from ..runtime.core.block import type_name
from ..runtime.core.checks import Connection, Endpoint

# A cell's character, by the sides on which lines leave it: up, down, left, right.
_JOINS = {
    "": " ",
    "ud": "│",
    "lr": "─",
    "dr": "╭",
    "ur": "╰",
    "udr": "├",
    "dlr": "┬",
    "ulr": "┴",
    "udlr": "┼",
}


def draw(classes: Mapping[str, type[Block]], connections: Sequence[Connection]) -> str:
    """`classes` must be in the order of the signal's flow."""
    order = list(classes)
    main: dict[str, Connection] = {}
    for c in connections:
        if order.index(c.target.block) == order.index(c.source.block) + 1:
            main.setdefault(c.source.block, c)
    others = [c for c in connections if c not in main.values()]

    def stream(end: Endpoint) -> str:
        kind = str(classes[end.block].output_ports[end.port].type)
        return (
            kind if len(classes[end.block].output_ports) == 1 or end.port == kind else f"{end.port} ({kind})"
        )

    # Each stream that takes a lane gets a row of its own at either end, to carry the port's name.
    rows: list[str] = []
    ends: dict[Endpoint, list[int]] = {}
    for name, cls in classes.items():
        fed = any(c.target.block == name for c in main.values())
        for c in sorted((c for c in others if c.target.block == name), key=lambda c: -ends[c.source][0]):
            ends[c.source].append(len(rows))
            rows.append(f"▶{'┤' if fed else '╮'} {c.target.port}")
            fed = True
        kind = type_name(cls)
        rows.append(f" ■ {name}" + (f": {kind}" if kind != name.rpartition(".")[2] else ""))
        leaving = list(dict.fromkeys(c.source for c in others if c.source.block == name))
        for source in leaving:
            ends[source] = [len(rows)]
            rows.append(f"─{'┤' if name in main or source != leaving[-1] else '╯'} {stream(source)}")
        if name in main:
            target = main[name].target
            port = f", into {target.port}" if len(classes[target.block].input_ports) > 1 else ""
            port = "" if target.port == main[name].source.port else port
            rows.append(f" │ {stream(main[name].source)}{port}")
        elif name != order[-1]:
            rows.append("")
    return "\n".join(
        (left + row).rstrip() for left, row in zip(_lanes(list(ends.values()), len(rows)), rows, strict=True)
    )


def _lanes(streams: Sequence[Sequence[int]], height: int) -> list[str]:
    """The left margin. Each stream is the rows that it touches; shorter ones run nearer the blocks."""
    lanes: list[list[Sequence[int]]] = []
    for rows in sorted(streams, key=lambda rows: rows[-1] - rows[0]):
        free = (lane for lane in lanes if all(rows[-1] < other[0] or other[-1] < rows[0] for other in lane))
        if (lane := next(free, None)) is None:
            lanes.append(lane := [])
        lane.append(rows)
    margin = []
    for row in range(height):
        text, across = "", False
        for lane in reversed(lanes):
            rows = next((rows for rows in lane if rows[0] <= row <= rows[-1]), ())
            sides = "u" * (rows[0] < row) + "d" * (row < rows[-1]) if rows else ""
            sides += "l" * across
            across |= bool(rows and row in rows)
            text += _JOINS[sides + "r" * across] + ("─" if across else " ")
        margin.append(text)
    return margin
