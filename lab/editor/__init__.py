"""The flowgraph editor: a page on 127.0.0.1 that changes a flowgraph's file, and runs it."""

import contextlib
import threading
from collections.abc import Iterator
from pathlib import Path

from .server import EDITOR, EditorServer
from .workspace import Workspace


@contextlib.contextmanager
def serve(graph: str, port: int = 0) -> Iterator[str]:
    """Serve the editor while the `with` statement lasts, and give its address. Leaving it ends the runs."""
    with EditorServer(port, Workspace(Path.cwd(), graph)) as server:
        threading.Thread(target=server.serve_forever, args=(0.1,), name="editor", daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_address[1]}/{server.token}{EDITOR}/"
        finally:
            server.shutdown()
            server.api.close()
