"""From flowgraph files, and changes to them, to a graph."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..core.block import Block, type_name
from ..core.checks import blamed_on, check_wiring
from ..core.composite import Predecessor
from ..core.errors import FlowgraphError, error_at, located, nearest, unknown
from ..core.graph import Graph
from ..core.names import matches
from ..core.values import coerce, explain, takes_model, takes_path
from .catalog import Catalog
from .connections import composite_of, connections_of, ends_of
from .document import Document, Value
from .merging import MergedFiles, Part, Subgraph
from .variables import REQUIRED, escaped, map_text, sole_variable
from .writer import write_toml


class GraphFile:
    """A flowgraph whose types and wiring are checked, but whose parameters are not yet."""

    def __init__(
        self,
        catalog: Catalog,
        source: str | os.PathLike[str],
        settings: Mapping[str, object] | None = None,
        swaps: Mapping[str, str | type[Block]] | None = None,
    ) -> None:
        self.catalog = catalog
        self._merged = merged = MergedFiles(catalog)
        given = {name: _given("--set", name, content) for name, content in (settings or {}).items()}
        merged.read(Value(os.fspath(source), Path(), ""), given)
        for name, kind in (swaps or {}).items():
            merged.swap(
                name, _given("--swap", name, os.fspath(kind) if isinstance(kind, os.PathLike) else kind)
            )
        self._blocks = {name: node for name, node in merged.nodes.items() if isinstance(node, Part)}
        self._shared_classes = {name: self._class_of(part, BaseModel) for name, part in merged.shared.items()}
        self.classes: dict[str, type[Block]] = {n: self._class_of(p, Block) for n, p in self._blocks.items()}
        for name, value in given.items():
            if name not in merged.variables:
                self._refuse_bare_parameter(name, value.place)
                merged.set_parameter(name, value)
        self.description: str = merged.layers[-1].content.get("description", "")
        self.connections = self._laid = connections_of(merged, self.classes)
        self._inserts: dict[str, tuple[str, type[Block]]] = {}
        # Last first, so that the inserts of a base end up nearest to the blocks that they name.
        for name in reversed(merged.inserts):
            self._insert(name)
        self.notices = merged.notices
        self._places = {"": str(merged.layers[-1].path)} | {n: p.place for n, p in self._blocks.items()}
        self.classes = {
            n: self.classes[n] for n in check_wiring(self.classes, self.connections, self._places)
        }
        for name, layer in merged.unused_variables():
            self._object_to_unused(name, layer)

    def _insert(self, name: str) -> None:
        merged = self._merged
        part, position = merged.inserts[name], merged.positions[name]
        cls = self._class_of(part, Block)
        if not position.find(name, cls, partial(ends_of, merged, self.classes)):
            return
        path = name
        while matches(path, merged.nodes):
            path += "_"
        self._inserts = {name: (path, cls)} | self._inserts
        given = {k: v for k, v in part.parameters.items() if not _is_none(merged.variables.resolve(v))}
        if part.parameters and not given and not part.inherited:
            return
        if connections := position.spliced(path, self.classes | {path: cls}, self.connections):
            self.connections, self.classes[path] = connections, cls
            self._blocks[path] = replace(part, parameters=given)

    def fill(self, graph: Graph) -> None:
        """Validate the parameters, and put the blocks into an empty graph."""
        merged = self._merged
        for name, part in merged.shared.items():
            graph.shared[name] = self._instance(name, part, self._shared_classes[name], graph.shared)
        for name, cls in self.classes.items():
            graph.add(name, self._instance(name, self._blocks[name], cls, graph.shared))
        graph.connections = list(self.connections)
        graph.variables = {
            name: merged.variables.resolve(v).content
            for name, v in merged.variables.items()
            if v.content != REQUIRED
        }
        graph._places = dict(self._places)
        for path, node in merged.nodes.items():
            if isinstance(node, Subgraph):
                graph._subgraphs[path] = composite_of(merged, self.classes, path)
                if kind := node.replaces.get("type"):
                    reports = node.replaces.get("reports")
                    graph._predecessors[path] = Predecessor(
                        self._class_of(Part(kind.place, kind), Block), reports.content if reports else {}
                    )

    def to_toml(self) -> str:
        """One file that stands alone, with the variables that still have an effect in it."""
        variables = self._merged.variables
        written: dict[str, Any] = {}

        def write(value: Value, is_path: bool) -> Any:
            if is_path and not sole_variable(value.content) and value.content != REQUIRED:
                return escaped(_absolute(variables.resolve(value)))
            for name in variables.used_by(value):
                if name not in written or (is_path and name not in paths):
                    written[name] = None
                    paths.update([name] if is_path else [])
                    written[name] = write(variables[name], is_path)
            return value.content

        def table(part: Part, cls: type[BaseModel]) -> dict[str, Any]:
            given = self._parameters(type_name(cls), part, cls)
            return {"type": escaped(self.catalog.name_of(cls))} | {
                key: write(value, takes_path(cls.model_fields[key].annotation))
                for key, value in given.items()
            }

        paths: set[str] = set()
        shared = {name: table(part, self._shared_classes[name]) for name, part in self._merged.shared.items()}
        classes = {name: cls for name, cls in self.classes.items() if name in self._merged.nodes}
        blocks = {name: table(self._blocks[name], cls) for name, cls in classes.items()}
        inserts = {
            path: table(self._merged.inserts[name], cls) | self._merged.positions[name].written()
            for name, (path, cls) in self._inserts.items()
        }
        kept = {name: written[name] for name in variables if name in written}
        return write_toml(self.description, classes, self._laid, kept, shared, blocks, inserts)

    def _class_of(self, part: Part, base: type[BaseModel]) -> Any:
        kind = self._merged.variables.resolve(part.type)
        with located(kind.place):
            cls = (
                self.catalog.find_type(kind.content, kind.folder)
                if isinstance(kind.content, str)
                else kind.content
            )
            if not (isinstance(cls, type) and issubclass(cls, base)):
                raise FlowgraphError(f"{kind.content!r:.200} is not a type of block")
        return cls

    def _object_to_unused(self, name: str, layer: Document) -> None:
        """A misspelt override must not leave the default in force."""
        place, layers = layer.place("variables", name), self._merged.layers
        if layer.texts("extends"):
            inherited = [known for base in layers[: layers.index(layer)] for known in base.table("variables")]
            if name not in inherited:
                self._refuse_bare_parameter(name, place)
                if nearest(name, inherited):
                    raise error_at(place, unknown("variable", name, inherited))
        # No error, since a sub-graph that was not chosen this time may use it.
        text = f'{place}: the variable {name!r} has no effect, as no file says "${name}"'
        self.notices[text] = UserWarning.__name__

    def _refuse_bare_parameter(self, name: str, place: str) -> None:
        for owner, cls in (self._shared_classes | self.classes).items():
            if name in cls.model_fields:
                # It may do something other than the variable that was meant, so say what.
                does = " ".join((cls.model_fields[name].description or "").split())
                raise error_at(
                    place, f"unknown variable {name!r}; did you mean '{owner}.{name}'? {does}".rstrip()
                )

    def _parameters(self, name: str, part: Part, cls: type[BaseModel]) -> dict[str, Value]:
        for key, value in part.parameters.items():
            if key not in cls.model_fields and key not in part.inherited:
                raise error_at(value.place, f"{name}: {unknown('parameter', key, cls.model_fields)}")
        return {key: value for key, value in part.parameters.items() if key in cls.model_fields}

    def _instance(self, name: str, part: Part, cls: type[BaseModel], shared: Mapping[str, BaseModel]) -> Any:
        given = {
            key: self._merged.variables.resolve(v) for key, v in self._parameters(name, part, cls).items()
        }
        arguments: dict[str, Any] = {key: shared[key] for key in cls.model_fields if key in shared}
        for key, value in given.items():
            annotation = cls.model_fields[key].annotation
            with blamed_on(f"{name}.{key}", value.place):
                if (
                    takes_model(annotation)
                    and isinstance(value.content, str)
                    and value.content.lower() != "none"
                ):
                    if value.content not in shared:
                        raise ValueError(unknown("shared object", value.content, shared))
                    arguments[key] = shared[value.content]
                else:
                    arguments[key] = coerce(value.content, annotation, value.folder)
        with blamed_on(name, part.place):
            try:
                return cls(**arguments)
            except ValidationError as error:
                first = error.errors()[0]
                key = str(first["loc"][0]) if first["loc"] else ""
                # Where settings clash, the likely cause is what the command line changed.
                changed = [value.place for value in given.values() if value.place.startswith("--")]
                place = given[key].place if key in given else ", ".join(changed) or part.place
                raise error_at(place, f"{name}{'.' if key else ''}{key}: {explain(first)}") from None


def _is_none(value: Value) -> bool:
    return value.content is None or str(value.content).strip().lower() == "none"


def _given(flag: str, name: str, content: object) -> Value:
    shown = content.__name__ if isinstance(content, type) else content
    return Value(escaped(content), Path(), f"{flag} {name[:80]}={shown!s:.80}")


def _absolute(value: Value) -> Any:
    content = os.fspath(value.content) if isinstance(value.content, os.PathLike) else value.content
    return map_text(
        content,
        lambda text: (
            text if text.lower() == "none" else str((value.folder / os.path.expanduser(text)).absolute())
        ),
    )
