"""`solitonflow run`."""

import contextlib
import json
import os
import signal
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from .options import FAILED, INTERRUPTED, Graph, Settings, Swaps, pairs

if TYPE_CHECKING:
    from ...runtime import Run

# Time enough to open the page of a run that fails at once.
_LINGER_SECONDS = 20.0


def run(
    graph: Graph,
    settings: Settings = None,
    swaps: Swaps = None,
    taps: Annotated[
        list[str] | None,
        typer.Option(
            "--tap",
            metavar="BLOCK[.PORT]=FILE",
            help="Write an output to a file: .npy, .npz, .mat, .csv, .tsv or .txt, or else the bare items.",
        ),
    ] = None,
    frames: Annotated[
        int | None, typer.Option(metavar="N", help="How many frames to send; 0 runs until stopped.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same results.")] = 0,
    in_process: Annotated[bool, typer.Option("--in-process", help="Run all blocks in this process.")] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Share the blocks among N processes, to save memory.")
    ] = None,
    groups: Annotated[
        list[str] | None,
        typer.Option("--group", metavar="BLOCK,…", help="Run these blocks or sub-graphs in one process."),
    ] = None,
    monitor: Annotated[
        int | None,
        typer.Option(metavar="[PORT]", help="Serve a live page on 127.0.0.1, by default on a free port."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as one JSON object.")] = False,
) -> None:
    """Run a flowgraph, with live error rates on standard error and a summary at the end."""
    stopper = _Stopper()
    from ...runtime import RunError
    from ...runtime.core.errors import located
    from .. import terminal
    from ..catalog import load
    from ..compiling import compile_notice

    with contextlib.ExitStack() as stack:
        if monitor is not None:
            if not 0 <= monitor <= 65535:
                raise ValueError(f"--monitor takes a port from 1 to 65535, not {monitor}")
            from .. import monitor as page

            page.check(monitor)
        if as_json:
            stack.enter_context(_stdout_to_stderr())
        with compile_notice():
            flowgraph = load(graph, dict(pairs("--set", settings)), dict(pairs("--swap", swaps)))
            for output, path in pairs("--tap", taps):
                with located(f"--tap {output}={path}"):
                    flowgraph.tap(output, path)
            stopper.run = running = stack.enter_context(
                flowgraph.start(frames, seed, in_process, workers=workers, groups=groups or ())
            )
        if monitor is not None:
            serving = page.serve(
                running,
                monitor,
                title=graph,
                description=flowgraph.description,
                linger_seconds=_LINGER_SECONDS,
            )
            print(f"monitor: {stack.enter_context(serving)}", file=sys.stderr, flush=True)
        terminal.watch(running, graph, frames)
        if monitor is not None and (error := running.snapshot()["error"]):
            print(f"monitor: {error}; the page waits a moment to show this", file=sys.stderr, flush=True)
            stopper.run = None
    summary, failure = running.snapshot(), None
    try:
        running.wait()
    except RunError as error:
        failure = error
    print(json.dumps(summary) if as_json else terminal.final_summary(summary, graph), flush=True)
    if failure:
        print(f"error: {failure}", file=sys.stderr)
    raise typer.Exit(FAILED if failure else INTERRUPTED if summary["status"] == "stopped" else 0)


class _Stopper:
    """Turns Ctrl-C, SIGTERM and a closed terminal into an orderly stop."""

    def __init__(self) -> None:
        self.run: Run | None = None
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            # Under nohup, a hang-up stays ignored.
            if hasattr(signal, name) and (
                name != "SIGHUP" or signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
            ):
                signal.signal(getattr(signal, name), self._stop)

    def _stop(self, *details: object) -> None:
        if self.run is None:
            # Nothing is open yet, and an exception could be swallowed within the compiler.
            os._exit(INTERRUPTED)
        self.run.stop()


@contextlib.contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Keep what blocks print out of the JSON."""
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
