"""The built-in blocks and the predefined flowgraphs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from .. import blocks, flowgraphs
from ..flowgraphs import settled
from ..runtime import Block, Flowgraph
from ..runtime.files.catalog import Catalog
from ..runtime.files.loader import GraphFile

CATALOG = replace(
    Catalog.of((getattr(blocks, name) for name in blocks.__all__), Path(flowgraphs.__file__).parent),
    settled_variables=settled.VARIABLES,
    settled_parts=settled.PARTS,
)


def load(
    name_or_path: str | os.PathLike[str],
    set: Mapping[str, object] | None = None,
    swap: Mapping[str, str | type[Block] | Flowgraph] | None = None,
) -> Flowgraph:
    """Load a predefined flowgraph or a file, or raise `FlowgraphError`.

    `set` gives values to variables, `BLOCK.PARAMETER` or `link.PARAMETER`, or a whole design to `link`.
    `swap` replaces blocks and sub-graphs, each by a class, the name of a type, `file.py:Class`,
    `module:Class`, a sub-graph's file, or a `Flowgraph` with `inputs` and `outputs`.

    >>> graph = load("pes-model", set={"snr_db": 40})
    >>> graph.run(frames=2, seed=1).summary["frame_errors"]
    0
    """
    return Flowgraph.from_file(GraphFile(CATALOG, name_or_path, set, swap))
