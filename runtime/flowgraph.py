"""A graph that can be run, tapped and written to a file."""

import os
from pathlib import Path
from typing import Literal, Self, cast

from .capture import LIMIT_BYTES, Capture
from .core.block import Block, type_name
from .core.checks import CheckedGraph, Connection, Endpoint, blamed_on, check_graph
from .core.errors import FlowgraphError
from .core.graph import Blocks, Graph
from .core.hooks import as_html
from .core.names import tap_name
from .core.notices import announce, collected
from .core.values import file_name
from .executors.groups import Groups, groups_of
from .executors.in_process import InProcessRun
from .executors.result import Result
from .executors.run import Run
from .files.catalog import Catalog
from .files.loader import GraphFile
from .files.writer import Layout, tables_of, write_toml
from .tap import Tap


class Flowgraph(Graph):
    """Blocks and connections. Each run works on copies of the blocks, so a graph can run many times."""

    _file: GraphFile | None = None
    _as_loaded = ""

    @classmethod
    def from_file(cls, file: GraphFile) -> Self:
        """Make the blocks of a file that has been read; `lab.load` does both."""
        graph = cls(file.description)
        with collected(graph._notices):
            announce(file.notices.items())
            file.fill(graph)
        announce(graph._notices.items())
        graph._file, graph._as_loaded = file, graph._fingerprint()
        return graph

    def tap(self, output: str, path: str | os.PathLike[str]) -> None:
        """Write what leaves an output to a file: .npy, .npz, .mat or text by its name, or else bare items."""
        try:
            file_name(path)
        except ValueError as error:
            raise FlowgraphError(str(error)) from None
        self._attach(output, Tap(path=Path(os.path.expanduser(path)).absolute()))

    def capture(self, output: str, limit_bytes: int = LIMIT_BYTES) -> None:
        """Keep what leaves an output as `Result.captured[output]`. Past the limit, the run fails."""
        if not 0 < limit_bytes <= 2 << 30:
            raise FlowgraphError(f"limit_bytes must be from 1 to {2 << 30:,}, not {limit_bytes}")
        for block in self.blocks.values():
            if isinstance(block, Capture) and block.key == output:
                block.limit_bytes = int(limit_bytes)
                return
        self._attach(output, Capture(key=output, limit_bytes=int(limit_bytes)))

    def _attach(self, output: str, sink: Block) -> None:
        [source] = self._ends(output, "output")
        name = tap_name(str(source), self.blocks)
        self.add(name, sink)
        self.connections.append(Connection(source, Endpoint(name, "input")))

    def start(
        self,
        frames: int | None = None,
        seed: int = 0,
        in_process: bool = False,
        *,
        start_method: Literal["fork", "spawn"] | None = None,
        workers: int | None = None,
        groups: Groups = (),
    ) -> Run:
        """Check the graph and start it in the background. `frames=0` runs until stopped.

        Each block gets a process, but for those in `groups`: each entry lists blocks or sub-graphs that share
        one. With `workers`, there are only so many processes. The results are the same either way.
        """
        if start_method not in (None, "fork", "spawn"):
            raise FlowgraphError(f"start_method is 'fork' or 'spawn', not {start_method!r}")
        if in_process and (groups or workers is not None):
            raise FlowgraphError("a run in one process has no workers or groups")
        checked = self._prepare(frames, seed)
        grouped = groups_of(cast(Blocks, checked.blocks), groups, workers)
        if in_process or os.name != "posix":
            run = InProcessRun(checked)
            run.start_thread()
            return run
        from .executors.launch import default_start_method
        from .executors.processes import ProcessRun

        return ProcessRun(checked, grouped, start_method or default_start_method())

    def run(
        self,
        frames: int | None = None,
        seed: int = 0,
        in_process: bool = False,
        *,
        start_method: Literal["fork", "spawn"] | None = None,
        workers: int | None = None,
        groups: Groups = (),
    ) -> Result:
        """Run to the end, or raise `RunError`. With `in_process`, all blocks run in the calling thread."""
        if in_process and not groups and workers is None:
            here = InProcessRun(self._prepare(frames, seed))
            here.execute()
            return here.wait()
        with self.start(
            frames, seed, in_process, start_method=start_method, workers=workers, groups=groups
        ) as run:
            return run.wait()

    def to_toml(self) -> str:
        """A flowgraph file that stands alone: no `extends`, no sub-graphs, and absolute paths.

        A loaded graph keeps its variables, unless it has since been changed from Python.
        """
        if self._file and self._as_loaded == self._fingerprint():
            return self._file.to_toml()
        catalog = self._file.catalog if self._file else Catalog()
        classes = {name: type(block) for name, block in self.blocks.items()}
        shared, blocks = tables_of(self.blocks, catalog)
        graphs = {path: self._subgraphs[path] for path in self._predecessors} | {"": self._ports()}
        layout = Layout(classes, self.connections, graphs, self._predecessors)
        return write_toml(self.description, layout, catalog, {}, shared, blocks)

    def _repr_html_(self) -> str | None:
        return as_html(self)

    def _fingerprint(self) -> str:
        blocks = [(name, type_name(type(block)), repr(block)) for name, block in self.blocks.items()]
        return repr((self.description, blocks, self.connections, self.inputs, self.outputs))

    def _prepare(self, frames: int | None, seed: int) -> CheckedGraph:
        with collected({}) as notices:
            checked = check_graph(self.blocks, self.connections, self._places, seed, frames)
            for name, block in checked.blocks.items():
                with blamed_on(f"block {name!r}", self._places.get(name)):
                    block.prepare()
        announce(notices.items())
        checked.notices = self._notices | notices
        checked.blocks = Blocks(checked.blocks)
        checked.blocks.predecessors, checked.blocks.late = dict(self._predecessors), set(self._late)
        return checked
