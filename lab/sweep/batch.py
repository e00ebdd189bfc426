"""One batch of frames, as a worker runs it."""

import functools
import os
import pickle
from importlib import metadata
from typing import Any, NamedTuple, Protocol

from ...dsp.measures.error_counts import COUNT_KEYS
from ...runtime import Flowgraph, RunError
from ...runtime.core.notices import collected

VERSION = metadata.version("solitonflow")
FORMAT = 3
"""Of a sweep's folder, and of the batches in it."""

Outcome = dict[str, Any]
"""`summary`, `design`, `blocks`, `version`, `format` and `from_file`; or `failure`, with its `warnings`."""

_NOT_FIGURES = ("status", "error", "seed", "tunings", "blocks", "settings")


class Task(NamedTuple):
    point: str
    batch: int
    graph: bytes
    frames: int
    seed: int


class Workers(Protocol):
    def capacity(self) -> int:
        """How many tasks can run at once."""

    def submit(self, task: Task) -> None: ...

    def collect(self, timeout: float) -> tuple[Task, Outcome] | None: ...

    def close(self) -> None:
        """Abandon whatever is still running."""


def run_batch(graph: bytes, frames: int, seed: int) -> Outcome:
    try:
        flowgraph = _unpickled(graph)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        return {"failure": f"a worker cannot load the flowgraph: {cause}", "version": VERSION}
    try:
        # The summary has them, and the sweep shows each once.
        with collected({}) as notices:
            summary = flowgraph.run(frames, seed, in_process=True).summary
    except (RunError, ValueError) as error:
        return {"failure": str(error), "warnings": list(notices)}
    blocks = [[block["name"], block["type"], round(block["cpu_seconds"], 5)] for block in summary["blocks"]]
    figures = {k: v for k, v in summary.items() if k not in _NOT_FIGURES}
    # A block may report what the link chose for a setting, such as its order. That is no count to add up.
    chosen = [key for key in figures if f"link.{key}" in summary["settings"] and key not in COUNT_KEYS]
    design = {key: figures.pop(key) for key in chosen if type(figures[key]) is int}
    from_file = any(not block.input_ports and block.files_read() for block in flowgraph.blocks.values())
    return {
        "version": VERSION,
        "format": FORMAT,
        "from_file": from_file,
        "summary": figures,
        "design": design,
        "blocks": blocks,
    }


def run_in_worker(graph: bytes, frames: int, seed: int) -> Outcome:
    # Batches are the unit of parallel work, so the fiber must not take several cores as well.
    os.environ["SOLITONFLOW_THREADS"] = "1"
    return run_batch(graph, frames, seed)


@functools.lru_cache(maxsize=8)
def _unpickled(graph: bytes) -> Flowgraph:
    """Kept, so that a point's batches share its link design."""
    found: Flowgraph = pickle.loads(graph)
    return found
