"""A flowgraph's files, merged into one flat list of blocks with dotted names."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from pydantic import BaseModel

from ..core import limits
from ..core.composite import inside
from ..core.errors import FlowgraphError, error_at, located, unknown
from ..core.names import WORD, check_name, find_name, matches
from ..core.notices import Notices
from .catalog import Catalog
from .document import Document, Reader
from .ownership import Ownership, own_parts
from .parts import Part, Subgraph, changed, table_of
from .scope import Declarations, Scope
from .shared import SharedObjects
from .variables import Value, referenced

PLACES = ("after", "before", "listen")


@dataclass
class Position:
    """An insert's place: behind an output (`after`), ahead of an input (`before`), or beside (`listen`)."""

    key: str
    value: Value
    scope: Scope
    layer: Document


class MergedFiles:
    """Merges a file's layers. Then change the result with `swap` and `set_parameter`."""

    def __init__(
        self, catalog: Catalog, source: Value, settings: Mapping[str, Value], swaps: Iterable[Value]
    ):
        """Of `settings`, those that name variables take effect here."""
        self.catalog = catalog
        self.notices: Notices = {}
        self.shared = SharedObjects()
        self.nodes: dict[str, Part | Subgraph] = {}
        self.inserts: dict[str, Part] = {}
        self.positions: dict[str, Position] = {}
        """Of the inserts, and of the nodes that are inserted like them."""
        self.removed: dict[str, Document | None] = {}
        """Blocks that were removed, and the file that did so."""
        self.late: set[str] = set()
        """The predefined blocks and inserts whose names give way to the user's."""
        self._settings = settings
        self._reader = Reader(catalog)
        self._ownership = Ownership(self._reader, [source, *filter(self._is_graph, swaps)], settings)
        self._declarations = Declarations(settings, self._ownership, self.notices)
        self.variables = self._declarations.variables
        self.layers = self._reader.layers(source, (), settings, self._ownership.keeps_variable)
        self.root = Subgraph(Scope("", self.layers))
        self._expand(self.root.scope, {}, ())

    @property
    def graphs(self) -> dict[str, Subgraph]:
        """The sub-graphs by name, and the whole under the empty one."""
        return {path: node for path, node in self.nodes.items() if isinstance(node, Subgraph)} | {
            "": self.root
        }

    def swap(self, name: str, kind: Value) -> None:
        """Put a block of another type, or a sub-graph, in the place of a block or a sub-graph."""
        with located(kind.place):
            insert = self.insert_named(name)
            path = insert or find_name(name, self.nodes, late=self.late)
        table = {"graph" if self._is_graph(kind) else "type": kind}
        if insert and "type" in table:
            self.inserts[insert] = changed(self.inserts[insert], name, table, kind.place)
            return
        self.inserts.pop(insert or "", None)
        scopes = [graph.scope for graph in self.graphs.values() if path.startswith(graph.scope.prefix)]
        self._place(path, table, kind.place, max(scopes, key=lambda scope: len(scope.prefix)), ())

    def set_parameter(self, name: str, value: Value) -> None:
        """Apply `BLOCK.PARAMETER` or a whole shared object, or refuse a name that is no variable either."""
        owner, dot, parameter = name.rpartition(".")
        with located(value.place):
            if isinstance(value.content, BaseModel) and (not dot or name in self.shared.parts):
                table = {key: replace(value, content=v) for key, v in table_of(value.content).items()}
                self.shared.parts[name] = changed(None, name, table, value.place)
            elif not dot:
                raise FlowgraphError(unknown("variable", name, self.variables))
            elif owner in self.shared.parts or not (self.insert_named(owner) or matches(owner, self.nodes)):
                if not self._set_shared(self.root.scope, owner, {parameter: value}, value.place):
                    find_name(owner, [*self.nodes, *self.inserts, *self.shared.parts])
            elif insert := self.insert_named(owner):
                self.inserts[insert].update({parameter: value})
            elif isinstance(node := self.nodes[path := find_name(owner, self.nodes, late=self.late)], Part):
                node.update({parameter: value})
            elif not self._pass_on(path, {parameter: value}):
                known = unknown("variable", parameter, [*node.table("variables"), *self._parameters_of(path)])
                raise FlowgraphError(f"{owner!r} is a sub-graph, whose blocks have dotted names: {known}")

    def unused_variables(self) -> list[tuple[str, Document]]:
        """The variables that no file names, not even for a block since replaced, and the file of each."""
        used = set(referenced([document.content for document in self._reader.merged]))
        used |= {whole for name, whole in self.root.scope.variables[True].items() if whole != name}
        return [
            (name, layer) for layer in self.layers for name in layer.table("variables") if name not in used
        ]

    def insert_named(self, name: str, prefix: str = "") -> str | None:
        """A block of the same name comes first, so that a new insert in a base breaks no file."""
        blocks = matches(name, self.nodes, prefix, self.late)
        found = matches(name, self.inserts, prefix, self.late)
        if blocks and (found != [prefix + name] or not self.late.issuperset(blocks)):
            return None
        return find_name(name, self.inserts, prefix, self.late) if found else None

    def _is_graph(self, kind: Value) -> bool:
        text = kind.content.lower() if isinstance(kind.content, str) else ""
        is_part = text.removeprefix("parts/") in self.catalog.parts() and text not in self.catalog.types
        return isinstance(kind.content, Document) or text.endswith(".toml") or is_part

    def _expand(self, scope: Scope, given: Mapping[str, Value], within: tuple[Path, ...]) -> None:
        """Add the variables, shared objects, blocks and inserts of one graph."""
        self._declarations.declare(scope, given)
        scope.displaced = self._ownership.renamed(scope.layers)
        own = own_parts(scope.layers)
        for layer in scope.layers:
            here = (*within, layer.path)
            tables = dict(self._tables(scope, layer, "shared"))
            # Those of a sub-graph can be reached only once it is there.
            deeper = {name: tables.pop(name) for name in list(tables) if "." in name}
            for name, keys in tables.items():
                self.shared.declare(scope, name, scope.table(layer, *keys), layer.place(*keys))
            for entry in layer.texts("remove"):
                with located(entry.place):
                    self._remove(scope.name(layer, entry.content), scope, layer)
            inherited = [p for p in self.nodes if not (p in self.late and p.rpartition(".")[2] in own)]
            for name in layer.table("blocks"):
                self._add(scope, scope.prefix, layer, ("blocks", name), inherited, here)
            for name in layer.table("subgraphs"):
                ports = Scope(f"{scope.prefix}{name}.", [layer.section("subgraphs", name)], scope)
                self.nodes[scope.prefix + name] = Subgraph(ports)
            for name, keys in self._tables(scope, layer, "inserts"):
                self._add_insert(scope, name, layer, keys, here)
            for name, keys in deeper.items():
                table, place = scope.table(layer, *keys), layer.place(*keys)
                if not self._set_shared(scope, name, table, place):
                    self.shared.declare(scope, name, table, place)

    def _tables(self, scope: Scope, layer: Document, *keys: str) -> Iterable[tuple[str, tuple[str, ...]]]:
        """Each table's dotted name and its keys. One that holds only tables may stand for a sub-graph."""
        for name, entry in layer.table(*keys).items():
            dotted = scope.name(layer, ".".join((*keys[1:], name)))
            inner = entry.content.values() if isinstance(entry.content, dict) else ()
            is_known = matches(dotted, [*self.inserts, *self.shared.parts], scope.prefix)
            if inner and all(isinstance(each, dict) for each in inner) and not is_known:
                yield from self._tables(scope, layer, *keys, name)
            else:
                yield dotted, (*keys, name)

    def _set_shared(self, scope: Scope, name: str, table: Mapping[str, Value], place: str) -> bool:
        """Change the objects of this name, or one sub-graph's. False if there is no such thing."""
        head, _, last = name.rpartition(".")
        if found := matches(name, self.shared.parts, scope.prefix):
            for path in found:
                self.shared.parts[path] = changed(self.shared.parts[path], name, table, place)
        elif head and matches(head, self.graphs, scope.prefix) and self.shared.knows(last):
            self.shared.vary(f"{find_name(head, self.graphs, scope.prefix, self.late)}.{last}", table, place)
        else:
            return False
        return True

    def _remove(self, name: str, scope: Scope, layer: Document) -> None:
        if insert := self.insert_named(name, scope.prefix):
            part = self.inserts[insert]
            places = " ".join(str(position.value.content) for position in self.positions.values())
            if part.parameters and name in re.findall(WORD, places):
                # Others have their place by it, so it is only switched off.
                part.update({key: replace(value, content="none") for key, value in part.parameters.items()})
            else:
                del self.inserts[insert], self.positions[insert]
            return
        path = find_name(name, self.nodes, scope.prefix, self.late)
        self.removed |= dict.fromkeys(self._drop(path), layer)
        if path not in self.inserts:
            self.positions.pop(path, None)

    def _add_insert(
        self, scope: Scope, name: str, layer: Document, keys: tuple[str, ...], within: tuple[Path, ...]
    ) -> None:
        table, place = scope.table(layer, *keys), layer.place(*keys)
        path, is_typed = scope.prefix + name, "type" in table or "graph" in table
        with located(place):
            check_name(name)
            if not is_typed and matches(name, self.positions, scope.prefix):
                path = find_name(name, self.positions, scope.prefix, self.late)
            places = [key for key in PLACES if key in table]
            if len(places) > 1 or not (places or path in self.positions):
                raise FlowgraphError(f"the insert {name!r} needs exactly one of {', '.join(PLACES)}")
            if "graph" in table and path in self.nodes and path not in self.positions:
                raise FlowgraphError(f"there is already a block named {name!r}")
        if path not in self.positions and self._is_late(keys[-1], scope, layer):
            self.late.add(path)
        if places:
            self.positions[path] = Position(places[0], table.pop(places[0]), scope, layer)
        if "graph" in table or (path in self.nodes and path not in self.inserts and not is_typed):
            self.inserts.pop(path, None)
            self._place(path, table, place, scope, within)
        else:
            self.inserts[path] = changed(self.inserts.get(path), name, table, place)
            self.inserts[path].renamed = scope.displaced if layer.is_predefined else {}

    def _is_late(self, name: str, scope: Scope, layer: Document) -> bool:
        return self._ownership.is_late(name, layer) or (
            layer.is_predefined and scope.prefix[:-1] in self.late
        )

    def _add(
        self,
        scope: Scope,
        prefix: str,
        layer: Document,
        keys: tuple[str, ...],
        inherited: Iterable[str],
        within: tuple[Path, ...],
    ) -> None:
        table, place = scope.table(layer, *keys), layer.place(*keys)
        name = scope.name(layer, keys[-1]) if prefix == scope.prefix else keys[-1]
        is_typed, is_late = "type" in table or "graph" in table, self._is_late(keys[-1], scope, layer)
        late = () if layer.is_predefined else self.late
        with located(place):
            check_name(name)
            if "type" in table and "graph" in table:
                raise FlowgraphError(f"block {name!r} has both a type and a graph")
            known = list(inherited if is_typed else self.nodes)
            if matches(name, known, prefix) and not (is_typed and is_late and "." not in name):
                path = find_name(name, known, prefix, late)
            elif is_typed:
                path = prefix + name
            elif layer.is_predefined and isinstance(self.nodes.get(name.rpartition(".")[0]), Subgraph):
                return  # the user has chosen another sub-graph, which has no such block
            else:
                names = {path.rpartition(".")[2] for path in self.nodes if path.startswith(prefix)}
                raise FlowgraphError(
                    f"a block with no type must be inherited: {unknown('block', name, sorted(names))}"
                )
        if is_late and path not in self.nodes:
            self.late.add(path)
        # Under a sub-graph, tables are its blocks: `coding.matcher.type = …` needs no quotes.
        is_graph = "graph" in table or (not is_typed and isinstance(self.nodes.get(path), Subgraph))
        inner = [key for key, value in table.items() if is_graph and isinstance(value.content, dict)]
        self._place(path, {k: v for k, v in table.items() if k not in inner}, place, scope, within)
        if isinstance(node := self.nodes[path], Part) and layer.is_predefined:
            node.renamed = self.root.scope.displaced | scope.displaced
        for key in inner:
            self._add(scope, f"{path}.", layer, (*keys, key), list(self.nodes), within)

    def _place(
        self, path: str, table: dict[str, Value], place: str, scope: Scope, within: tuple[Path, ...]
    ) -> None:
        """Make or change the node at `path`, as a table says that stands in `scope`."""
        node = self.nodes.get(path)
        self.removed.pop(path, None)
        if "graph" in table:
            self._open(path, table, scope, within)
        elif isinstance(node, Subgraph) and "type" not in table:
            variables = self._variables_among(path, table)
            self._pass_on(path, {key: value for key, value in table.items() if key not in variables})
            for key, value in variables.items():
                self.variables[f"{path}.{key}"] = self._settings.get(f"{path}.{key}", value)
            if node.choosers & variables.keys():
                own = {key: self.variables[f"{path}.{key}"] for key in node.table("variables")}
                file = Value(node.scope.layers[-1], Path(), place)
                self._open(path, own | {"graph": file}, node.scope.parent or scope, within)
        else:
            if isinstance(node, Subgraph):
                self._drop(path)
                node = Part(place, table["type"], node.parameters, earlier=node.earlier or node)
            self.nodes[path] = changed(node, path, table, place)
        if len(self.nodes) > 2 * limits.BLOCKS:
            raise error_at(place, f"the flowgraph has more blocks than the limit of {limits.BLOCKS}")

    def _open(self, path: str, table: dict[str, Value], parent: Scope, within: tuple[Path, ...]) -> None:
        """Put a sub-graph at `path`. `table` has its file and what is set beside that."""
        file = self.variables.resolve(table.pop("graph"))
        if not isinstance(file.content, str | Document):
            raise error_at(file.place, "graph must be the name of a file")
        set_here = {name.removeprefix(f"{path}."): v for name, v in inside(path, self._settings).items()}
        chosen = {key: self.variables.resolve(value) for key, value in (table | set_here).items()}
        read_before, earlier = len(self._reader.merged), self.nodes.get(path)
        layers = self._reader.layers(file, within, chosen, self._ownership.keeps_variable)
        self._drop(path)
        node = self.nodes[path] = Subgraph(Scope(f"{path}.", layers, parent))
        node.earlier = earlier and (earlier.earlier or earlier)
        variables = self._variables_among(path, table)
        self._expand(node.scope, variables, within)
        node.choosers = {name for document in self._reader.merged[read_before:] for name in document.choosers}
        beside = {key: value for key, value in table.items() if key not in variables}
        self._pass_on(path, (earlier.parameters if earlier else {}) | beside)

    def _variables_among(self, path: str, table: Mapping[str, Value]) -> dict[str, Value]:
        """Of what is set for a sub-graph, its variables. What it cannot take at all is refused."""
        declared = self.graphs[path].table("variables")
        for key, value in table.items():
            if key not in declared and key not in self._parameters_of(path):
                raise error_at(value.place, f"sub-graph {path!r}: {unknown('variable', key, declared)}")
        return {key: value for key, value in table.items() if key in declared}

    def _parameters_of(self, path: str) -> list[str]:
        """What a sub-graph takes beside variables: shared objects, and the replaced block's parameters."""
        graph = self.graphs[path]
        found = [name.rpartition(".")[2] for name in (*self.shared.parts, *graph.table("shared"))]
        if kind := graph.table("replaces").get("type"):
            with located(kind.place):
                found += self.catalog.find_type(str(kind.content), kind.folder).model_fields
        return list(dict.fromkeys(found))

    def _pass_on(self, path: str, table: Mapping[str, Value]) -> bool:
        """Give a sub-graph's blocks a shared object, or a parameter of the block that it replaces."""
        passed = {key: value for key, value in table.items() if key in self._parameters_of(path)}
        self.graphs[path].parameters |= passed
        for part in (*inside(path, self.nodes).values(), *inside(path, self.inserts).values()):
            if isinstance(part, Part):
                part.inherited |= passed.keys()
                part.parameters |= passed
        return bool(passed)

    def _drop(self, path: str) -> list[str]:
        node, gone = self.nodes.get(path), [path, *inside(path, self.nodes)]
        if isinstance(node, Subgraph) and not node.table("blocks"):
            # Its blocks, and the connections between them, stand in the file around it.
            self.removed |= dict.fromkeys(gone[1:])
        if node:
            for other in gone:
                del self.nodes[other]
            self.late.difference_update(inside(path, dict.fromkeys(self.late)))
            for table in (self.variables, self.inserts, self.positions):
                for name in inside(path, table):
                    del table[name]
            self.shared.forget(f"{path}.")
        return gone
