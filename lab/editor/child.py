"""The process of one run or sweep. It is told its job on standard input, and stops when that closes."""

import contextlib
import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from ...runtime import Flowgraph, RunError
from ...runtime.files.document import Document
from ...runtime.files.loader import GraphFile
from .. import sweep
from ..catalog import CATALOG
from ..monitor.feed import Feed
from .probe import Probe


class _Parent:
    """Each line to it is a word, a space and JSON."""

    def __init__(self) -> None:
        # Whatever a block prints or reads must not meet these.
        self._from: IO[bytes] = os.fdopen(os.dup(0), "rb")
        self._to, self._lock = os.fdopen(os.dup(1), "wb"), threading.Lock()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)

    def orders(self) -> Iterator[Any]:
        return map(json.loads, iter(self._from.readline, b""))

    def tell(self, word: str, content: object) -> None:
        text = content if isinstance(content, bytes) else json.dumps(content).encode()
        with self._lock, contextlib.suppress(OSError):
            self._to.write(b"%s %s\n" % (word.encode(), text))
            self._to.flush()


def _run(parent: _Parent, job: dict[str, Any]) -> None:
    graph = Flowgraph.from_file(GraphFile(CATALOG, Document(Path(job["path"]), text=job["text"])))
    for number, output in enumerate(job["probes"], 1):
        graph.add(name := f"probe-{number}", Probe(title=output))
        graph.connect(output, name)
    with graph.start(job["frames"], job["seed"]) as run:
        feed = Feed(run, job["title"], graph.description)

        def obey() -> None:
            for command in parent.orders():
                try:
                    feed.obey(command)
                    parent.tell("answer", None)
                except ValueError as error:
                    parent.tell("answer", str(error))
            run.stop()

        feed.start()
        threading.Thread(target=obey, daemon=True).start()
        for state in feed.states():
            parent.tell("state", state)


def _sweep(parent: _Parent, job: dict[str, Any]) -> None:
    def interrupt() -> None:
        next(parent.orders(), None)
        signal.raise_signal(signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    sweep.run(
        *(job["graph"], {job["variable"]: job["values"]}, job["out"]),
        **{key: job[key] for key in ("frames", "seed", "command")},
        progress=lambda progress: parent.tell("fraction", progress.fraction),
    )


def main() -> None:
    warnings.simplefilter("ignore")  # the summary has them
    parent = _Parent()
    job = next(parent.orders())
    try:
        (_sweep if "variable" in job else _run)(parent, job)
    except KeyboardInterrupt:
        parent.tell("status", "stopped")
    except (ValueError, OSError, RunError) as error:
        parent.tell("error", str(error))
    else:
        parent.tell("status", "done")
    sys.stderr.flush()
    os._exit(0)  # a thread may still wait for an order


if __name__ == "__main__":
    main()
