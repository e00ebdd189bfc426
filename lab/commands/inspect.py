"""The commands that run nothing: `list`, `blocks`, `show` and `check`."""

import shutil
import sys
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from .options import Graph, Settings, Swaps, pairs


def list_flowgraphs() -> None:
    """List the predefined flowgraphs."""
    from ... import flowgraphs
    from ...runtime.files.catalog import Catalog
    from ...runtime.files.document import Document

    files = Catalog(folder=Path(flowgraphs.__file__).parent).flowgraphs()
    _print_table({name: Document(path).content.get("description", "") for name, path in files.items()})


def blocks(
    kind: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="A type, file.py:Class or module:Class.")
    ] = None,
) -> None:
    """List the block types, or describe one: its ports and its parameters."""
    from ...runtime.files.catalog import entry_points
    from ..catalog import CATALOG
    from ..reference import grouped_types, help_text, summary_of

    if kind is not None:
        print(help_text(CATALOG.find_type(kind, Path())))
        return
    groups = {
        g: {name: summary_of(cls) for name, cls in found.items()} for g, found in grouped_types().items()
    }
    if offered := entry_points():
        groups["from other packages"] = {name: point.value for name, point in offered.items()}
    for group, rows in groups.items():
        print(group)
        _print_table({f"  {name:<18}": text for name, text in rows.items()})


def show(
    graph: Graph,
    settings: Settings = None,
    swaps: Swaps = None,
    diagram: Annotated[bool, typer.Option("--diagram", help="Draw the blocks and connections.")] = False,
) -> None:
    """Print a flowgraph as one file that stands alone, to copy and edit."""
    from ...runtime.core.notices import announce
    from ...runtime.files.loader import GraphFile
    from ..catalog import CATALOG
    from ..diagram import draw

    graph_file = GraphFile(CATALOG, graph, dict(pairs("--set", settings)), dict(pairs("--swap", swaps)))
    announce(graph_file.notices.items())
    text = draw(graph_file.classes, graph_file.connections) + "\n" if diagram else graph_file.to_toml()
    # TOML is UTF-8, whatever the locale.
    sys.stdout.buffer.write(text.encode(errors="surrogateescape"))
    sys.stdout.flush()


def check(graph: Graph, settings: Settings = None, swaps: Swaps = None) -> None:
    """Check a flowgraph's types, parameters and wiring, without running it."""
    from ..catalog import load
    from ..compiling import compile_notice

    with compile_notice():
        flowgraph = load(graph, dict(pairs("--set", settings)), dict(pairs("--swap", swaps)))
        flowgraph.check()
    print(f"ok: {len(flowgraph.blocks)} blocks, {len(flowgraph.connections)} connections")


def _print_table(rows: Mapping[str, str]) -> None:
    width = max(map(len, rows)) + 2
    columns = max(shutil.get_terminal_size((120, 24)).columns, width + 20)
    for name, text in rows.items():
        print(
            textwrap.fill(
                text or "-", columns, initial_indent=name.ljust(width), subsequent_indent=" " * width
            )
        )
