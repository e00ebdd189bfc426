"""`solitonflow edit`."""

import contextlib
import signal
import sys
import threading
from typing import Annotated

import typer


def edit(
    graph: Annotated[
        str, typer.Argument(metavar="[GRAPH]", help="A predefined flowgraph, or a file, which may be new.")
    ] = "pes-m16",
    port: Annotated[int, typer.Option(metavar="N", help="The port on 127.0.0.1; by default a free one.")] = 0,
) -> None:
    """Draw, run and save a flowgraph in the browser. Ctrl-C ends the editor and its runs."""
    from ..editor import serve

    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    with serve(graph, port) as url, contextlib.suppress(KeyboardInterrupt):
        print(url, flush=True)
        if sys.stdout.isatty():
            print("Open this address in a browser. Ctrl-C ends the editor.", file=sys.stderr)
        forever = threading.Event()
        while not forever.wait(1):
            pass
