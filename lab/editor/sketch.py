"""A flowgraph's text, read as far as it goes: one that cannot run yet can still be drawn."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path, PurePath
from typing import Any

from pydantic import BaseModel

from ...runtime import ANY, FlowgraphError, PortType
from ...runtime.core.checks import Endpoint
from ...runtime.core.composite import Composite
from ...runtime.core.names import matches
from ...runtime.core.values import takes_path
from ...runtime.files.document import Document
from ...runtime.files.inserts import Insert
from ...runtime.files.loader import GraphFile
from ...runtime.files.merging import MergedFiles
from ...runtime.files.parts import Part
from ...runtime.files.variables import Value, escaped, referenced
from ..catalog import CATALOG

Wires = dict[Endpoint, Endpoint]
"""The source of each connected input."""


class Sketch(GraphFile):
    """Raises `FlowgraphError` only if not even the blocks and their wires are known."""

    _is_unfinished = True
    fault: FlowgraphError | None = None
    """What is wrong with the wiring."""

    def __init__(self, path: Path, text: str) -> None:
        self.text, self.document = text, Document(path, text=text)
        try:
            super().__init__(CATALOG, self.document)
        except FlowgraphError as error:
            if not hasattr(self, "connections"):
                raise
            self.fault = error
        self.wires: Wires = {c.target: c.source for c in self.connections}

    @property
    def merged(self) -> MergedFiles:
        return self._merged

    @property
    def composites(self) -> Mapping[str, Composite]:
        return {path: ports for path, ports in self._ports.items() if path}

    @property
    def inserts(self) -> dict[str, tuple[str, Insert]]:
        """By their paths in the graph, each with its name in the files."""
        return {each.path: (name, each) for name, each in self._splicer.inserts.items()}

    @property
    def shared(self) -> dict[str, tuple[Part, type[BaseModel]]]:
        return {name: (self._merged.shared.parts[name], cls) for name, cls in self._shared_classes.items()}

    def part(self, block: str) -> Part:
        return self._blocks[block]

    def leaves(self, path: str) -> list[str]:
        """The block of this name, or those of the sub-graph."""
        if not (found := [name for name in self.classes if f"{name}.".startswith(f"{path}.")]):
            raise ValueError(f"there is no block {path!r}")
        return found

    def is_listener(self, block: str) -> bool:
        return block in self.inserts and self.inserts[block][1].position.key == "listen"

    def is_taken(self, path: str) -> bool:
        merged = self._merged
        names = [*merged.nodes, *merged.inserts, *merged.removed, *merged.shared.parts, *self.classes]
        return bool(matches(path, names)) or any(name.startswith(f"{path}.") for name in names)

    def unconnected(self) -> Iterator[tuple[str, Endpoint]]:
        """The ports that must be connected and are not, each after its kind."""
        own = self._ports[""]
        used = {*self.wires, *self.wires.values()}
        used |= {end for ports in (own.inputs, own.outputs) for ends in ports.values() for end in ends}
        for name, cls in self.classes.items():
            for kind, ports in (("input", cls.input_ports), ("output", cls.output_ports)):
                loose = (port for port, each in ports.items() if not each.optional)
                yield from ((kind, end) for port in loose if (end := Endpoint(name, port)) not in used)

    def type_at(self, end: Endpoint) -> PortType:
        """A port of any type has that of the stream which enters its block."""
        for _ in self.classes:
            cls = self.classes[end.block]
            kind = {**cls.input_ports, **cls.output_ports}[end.port].type
            feeds = [
                self.wires.get(Endpoint(end.block, p))
                for p, each in cls.input_ports.items()
                if each.type == ANY
            ]
            if kind != ANY or not (source := next(filter(None, feeds), None)):
                return kind
            end = source
        return ANY

    def ends(self, text: str, kind: str) -> list[Endpoint]:
        """The ports that a name in this file stands for."""
        return self._resolver.ends(text, kind, self._merged.root.scope, self.document)

    def name_of(self, end: Endpoint, kind: str, seen_from: str = "") -> str:
        """By the outermost sub-graph's port if it is one, so that the name outlives a swap."""
        for path in sorted(self.composites, key=len):
            ports = self.composites[path].ports(kind)
            for port, ends in ports.items():
                text = path if len(ports) == 1 else f"{path}.{port}"
                if ends == [end] and not seen_from.startswith(f"{path}.") and self.ends(text, kind) == ends:
                    return text
        cls = self.classes.get(end.block)
        is_only = cls and len(cls.input_ports if kind == "input" else cls.output_ports) == 1
        return end.block if is_only else str(end)

    def chain_of(self, source: Endpoint, target: Endpoint) -> str:
        ends = self.name_of(source, "output", target.block), self.name_of(target, "input", source.block)
        return " -> ".join(ends)

    def own_tables(self, section: str, path: str) -> list[tuple[str, ...]]:
        """The keys under which this file speaks of a block, an insert or a shared object."""
        merged = self._merged
        names: dict[str, Collection[str]] = {
            "blocks": merged.nodes,
            "inserts": merged.positions,
            "shared": merged.shared.parts,
        }

        def within(table: Any, keys: tuple[str, ...], scope: str) -> Iterator[tuple[str, ...]]:
            for key, inner in table.items():
                if isinstance(inner, dict):
                    found = matches(key, names[section], scope, merged.late)
                    if found == [path]:
                        yield (*keys, key)
                    elif path.startswith(prefix := f"{found[0] if found else scope + key}."):
                        yield from within(inner, (*keys, key), prefix)

        return list(within(self.document.content.get(section, {}), (section,), ""))

    def own_value(self, keys: tuple[str, ...]) -> Any:
        """What this file holds under these keys, or None."""
        found: Any = self.document.content
        for key in keys:
            found = found.get(key) if isinstance(found, dict) else None
        return found

    def table_of(self, block: str) -> dict[str, Any]:
        """A table that makes this block anew, wherever in the file it is put."""
        part, cls, variables = self._blocks[block], self.classes[block], self._merged.variables
        if own := [path for path in self._shared_for(block, part, cls).values() if "." in path]:
            raise ValueError(f"{block} uses its sub-graph's own {own[0]}, and cannot leave it")

        def portable(value: Value, is_path: bool) -> Any:
            is_here = value.folder.resolve() == self.document.path.parent.resolve()
            if (is_here or not is_path) and not any("." in name for name in referenced(value.content)):
                return value.content
            found = variables.resolve(value)
            if is_path and isinstance(found.content, str | PurePath) and found.content != "none":
                return escaped(str((found.folder / os.path.expanduser(found.content)).absolute()))
            return escaped(found.content)

        kind = part.type.content
        is_own = isinstance(kind, str) and "$" not in kind and part.type.folder == self.document.path.parent
        return {"type": kind if is_own else escaped(CATALOG.name_of(cls))} | {
            key: portable(value, takes_path(cls.model_fields[key].annotation))
            for key, value in part.parameters.items()
            if key in cls.model_fields
        }
