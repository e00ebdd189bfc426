"""Results as tables and flowgraphs as diagrams. The runtime finds this through an entry point."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from ..runtime import Flowgraph, Result
from ..runtime.core.checks import check_wiring
from .diagram import draw
from .terminal import final_summary


def as_html(shown: object) -> str | None:
    if isinstance(shown, Flowgraph):
        return _graph(shown)
    return _result(shown) if isinstance(shown, Result) else None


def _graph(graph: Flowgraph) -> str:
    classes = {name: type(block) for name, block in graph.blocks.items()}
    try:
        diagram = draw(
            {n: classes[n] for n in check_wiring(classes, graph.connections, {})}, graph.connections
        )
    except ValueError as error:
        diagram = "\n".join([*map(str, graph.connections), f"Not yet complete: {error}"])
    variables = _table((name, str(value)) for name, value in graph.variables.items())
    return (
        f'<p>{escape(graph.description)}</p>{variables}<pre style="line-height:1.15">{escape(diagram)}</pre>'
    )


def _result(result: Result) -> str:
    heading, *lines = final_summary(result.summary, "Result").splitlines()
    rows = [re.split(r"\s{2,}", line.strip(), maxsplit=2) for line in lines]
    rows += [["Warning", "", text] for text in result.summary["warnings"]]
    rows += [["Captured", name, f"{items.shape} {items.dtype}"] for name, items in result.captured.items()]
    return f"<p>{escape(heading)}</p>{_table(rows)}"


def _table(rows: Iterable[Sequence[str]]) -> str:
    cells = ("".join(f'<td style="text-align:left">{escape(cell)}</td>' for cell in row) for row in rows)
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"
