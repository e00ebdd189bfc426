"""From flowgraph files, and changes to them, to a graph."""

import copy
import os
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from ..core.block import Block, type_name
from ..core.bypass import Bypass
from ..core.checks import Connection, Endpoint, blamed_on, check_wiring
from ..core.composite import Predecessor, inside
from ..core.errors import FlowgraphError, error_at, located, nearest, unknown
from ..core.graph import Graph
from ..core.names import matches
from ..core.values import coerce, explain, takes_model, takes_object, takes_path
from .blame import Blame
from .catalog import Catalog
from .connections import Resolver
from .document import Document
from .inserts import Splicer
from .merging import MergedFiles
from .parts import Part, table_of
from .variables import REQUIRED, Value, escaped, map_text, sole_variable
from .writer import Layout, write_toml


class GraphFile:
    """A flowgraph whose types and wiring are checked, but whose parameters are not yet."""

    _is_unfinished = False
    """Whether an insert may stand at a port that has no stream yet."""

    def __init__(
        self,
        catalog: Catalog,
        source: str | os.PathLike[str] | Document,
        settings: Mapping[str, object] | None = None,
        swaps: Mapping[str, str | type[Block] | Graph] | None = None,
    ) -> None:
        for flag, table in (("set", settings), ("swap", swaps)):
            if not hasattr(table or {}, "items"):
                raise TypeError(f'{flag} must be a dict, like {{"name": value}}, not {table!r:.80}')
        self.catalog, root = catalog, source if isinstance(source, Document) else os.fspath(source)
        is_own = isinstance(root, Document) or not catalog.is_predefined(catalog.find_file(root, Path()))
        place = str(root.path) if isinstance(root, Document) else root
        self._blame = Blame(catalog, place, is_own or bool(settings or swaps))
        given = {name: _given("--set", name, content) for name, content in (settings or {}).items()}
        kinds = {name: _given("--swap", name, kind) for name, kind in (swaps or {}).items()}
        with self._blame.on_the_user():
            self._merged = MergedFiles(catalog, Value(root, Path(), ""), given, kinds.values())
            self._blame.is_changed |= any(v.content == REQUIRED for v in self._merged.variables.values())
            self._change(given, kinds)
            self._wire()
            for name, layer in self._merged.unused_variables():
                self._object_to_unused(name, layer)

    def fill(self, graph: Graph) -> None:
        """Validate the parameters, and put the blocks into an empty graph."""
        merged, made = self._merged, dict[str, BaseModel]()
        with self._blame.on_the_user():
            for name, part in merged.shared.parts.items():
                made[name] = self._instance(name, part, self._shared_classes[name], made)
                # Equal copies are designed only once. The first also answers to its short name.
                if (
                    first := merged.shared.find(short := name.rpartition(".")[2], "")
                ) in made and "." in name:
                    made[name] = made[first] if repr(made[first]) == repr(made[name]) else made[name]
                    graph.shared.setdefault(short, made[first])
                graph.shared[name] = made[name]
            for name, cls in self.classes.items():
                graph.add(name, self._instance(name, self._blocks[name], cls, made))
                self._doubt_borrowed(name, cls, made)
            graph.variables = {
                name: merged.variables.resolve(v).content
                for name, v in merged.variables.items()
                if v.content != REQUIRED
            }
        graph.connections, graph._places = list(self.connections), dict(self._places)
        graph._subgraphs |= copy.deepcopy(self._ports)
        graph._set_ports(graph._subgraphs.pop("").resolved(graph.connections))
        graph._predecessors |= self._predecessors
        graph._late |= merged.late & {*self.classes, *self._ports}

    def _change(self, settings: Mapping[str, Value], swaps: Mapping[str, Value]) -> None:
        merged = self._merged
        self.description: str = merged.layers[-1].content.get("description", "")
        self.notices = merged.notices
        for graph in list(merged.graphs.values()):
            for entry in (each for layer in graph.scope.layers for each in layer.texts("bypass")):
                merged.swap(graph.scope.prefix + entry.content, replace(entry, content=Bypass))
        for name, kind in swaps.items():
            merged.swap(name, kind)
        self._blocks = {name: node for name, node in merged.nodes.items() if isinstance(node, Part)}
        self.classes: dict[str, type[Block]] = {n: self._class_of(p) for n, p in self._blocks.items()}
        for name, value in settings.items():
            if name not in merged.variables:
                if "." not in name and not isinstance(value.content, BaseModel):
                    self._refuse_bare_parameter(name, value.place)
                merged.set_parameter(name, value)
        merged.shared.finish()
        for path, place in merged.shared.doubts(merged.variables):
            owner, _, name = path.rpartition(".")
            if not self._blame.in_the_package(place) and name not in merged.graphs[owner].parameters:
                self.notices[
                    f"{place}: {owner} gets its parent's {name}, though it declares another. To use its "
                    f'own, put own = ["{name}"] in its file; or else put {name} = "{name}" beside its graph'
                ] = UserWarning.__name__

    @property
    def _shared_classes(self) -> dict[str, type[BaseModel]]:
        return {name: self._class_of(part, BaseModel) for name, part in self._merged.shared.parts.items()}

    def _wire(self) -> None:
        merged = self._merged
        self._resolver = resolver = Resolver(merged, dict(self.classes), self._class_of)
        laid, ports = resolver.connections(), resolver.composites()
        self._splicer = Splicer(merged, resolver, self._class_of)
        self._predecessors = {
            path: Predecessor(self._class_of(Part(kind.place, kind)), reports.content if reports else {})
            for path, graph in merged.graphs.items()
            for kind, reports in [map(graph.table("replaces").get, ("type", "reports"))]
            if path and kind
        }
        named = {p: ports[p] for p in ports if not p or p in self._predecessors or p in self._splicer.inserts}
        self._layout = Layout(dict(self.classes), laid, copy.deepcopy(named), self._predecessors)
        connections, inserted = self._splicer.spliced(laid, self.classes, ports, self._is_unfinished)
        self._blocks |= inserted
        self._ports = {path: each for path, each in ports.items() if not path or inside(path, self.classes)}
        self._places = {"": self._blame.place(str(merged.layers[-1].path))}
        self._places |= {
            name: self._place_of(name, self._blocks[name], cls) for name, cls in self.classes.items()
        }
        self.connections = [
            replace(c, place=self._place_between(c), follows=resolver.followers.get(c.target, c.follows))
            for c in connections
        ]
        for each in self._ports.values():
            each.inputs = {
                port: [e for e in ends if e.block in self.classes] for port, ends in each.inputs.items()
            }
        outer = [
            end for side in (ports[""].inputs, ports[""].outputs) for ends in side.values() for end in ends
        ]
        order = check_wiring(self.classes, self.connections, self._places, outer)
        self.classes = {name: self.classes[name] for name in order}

    def _place_of(self, name: str, part: Part, cls: type[BaseModel]) -> str:
        shared = [self._merged.shared.parts[path] for path in self._shared_for(name, part, cls).values()]
        values = [value for each in (part, *shared) for value in (each.type, *each.parameters.values())]
        return self._blame.place(part.place, *(self._merged.variables.origin(value) for value in values))

    def _place_between(self, connection: Connection) -> str:
        ends = (self._blocks[end.block].place for end in (connection.source, connection.target))
        return self._blame.place(connection.place, *ends)

    def _doubt_borrowed(self, name: str, cls: type[Block], made: Mapping[str, BaseModel]) -> None:
        """A block with no such object above it takes the first sub-graph's, which may be the wrong one."""
        part = self._blocks[name]
        for key, path in self._shared_for(name, part, cls).items():
            others = [other for other in matches(key, made) if made[other] is not made[path]]
            if others and key not in part.parameters and not name.startswith(path.removesuffix(key)):
                warnings.warn(
                    f'{name} gets {path}, but {others[0]} differs; choose with {key} = "{path}"', stacklevel=2
                )

    def _shared_for(self, name: str, part: Part, cls: type[BaseModel]) -> dict[str, str]:
        """The shared object that each parameter gets by its name, if it is given no other."""
        prefix = name[: name.rfind(".") + 1]
        return {
            key: path
            for key, info in cls.model_fields.items()
            if (path := self._merged.shared.find(part.renamed.get(key, key), prefix)) not in (None, name)
            and path
            and takes_object(info.annotation)
        }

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

        def table(name: str, part: Part, cls: type[BaseModel]) -> dict[str, Any]:
            given = self._parameters(type_name(cls), part, cls)
            found = {"type": escaped(self.catalog.name_of(cls))}
            found |= {key: path for key, path in self._shared_for(name, part, cls).items() if path != key}
            for key, value in given.items():
                annotation = cls.model_fields[key].annotation
                named = self._merged.shared.find(str(value.content), value.scope)
                found[key] = (
                    named if named and takes_model(annotation) else write(value, takes_path(annotation))
                )
            return found

        def text_of(insert: str, end: Endpoint) -> str:
            return self._layout.outer_name(end, insert) or str(end)

        paths: set[str] = set()
        merged = self._merged
        shared = {
            name: table(name, part, self._shared_classes[name]) for name, part in merged.shared.parts.items()
        }
        blocks = {
            name: table(name, self._blocks[name], cls)
            for name, cls in self.classes.items()
            if name in merged.nodes
        }
        inserts = {
            each.path: (table(each.path, each.part, each.cls) if each.part and each.cls else {})
            | each.written(partial(text_of, each.path))
            for each in self._splicer.inserts.values()
        }
        kept = {name: written[name] for name in variables if name in written}
        layout = self._layout.in_order(self.classes)
        return write_toml(self.description, layout, self.catalog, kept, shared, blocks, inserts)

    def _class_of(self, part: Part, base: type[BaseModel] = Block) -> Any:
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
        arguments: dict[str, Any] = {
            key: shared[path] for key, path in self._shared_for(name, part, cls).items() if path in shared
        }
        for key, value in given.items():
            annotation = cls.model_fields[key].annotation
            with blamed_on(f"{name}.{key}", value.place):
                if (
                    takes_model(annotation)
                    and isinstance(value.content, str)
                    and value.content.lower() != "none"
                ):
                    if (path := self._merged.shared.find(value.content, value.scope) or "") not in shared:
                        raise ValueError(unknown("shared object", value.content, shared))
                    arguments[key] = shared[path]
                else:
                    arguments[key] = coerce(value.content, annotation, value.folder)
        with blamed_on(name, place := self._place_of(name, part, cls)):
            try:
                return cls(**arguments)
            except ValidationError as error:
                first = error.errors()[0]
                key = str(first["loc"][0]) if first["loc"] else ""
                # Where settings clash, the likely cause is what the command line changed.
                changed = [value.place for value in given.values() if value.place.startswith("--")]
                place = given[key].place if key in given else ", ".join(changed) or place
                raise error_at(place, f"{name}{'.' if key else ''}{key}: {explain(first)}") from None


def _given(flag: str, name: str, content: object) -> Value:
    shown = content.__name__ if isinstance(content, type) else content
    if isinstance(content, Graph):
        shown, content = "a graph", _document_of(content, f"{flag} {name[:80]}")
    elif flag == "--swap" and isinstance(content, os.PathLike):
        content = os.fspath(content)
    return Value(escaped(content), Path(), f"{flag} {name[:80]}={shown!s:.80}")


def _document_of(graph: Graph, place: str) -> Document:
    """The file that would make a sub-graph like one that was made in Python."""
    ports = graph._ports()
    content = {
        "connections": list(map(str, graph.connections)),
        "blocks": {name: table_of(block) for name, block in graph.blocks.items()},
        "inputs": {port: list(map(str, ends)) for port, ends in ports.inputs.items()},
        "outputs": {port: str(end) for port, [end] in ports.outputs.items()},
    }
    return Document(Path(place), content)


def _absolute(value: Value) -> Any:
    content = os.fspath(value.content) if isinstance(value.content, os.PathLike) else value.content
    return map_text(
        content,
        lambda text: (
            text if text.lower() == "none" else str((value.folder / os.path.expanduser(text)).absolute())
        ),
    )
