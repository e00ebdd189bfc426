"""What can be added to a flowgraph, from the declarations of the blocks and of the sub-graphs."""

import ast
import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...dsp.parts import Link
from ...runtime import Block, FlowgraphError
from ...runtime.files.catalog import entry_points
from ...runtime.files.document import Document
from .. import reference
from ..catalog import CATALOG
from .workspace import Workspace

_DECLARATIONS = (ast.Import, ast.ImportFrom, ast.ClassDef, ast.FunctionDef, ast.Assign, ast.AnnAssign)
_RUNNING = ("run", "start", "search", "load")


def palette(workspace: Workspace, folder: Path, used: dict[str, type[Block]]) -> list[dict[str, Any]]:
    """`folder` is that of the flowgraph, and `used` has the types in it, by the names that it gives them."""
    own = {kind: cls for kind, cls in used.items() if kind not in CATALOG.types}
    kinds = [
        *entry_points(),
        *(kind for path in workspace.files("*.py") for kind in _classes_in(path, folder)),
    ]
    for kind in kinds:
        with contextlib.suppress(FlowgraphError):
            if issubclass(cls := CATALOG.find_type(kind, folder), Block) and cls not in own.values():
                own[kind] = cls
    entries = [_of_type(kind, cls, "Your own") for kind, cls in own.items()]
    for group, members in reference.grouped_types().items():
        usable = {k: cls for k, cls in members.items() if issubclass(cls, Block | Link) and cls is not Link}
        entries += [_of_type(kind, cls, reference.heading_of(group)) for kind, cls in usable.items()]
    files = {os.path.relpath(path, folder): path for path in workspace.files("*.toml")}
    for kind, path in (
        files | {f"parts/{name}.toml": path for name, path in CATALOG.parts().items()}
    ).items():
        with contextlib.suppress(FlowgraphError):
            if (document := Document(path)).table("inputs") or document.table("outputs"):
                entries.append(_of_graph(kind, document))
    return entries


def _of_type(kind: str, cls: type[BaseModel], group: str) -> dict[str, Any]:
    inputs, outputs = (
        [str(port.type) for port in getattr(cls, side, {}).values()]
        for side in ("input_ports", "output_ports")
    )
    return {
        **{"kind": kind, "name": kind.rpartition(":")[2], "group": group, "help": reference.summary_of(cls)},
        **{"inputs": inputs, "outputs": outputs, "is_shared": not issubclass(cls, Block)},
    }


def _of_graph(kind: str, document: Document) -> dict[str, Any]:
    text = document.content.get("description") or document.lines[0].partition("#")[2].strip()
    return {"kind": kind, "name": Path(kind).stem, "group": "Sub-graphs", "help": text}


def _classes_in(path: Path, folder: Path) -> Iterator[str]:
    """Only a file that does nothing but declare is imported, since a script would run."""
    try:
        body = ast.parse(path.read_bytes()).body
    except (OSError, SyntaxError, ValueError):
        return
    if all(map(_only_declares, body)) and "solitonflow" in ast.dump(ast.Module(body, [])):
        names = [node.name for node in body if isinstance(node, ast.ClassDef) and node.bases]
        yield from (
            f"{Path(os.path.relpath(path, folder)).as_posix()}:{name}" for name in names if name[0] != "_"
        )


def _only_declares(node: ast.stmt) -> bool:
    if isinstance(node, ast.Assign | ast.AnnAssign):
        return not any(isinstance(each, ast.Attribute) and each.attr in _RUNNING for each in ast.walk(node))
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    is_main = isinstance(node, ast.If) and "__main__" in ast.dump(node.test)
    return isinstance(node, _DECLARATIONS) or is_docstring or is_main
