"""The editor's HTTP server. It can run code, so every path begins with a secret token."""

import secrets
from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import Any

from ...runtime.core import limits
from ..monitor.server import Handler, Server, files_in
from .api import Api
from .workspace import Workspace

# The pages lie at the paths that their files have, so that their scripts can import each other.
EDITOR, _LIVE = "/editor/static", "/monitor/static"


class EditorServer(Server):
    def __init__(self, port: int, workspace: Workspace) -> None:
        super().__init__(port, _EditorHandler, "the editor")
        self.token = secrets.token_hex(16)
        self.api = Api(workspace)
        self.feed = self.api.runs
        live = {_LIVE + path: file for path, file in self.files.items()}
        own = files_in(Path(__file__).parent / "static")
        self.files = {EDITOR + path: file for path, file in own.items()} | live


class _EditorHandler(Handler):
    server: EditorServer
    most_bytes = 8 * limits.FILE_BYTES
    page_folder = _LIVE
    entrance = f"{EDITOR}/"

    def refused(self) -> bool:
        token, slash, rest = self.path[1:].partition("/")
        if not secrets.compare_digest(token.encode(), self.server.token.encode()) or not slash:
            self.complain(HTTPStatus.FORBIDDEN, "open the whole address that `solitonflow edit` printed")
            return True
        self.path = slash + rest
        return super().refused()

    def action(self) -> Callable[[Any], object] | None:
        return self.server.api.handle if self.path == f"{EDITOR}/api" else super().action()
