"""Blocks and the connections between them."""

from typing import TypeVar

from pydantic import BaseModel

from .block import Block
from .checks import Connection, Endpoint, check_graph
from .errors import FlowgraphError
from .names import check_name, pick_port, split_chain, split_endpoint
from .notices import Notices

SomeBlock = TypeVar("SomeBlock", bound=Block)


class Graph:
    """What a flowgraph consists of. `Flowgraph` adds the means to run it."""

    def __init__(self, description: str = "") -> None:
        self.description = description
        self.blocks: dict[str, Block] = {}
        """The blocks by name. Those of a sub-graph have dotted names."""
        self.connections: list[Connection] = []
        self.variables: dict[str, object] = {}
        """The values that a file's variables had when the graph was built."""
        self.shared: dict[str, BaseModel] = {}
        """A file's shared objects, such as `link`."""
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
        for source, target in split_chain(" -> ".join(chain)):
            self.connections.append(
                Connection(self._endpoint(source, "output"), self._endpoint(target, "input"))
            )

    def check(self) -> None:
        """Raise `FlowgraphError` if the graph cannot start, and warn of doubtful settings."""
        check_graph(self.blocks, self.connections, self._places)

    def _endpoint(self, text: str, kind: str) -> Endpoint:
        name, port = split_endpoint(text, self.blocks)
        block = self.blocks[name]
        return Endpoint(
            name, pick_port(name, port, block.input_ports if kind == "input" else block.output_ports, kind)
        )
