"""A flowgraph: blocks and the connections between them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pydantic import BaseModel

from .block import Block, type_name
from .catalog import Catalog
from .checks import Connection, Endpoint, Plan, blamed_on, make_plan
from .errors import FlowgraphError
from .in_process import InProcessRun
from .names import check_name, pick_port, split_chain, split_endpoint, tap_name
from .result import Result
from .run import Run
from .tap import Tap
from .writer import tables_of, write_toml

if TYPE_CHECKING:
    from .loader import Blueprint

SomeBlock = TypeVar("SomeBlock", bound=Block)


class Flowgraph:
    """Blocks and connections. Each run works on copies of the blocks, so a graph can run many times."""

    def __init__(self, description: str = "") -> None:
        self.description = description
        self.blocks: dict[str, Block] = {}
        self.connections: list[Connection] = []
        self.variables: dict[str, Any] = {}
        """The values that a file's variables had when the graph was built."""
        self.shared: dict[str, BaseModel] = {}
        """A file's shared objects, such as `link`."""
        self._places: dict[str, str] = {}
        self._catalog = Catalog()
        self._as_loaded: tuple[str, Blueprint] | None = None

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

    def tap(self, output: str, path: str | os.PathLike[str]) -> None:
        """Write what leaves an output to a file: in NumPy's format if it ends in .npy, and else raw."""
        try:
            source = self._endpoint(output, "output")
        except FlowgraphError:
            behind = self._as_loaded[1].subgraph_output(output) if self._as_loaded else None
            if behind is None:
                raise
            source = self._endpoint(str(behind), "output")
        name = tap_name(str(source), self.blocks)
        self.add(name, Tap(path=Path(os.path.expanduser(path)).absolute()))
        self.connections.append(Connection(source, Endpoint(name, "input")))

    def check(self) -> None:
        """Raise `FlowgraphError` if the graph cannot start, and warn of doubtful settings."""
        make_plan(self.blocks, self.connections, self._places)

    def start(
        self,
        frames: int | None = None,
        seed: int = 0,
        in_process: bool = False,
        *,
        start_method: Literal["fork", "spawn"] | None = None,
    ) -> Run:
        """Check the graph and start it in the background. `frames=0` runs until stopped."""
        if start_method not in (None, "fork", "spawn"):
            raise FlowgraphError(f"start_method is 'fork' or 'spawn', not {start_method!r}")
        plan = self._prepare(frames, seed)
        if in_process or os.name != "posix":
            run = InProcessRun(plan)
            run.start_thread()
            return run
        from .launch import default_start_method
        from .processes import ProcessRun

        return ProcessRun(plan, start_method or default_start_method())

    def run(
        self,
        frames: int | None = None,
        seed: int = 0,
        in_process: bool = False,
        *,
        start_method: Literal["fork", "spawn"] | None = None,
    ) -> Result:
        """Run to the end, or raise `RunError`. With `in_process`, all blocks run in the calling thread."""
        if in_process:
            here = InProcessRun(self._prepare(frames, seed))
            here.execute()
            return here.wait()
        with self.start(frames, seed, start_method=start_method) as run:
            return run.wait()

    def to_toml(self) -> str:
        """A flowgraph file that stands alone: no `extends`, no sub-graphs, and absolute paths.

        A loaded graph keeps its variables, unless it has since been changed from Python.
        """
        if self._as_loaded and self._as_loaded[0] == self._fingerprint():
            return self._as_loaded[1].to_toml()
        classes = {name: type(block) for name, block in self.blocks.items()}
        return write_toml(
            self.description, classes, self.connections, {}, *tables_of(self.blocks, self._catalog)
        )

    def _fingerprint(self) -> str:
        blocks = [(name, type_name(type(block)), repr(block)) for name, block in self.blocks.items()]
        return repr((self.description, blocks, self.connections))

    def _prepare(self, frames: int | None, seed: int) -> Plan:
        plan = make_plan(self.blocks, self.connections, self._places, seed, frames)
        for name, block in plan.blocks.items():
            with blamed_on(f"block {name!r}", self._places.get(name)):
                block.prepare()
        return plan

    def _endpoint(self, text: str, kind: str) -> Endpoint:
        name, port = split_endpoint(text, self.blocks)
        block = self.blocks[name]
        return Endpoint(
            name, pick_port(name, port, block.input_ports if kind == "input" else block.output_ports, kind)
        )
