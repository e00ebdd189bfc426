"""Blocks and the connections between them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from .block import Block
from .checks import Connection, Endpoint, check_graph
from .composite import Composite, Predecessor, inside, renamed, splice
from .errors import FlowgraphError
from .names import check_name, matches, pick_port, split_chain, split_endpoint
from .notices import Notices

SomeBlock = TypeVar("SomeBlock", bound="Block | Graph")


class Blocks(dict[str, Block]):
    """Blocks by name. A sub-graph that has replaced a single block answers to its name, but is not listed."""

    def __init__(self, blocks: Mapping[str, Block], graph: "Graph | None" = None) -> None:
        super().__init__(blocks)
        self.predecessors: dict[str, Predecessor] = {}
        self.late: set[str] = set()
        """The predefined blocks whose names give way to the user's."""
        self._graph = graph

    def __reduce__(self) -> tuple[Any, ...]:
        return Blocks, (dict(self),), vars(self)

    def __missing__(self, name: str) -> Block:
        return self.predecessors[name].block(inside(name, self))

    def __contains__(self, name: object) -> bool:
        return super().__contains__(name) or name in self.predecessors

    def get(self, name: str, default: Any = None) -> Any:
        return self[name] if name in self else default  # noqa: SIM401

    def __setitem__(self, name: str, block: Block) -> None:
        if self._graph and name in self.predecessors:
            self._graph._close_up(name)
        super().__setitem__(name, block)

    def __delitem__(self, name: str) -> None:
        self.pop(name)

    def pop(self, name: str, *default: Any) -> Any:
        if name in self.predecessors:
            self[name] = self[name].fresh()
        return super().pop(name, *default)


class Graph:
    """What a flowgraph consists of. `Flowgraph` adds the means to run it."""

    def __init__(self, description: str = "") -> None:
        self.description = description
        blocks = Blocks({}, self)
        self.blocks: dict[str, Block] = blocks
        """The blocks by name. Those of a sub-graph have dotted names."""
        self.connections: list[Connection] = []
        self.variables: dict[str, object] = {}
        """The values that a file's variables had when the graph was built."""
        self.shared: dict[str, BaseModel] = {}
        """A file's shared objects, such as `link`."""
        self.inputs: dict[str, str | list[str]] = {}
        """Its ports as a sub-graph, each with the `block.port` that it feeds, or a list of them."""
        self.outputs: dict[str, str] = {}
        """Its outputs as a sub-graph, each with its `block.port`."""
        self._subgraphs: dict[str, Composite] = {}
        self._predecessors, self._late = blocks.predecessors, blocks.late
        self._places: dict[str, str] = {}
        self._notices: Notices = {}

    def add(self, name: str, block: SomeBlock) -> SomeBlock:
        """Add a block under a new name; or a copy of a graph with `inputs` and `outputs`, as a sub-graph."""
        check_name(name)
        if not isinstance(block, Block | Graph):
            raise FlowgraphError(f"{name!r} must be an instance of a Block class, not {block!r}")
        self._make_way(name)
        if name in self.blocks or (isinstance(block, Graph) and inside(name, self.blocks)):
            raise FlowgraphError(f"there is already a block named {name!r}")
        if isinstance(block, Graph):
            part = block._copy(lambda path: f"{name}.{path}")
            part.blocks.update({path: each.fresh() for path, each in part.blocks.items()})
            self._subgraphs[name] = part._ports()
            self._take(part, str)
            self.variables |= {f"{name}.{key}": value for key, value in block.variables.items()}
            self.shared |= {f"{name}.{key}": value for key, value in block.shared.items()}
            self._notices |= block._notices
        else:
            self.blocks[name] = block
        return block

    def connect(self, *chain: str) -> None:
        """Connect `"a", "b", "c.port"`, or equally `"a -> b -> c.port"`. A bare name means the first port."""
        for left, right in split_chain(" -> ".join(chain)):
            [source], targets = self._ends(left, "output"), self._ends(right, "input")
            # A program that removes connections by the single block's name finds none of the stages'.
            stages = {stage for name in self._predecessors for stage in inside(name, self.blocks)}
            self.connections[:] = [
                c
                for c in self.connections
                if c.target not in targets or (c.source.block in stages) == (c.target.block in stages)
            ]
            self.connections += [Connection(source, target) for target in targets]

    def insert(
        self, name: str, block: SomeBlock, *, before: str | None = None, after: str | None = None
    ) -> SomeBlock:
        """Add a block or a sub-graph, and put it into the stream ahead of an input or behind an output."""
        if (before is None) == (after is None):
            raise FlowgraphError(f"the insert {name!r} needs exactly one of after, before")
        side, kind = ("after", "output") if before is None else ("before", "input")
        trial = self._copy()
        for graph in (trial, self):  # so that a refusal leaves this graph as it was
            graph._make_way(name)
            anchors = graph._ends(before or after or "", kind)
            graph.add(name, block)
            inputs, [output] = graph._ends(name, "input"), graph._ends(name, "output")
            whole = graph._ports()
            around = [
                whole,
                *(each for path, each in graph._subgraphs.items() if name.startswith(f"{path}.")),
            ]
            graph.connections[:] = splice(graph.connections, name, side, anchors, inputs, output, around)
            graph._set_ports(whole)
        return block

    def check(self) -> None:
        """Raise `FlowgraphError` if the graph cannot start, and warn of doubtful settings."""
        check_graph(self.blocks, self.connections, self._places)

    def _ports(self) -> Composite:
        ports = Composite({}, {})
        for kind, declared in (("input", self.inputs), ("output", self.outputs)):
            for port, texts in declared.items():
                each = [texts] if isinstance(texts, str) else texts
                ports.ports(kind)[port] = [end for text in each for end in self._ends(text, kind)]
        return ports

    def _set_ports(self, ports: Composite) -> None:
        self.inputs = {port: list(map(str, ends)) for port, ends in ports.inputs.items()}
        self.outputs = {port: str(ends[0]) for port, ends in ports.outputs.items()}

    def _copy(self, rename: Callable[[str], str] = str) -> "Graph":
        copy = Graph()
        copy._take(self, rename)
        copy._set_ports(self._ports().renamed(rename))
        return copy

    def _take(self, other: "Graph", rename: Callable[[str], str]) -> None:
        """Add all that another graph has, under other names."""
        self.blocks.update({rename(name): block for name, block in other.blocks.items()})
        self.connections += [renamed(connection, rename) for connection in other.connections]
        self._subgraphs |= {rename(name): ports.renamed(rename) for name, ports in other._subgraphs.items()}
        self._predecessors |= {rename(name): each for name, each in other._predecessors.items()}
        self._places |= {rename(name): place for name, place in other._places.items() if name}
        self._late |= set(map(rename, other._late))

    def _make_way(self, name: str) -> None:
        """A predefined block that is younger than the program gives up its name."""
        if name in self._late and "." not in name:
            moved = self._copy(
                lambda path: f"{name}_{path[len(name) :]}" if path.split(".")[0] == name else path
            )
            for table in (self.blocks, self.connections, self._subgraphs, self._predecessors, self._late):
                table.clear()
            self._take(moved, str)
            self.inputs, self.outputs = moved.inputs, moved.outputs

    def _ends(self, text: str, kind: str) -> list[Endpoint]:
        """The blocks' ports behind `name` or `name.port`, where the name may be a sub-graph's."""
        paths = [*self.blocks, *self._subgraphs]
        head, _, last = text.rpartition(".")
        owners = [path for path in matches(head, paths, late=self._late) if path in self._subgraphs]
        port: str | None
        if len(owners) == 1 and last in self._subgraphs[owners[0]].ports(kind) and text not in paths:
            name, port = owners[0], last
        else:
            name, port = split_endpoint(text, paths, late=self._late)
        if name in self._subgraphs and not dict.__contains__(self.blocks, name):
            ports = self._subgraphs[name].resolved(self.connections).ports(kind)
            return ports[pick_port(name, port, ports, kind)]
        block = self.blocks[name]
        declared = block.input_ports if kind == "input" else block.output_ports
        return [Endpoint(name, pick_port(name, port, declared, kind))]

    def _close_up(self, name: str) -> None:
        """Take a sub-graph's blocks out, and lay its outer connections to a single block of its name."""
        composite, stages = self._subgraphs[name].resolved(self.connections), inside(name, self.blocks)
        inputs, outputs = (
            {end: Endpoint(name, port) for port, ends in ports.items() for end in ends}
            for ports in (composite.inputs, composite.outputs)
        )
        moved = (
            replace(
                c,
                source=outputs.get(c.source, c.source),
                target=inputs.get(c.target, c.target),
                follows=c.follows and inputs.get(c.follows, c.follows),
            )
            for c in self.connections
            if c.target.block not in stages or c.target in inputs
        )
        kept = list(dict.fromkeys(moved))
        if loose := [c for c in kept if c.source.block in stages]:
            raise FlowgraphError(f"{name!r} cannot be replaced while {loose[0]} reaches into it")
        self.connections[:] = kept
        for path in (name, *inside(name, self._subgraphs)):
            self._subgraphs.pop(path, None)
            self._predecessors.pop(path, None)
        for path in stages:
            del self.blocks[path]
