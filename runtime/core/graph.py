"""Blocks and the connections between them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import BaseModel

from .block import Block
from .checks import Connection, Endpoint, check_graph
from .composite import Composite, Predecessor, inside
from .errors import FlowgraphError
from .names import check_name, matches, pick_port, split_chain, split_endpoint
from .notices import Notices

SomeBlock = TypeVar("SomeBlock", bound=Block)


class Blocks(dict[str, Block]):
    """Blocks by name. A sub-graph that has replaced a single block answers to its name, but is not listed."""

    def __init__(self, blocks: Mapping[str, Block], graph: "Graph | None" = None) -> None:
        super().__init__(blocks)
        self.predecessors: dict[str, Predecessor] = {}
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
        self._subgraphs: dict[str, Composite] = {}
        self._predecessors = blocks.predecessors
        self._places: dict[str, str] = {}
        self._notices: Notices = {}

    def add(self, name: str, block: SomeBlock) -> SomeBlock:
        """Add a block under a new name."""
        check_name(name)
        if name in self.blocks:
            raise FlowgraphError(f"there is already a block named {name!r}")
        if not isinstance(block, Block):
            raise FlowgraphError(f"{name!r} must be an instance of a Block class, not {block!r}")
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

    def check(self) -> None:
        """Raise `FlowgraphError` if the graph cannot start, and warn of doubtful settings."""
        check_graph(self.blocks, self.connections, self._places)

    def _ends(self, text: str, kind: str) -> list[Endpoint]:
        """The blocks' ports behind `name` or `name.port`, where the name may be a sub-graph's."""
        paths = [*self.blocks, *self._subgraphs]
        head, _, last = text.rpartition(".")
        owners = [path for path in matches(head, paths) if path in self._subgraphs]
        port: str | None
        if len(owners) == 1 and last in self._subgraphs[owners[0]].ports(kind) and text not in paths:
            name, port = owners[0], last
        else:
            name, port = split_endpoint(text, paths)
        if name in self._subgraphs:
            ports = self._subgraphs[name].ports(kind)
            return ports[pick_port(name, port, ports, kind)]
        block = self.blocks[name]
        declared = block.input_ports if kind == "input" else block.output_ports
        return [Endpoint(name, pick_port(name, port, declared, kind))]

    def _close_up(self, name: str) -> None:
        """Take a sub-graph's blocks out, and lay its outer connections to a single block of its name."""
        composite, stages = self._subgraphs.pop(name), inside(name, self.blocks)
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
        self.connections[:] = dict.fromkeys(moved)
        for path in (name, *inside(name, self._subgraphs)):
            self._subgraphs.pop(path, None)
            self._predecessors.pop(path, None)
        for path in stages:
            del self.blocks[path]
