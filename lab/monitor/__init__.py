"""A live page for a running graph, served on 127.0.0.1."""

import contextlib
import threading
from collections.abc import Iterator

from ...runtime import Run
from .feed import Feed
from .server import Server

__all__ = ["check", "serve"]


def check(port: int = 0) -> None:
    """Raise ValueError if the page could not be served, before time is spent on starting a run.

    >>> check(port=0)
    """
    Server(port).server_close()


@contextlib.contextmanager
def serve(
    run: Run, port: int = 0, *, title: str = "", description: str = "", linger_seconds: float = 0.0
) -> Iterator[str]:
    """Serve the page while the `with` statement lasts, and give its URL. Port 0 takes any free port.

    Raises ValueError as `check` does. Leaving the statement does not stop the run. If the run has failed
    and no page has seen that, it waits for one until `linger_seconds` after the start.

    >>> from solitonflow import lab
    >>> with lab.load("pes-model").start(frames=0) as run, serve(run) as url:
    ...     url.startswith("http://127.0.0.1:")
    True
    """
    with Server(port) as server:
        server.feed = feed = Feed(run, title, description)
        feed.start()
        threading.Thread(target=server.serve_forever, args=(0.1,), name="monitor", daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/"
        finally:
            try:
                feed.close(linger_seconds)
            finally:
                server.shutdown()
