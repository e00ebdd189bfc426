"""A flowgraph's files, merged into one flat list of blocks with dotted names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..core import limits
from ..core.composite import inside
from ..core.errors import FlowgraphError, error_at, located, unknown
from ..core.names import check_name, find_name, matches
from ..core.notices import Notices
from .catalog import Catalog
from .document import Document, Reader, Value
from .inserts import KEYS, Position
from .variables import Variables, renamed


@dataclass
class Part:
    """A block or a shared object."""

    place: str
    type: Value
    parameters: dict[str, Value] = field(default_factory=dict)
    inherited: set[str] = field(default_factory=set)
    """Parameters that were given for an earlier type, and which the present one may lack."""


@dataclass
class Subgraph:
    layers: Sequence[Document]
    parameters: dict[str, Value] = field(default_factory=dict)
    """What was set as a parameter of the single block that it replaces."""

    @property
    def replaces(self) -> dict[str, Value]:
        return {key: value for layer in self.layers for key, value in layer.table("replaces").items()}


class MergedFiles:
    """Merge a file's layers with `read`, then change the result with `swap` and `set_parameter`."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.variables = Variables()
        self.shared: dict[str, Part] = {}
        self.nodes: dict[str, Part | Subgraph] = {}
        self.inserts: dict[str, Part] = {}
        self.positions: dict[str, Position] = {}
        self.layers: Sequence[Document] = ()
        self.removed: dict[str, Document] = {}
        """Blocks that were removed, and the file that did so."""
        self.notices: Notices = {}
        self._reader = Reader(catalog)
        self._settings: Mapping[str, Value] = {}

    def read(self, name: Value, settings: Mapping[str, Value]) -> None:
        """Read a flowgraph. Of `settings`, those that name variables take effect here."""
        self._settings = settings
        self.layers = self._reader.layers(name, (), settings)
        self._expand("", self.layers, {}, {}, ())

    def swap(self, name: str, kind: Value) -> None:
        """Put a block of another type, or a sub-graph, in the place of a block or a sub-graph."""
        if self._is_insert(name):
            self.inserts[name] = _merged(self.inserts[name], name, {"type": kind}, kind.place)
            return
        with located(kind.place):
            path = find_name(name, self.nodes)
        text = kind.content if isinstance(kind.content, str) else ""
        is_graph = (
            text.lower().endswith(".toml") or text.lower().removeprefix("parts/") in self.catalog.parts()
        )
        self._place(path, {"graph" if is_graph else "type": kind}, kind.place, {}, ())

    def set_parameter(self, name: str, value: Value) -> None:
        """Apply `BLOCK.PARAMETER`, or refuse a name that is neither that nor a variable."""
        owner, dot, parameter = name.rpartition(".")
        with located(value.place):
            if not dot:
                raise FlowgraphError(unknown("variable", name, self.variables))
            if self._is_insert(owner):
                return _update(self.inserts[owner], {parameter: value})
            part = self.shared.get(owner) or self.nodes[find_name(owner, [*self.nodes, *self.shared])]
            if isinstance(part, Subgraph):
                if self._pass_on(find_name(owner, self.nodes), {parameter: value}):
                    return None
                raise FlowgraphError(
                    f"{owner!r} is a sub-graph with no variable {parameter!r}; name one of its blocks"
                )
        _update(part, {parameter: value})

    def unused_variables(self) -> list[tuple[str, Document]]:
        """The variables that no file names, not even for a block since replaced, and the file of each."""
        contents = [document.content for document in self._reader.documents]
        used = set(self.variables.used_by(Value(contents, Path(), "")))
        return [
            (name, layer) for layer in self.layers for name in layer.table("variables") if name not in used
        ]

    def _pass_on(self, path: str, table: Mapping[str, Value]) -> dict[str, Value]:
        """Give a sub-graph's blocks those entries that are parameters of the block that it replaces."""
        node = self.nodes[path]
        if not (isinstance(node, Subgraph) and (kind := node.replaces.get("type"))):
            return {}
        with located(kind.place):
            fields = self.catalog.find_type(str(kind.content), kind.folder).model_fields
        passed = {key: value for key, value in table.items() if key in fields}
        node.parameters |= passed
        for part in inside(path, self.nodes).values():
            if isinstance(part, Part):
                part.parameters |= passed
                part.inherited |= passed.keys()
        return passed

    def _is_insert(self, name: str) -> bool:
        """A block of the same name comes first, so that a new insert in a base breaks no file."""
        return name in self.inserts and not matches(name, self.nodes)

    def _add_insert(self, scope: str, name: str, layer: Document, names: Mapping[str, str]) -> None:
        table = {key: renamed(value, names) for key, value in layer.table("inserts", name).items()}
        place = layer.place("inserts", name)
        with located(place):
            check_name(name)
            keys = [key for key in KEYS if key in table]
            if scope:
                raise FlowgraphError("a sub-graph has no [inserts]: use [blocks] and connections")
            if len(keys) > 1 or not (keys or name in self.inserts):
                raise FlowgraphError(f"the insert {name!r} needs exactly one of {', '.join(KEYS)}")
        if keys:
            self.positions[name] = Position(keys[0], table.pop(keys[0]))
        self.inserts[name] = _merged(self.inserts.get(name), name, table, place)

    def _taken_over(self, layers: Sequence[Document]) -> dict[str, str]:
        """The predefined switches whose names a user's file declares and uses for itself.

        That file may be older than the switch, which must then stay off. So the switch gets another name.
        """
        own = [layer for layer in layers if not self.catalog.is_predefined(layer.path)]
        declared = {name for layer in own for name in layer.table("variables")}
        used = declared & set(self.variables.used_by(Value([layer.content for layer in own], Path(), "")))
        found = {}
        for layer in layers:
            for name, value in layer.table("variables").items():
                if layer not in own and name in used and value.content == "none":
                    found[name] = f"predefined_{name}"
                    self.variables[found[name]] = self._settings.get(found[name], value)
                    self.notices[
                        f"{own[-1].path} uses {name} itself, so it does not switch on the predefined part; "
                        f"to do that too, use --set {found[name]}=…"
                    ] = UserWarning.__name__
        return found

    def _expand(
        self,
        scope: str,
        layers: Sequence[Document],
        given: Mapping[str, Value],
        outer: Mapping[str, str],
        within: tuple[Path, ...],
    ) -> None:
        """Add the variables, shared objects and blocks of one graph under `scope`."""
        names = self._declare(scope, layers, given, outer)
        parents_shared = set(self.shared)
        taken_over = {} if scope else self._taken_over(layers)
        for layer in layers:
            seen = names | taken_over if self.catalog.is_predefined(layer.path) else names
            for name, entry in layer.table("shared").items():
                table = {key: renamed(value, seen) for key, value in layer.table("shared", name).items()}
                if name not in parents_shared:
                    self.shared[name] = _merged(self.shared.get(name), name, table, entry.place)
            for entry in layer.texts("remove"):
                if not scope and self._is_insert(entry.content):
                    del self.inserts[entry.content]
                    continue
                with located(entry.place):
                    path = find_name(entry.content, self.nodes, scope)
                self.removed |= dict.fromkeys(self._drop(path), layer)
            inherited = list(self.nodes)
            for name in layer.table("blocks"):
                self._add(scope, name, layer, ("blocks", name), inherited, names, (*within, layer.path))
            for name in layer.table("inserts"):
                self._add_insert(scope, name, layer, seen)

    def _declare(
        self, scope: str, layers: Sequence[Document], given: Mapping[str, Value], outer: Mapping[str, str]
    ) -> dict[str, str]:
        declared = {name: value for layer in layers for name, value in layer.table("variables").items()}
        for name, value in given.items():
            if name not in declared:
                raise error_at(
                    value.place, f"sub-graph {scope[:-1]!r}: {unknown('variable', name, declared)}"
                )
        # What a sub-graph declares is only a default for what its parent lacks.
        own = [name for name in declared if name in given or outer.get(name, name) not in self.variables]
        names = {**outer, **{name: scope + name for name in own if scope}}
        for name in own:
            with located(declared[name].place):
                check_name(name)
            value = self._settings.get(scope + name) or given.get(name) or renamed(declared[name], names)
            self.variables[scope + name] = value
        return names

    def _add(
        self,
        scope: str,
        name: str,
        layer: Document,
        keys: tuple[str, ...],
        inherited: Sequence[str],
        names: Mapping[str, str],
        within: tuple[Path, ...],
    ) -> None:
        table = {key: renamed(value, names) for key, value in layer.table(*keys).items()}
        with located(layer.place(*keys)):
            check_name(name)
            if "type" in table and "graph" in table:
                raise FlowgraphError(f"block {name!r} has both a type and a graph")
            if "type" in table or "graph" in table:
                path = find_name(name, inherited, scope) if matches(name, inherited, scope) else scope + name
            elif matches(name, self.nodes, scope):
                path = find_name(name, self.nodes, scope)
            else:
                inside = {path.rpartition(".")[2] for path in self.nodes if path.startswith(scope)}
                raise FlowgraphError(
                    f"a block with no type must be inherited: {unknown('block', name, sorted(inside))}"
                )
        # Under a sub-graph, tables are its blocks: `coding.matcher.type = …` needs no quotes.
        is_graph = "graph" in table or ("type" not in table and isinstance(self.nodes.get(path), Subgraph))
        inner = [key for key, value in table.items() if is_graph and isinstance(value.content, dict)]
        self._place(
            path, {k: v for k, v in table.items() if k not in inner}, layer.place(*keys), names, within
        )
        for key in inner:
            self._add(f"{path}.", key, layer, (*keys, key), list(self.nodes), names, within)

    def _place(
        self,
        path: str,
        table: dict[str, Value],
        place: str,
        names: Mapping[str, str],
        within: tuple[Path, ...],
    ) -> None:
        node = self.nodes.get(path)
        self.removed.pop(path, None)
        if "graph" in table:
            file = self.variables.resolve(table.pop("graph"))
            if not isinstance(file.content, str):
                raise error_at(file.place, "graph must be the name of a file")
            layers = self._reader.layers(file, within, table)
            self._drop(path)
            self.nodes[path] = Subgraph(layers)
            passed = self._pass_on(path, table)
            variables = {key: value for key, value in table.items() if key not in passed}
            self._expand(f"{path}.", layers, variables, names, within)
            self._pass_on(path, (node.parameters if node else {}) | passed)
        elif isinstance(node, Subgraph) and "type" not in table:
            # Its variables are already declared, and may have chosen its inner sub-graphs.
            if len(self._pass_on(path, table)) < len(table):
                file = Value(str(node.layers[-1].path.absolute()).replace("$", "$$"), Path(), place)
                own = {
                    k.removeprefix(f"{path}."): v
                    for k, v in self.variables.items()
                    if k.rpartition(".")[0] == path
                }
                self._place(path, {**own, **table, "graph": file}, place, names, within)
        else:
            if isinstance(node, Subgraph):
                self._drop(path)
                node = Part(place, table["type"], node.parameters)
            self.nodes[path] = _merged(node, path, table, place)
        if len(self.nodes) > 2 * limits.BLOCKS:
            raise error_at(place, f"the flowgraph has more blocks than the limit of {limits.BLOCKS}")

    def _drop(self, path: str) -> list[str]:
        gone = [other for other in self.nodes if other == path or other.startswith(f"{path}.")]
        for other in gone:
            del self.nodes[other]
        for name in [name for name in self.variables if name.startswith(f"{path}.")] if gone else ():
            del self.variables[name]
        return gone


def _merged(part: Part | None, name: str, table: Mapping[str, Value], place: str) -> Part:
    if part is None:
        if "type" not in table:
            raise error_at(place, f"{name!r:.80} has no type")
        part = Part(place, table["type"])
    elif "type" in table:
        part = replace(part, place=place, type=table["type"], inherited=set(part.parameters))
    _update(part, {key: value for key, value in table.items() if key != "type"})
    return part


def _update(part: Part, parameters: Mapping[str, Value]) -> None:
    part.parameters |= parameters
    part.inherited -= parameters.keys()
