"""The arguments and exit statuses that several commands share."""

from collections.abc import Sequence
from typing import Annotated

import typer

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130

Graph = Annotated[
    str, typer.Argument(metavar="GRAPH", help="A predefined flowgraph, or a file.", show_default=False)
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a variable, BLOCK.PARAMETER or link.PARAMETER."),
]
Swaps = Annotated[
    list[str] | None,
    typer.Option(
        "--swap",
        metavar="BLOCK=TYPE",
        help="Replace a block or sub-graph by a type, file.py:Class, module:Class or file.toml.",
    ),
]


def pairs(flag: str, texts: Sequence[str] | None) -> list[tuple[str, str]]:
    """Split each `NAME=VALUE` that was given with `flag`."""
    found = []
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise ValueError(f"{flag} takes NAME=VALUE, with no spaces around the =, not {text[:80]!r}")
        found.append((name.strip(), value))
    return found
