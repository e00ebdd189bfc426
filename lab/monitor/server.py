"""The HTTP server: files, the newest state, and commands, for pages of its own origin only."""

import importlib.util
import json
import re
import socketserver
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any, Protocol

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # The browser itself then refuses any request to elsewhere, and any script that we did not serve.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'self'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def page_files() -> dict[str, Path]:
    """Every file of the live page, by its path in a URL."""
    # Bokeh draws in the browser. Its Python half is never imported, and takes no time from the run.
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise ValueError("the live page needs Bokeh: run pip install 'bokeh>=3.6,<4'")
    scripts = Path(bokeh.origin).parent / "server/static/js"
    paths = [scripts / "bokeh.min.js", scripts / "bokeh-api.min.js"]
    if not all(path.is_file() for path in paths):
        raise ValueError(f"the live page needs Bokeh's scripts, which are not in {scripts}")
    return files_in(Path(__file__).parent / "static") | {f"/{path.name}": path for path in paths}


def files_in(folder: Path) -> dict[str, Path]:
    paths = [path for path in folder.rglob("*") if path.suffix in _TYPES]
    return {"/": folder / "index.html"} | {f"/{path.relative_to(folder).as_posix()}": path for path in paths}


class Source(Protocol):
    """What the live page follows and commands."""

    def state_after(self, version: int, tab: str = "") -> AbstractContextManager[bytes]: ...
    def obey(self, command: object) -> None: ...


class Server(socketserver.ThreadingTCPServer):
    """Each connection has its own thread, so that a stalled one holds up nothing, nor the exit."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64
    feed: Source

    def __init__(
        self, port: int, handler: type["Handler"] | None = None, what: str = "the live page"
    ) -> None:
        if not 0 <= port <= 65535:
            raise ValueError(f"{what} takes a port from 1 to 65535, or 0 for any, not {port}")
        self.files = page_files()
        try:
            super().__init__(("127.0.0.1", port), handler or Handler)
        except OSError as error:
            raise ValueError(
                f"{what} cannot listen on port {port}: {error.strerror}; "
                "choose another, or leave the port out"
            ) from None

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser may leave in mid-answer.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30
    most_bytes = 65536
    page_folder = ""
    """Where the live page lies among the server's paths."""
    entrance = "/"

    def do_GET(self) -> None:
        if self.refused():
            return
        path, _, query = self.path.partition("?")
        if path == f"{self.page_folder}/state":
            seen = re.fullmatch(r"after=([0-9]{1,18})(?:&tab=(\w{1,32}))?", query) or (None, "0", "")
            with self.server.feed.state_after(int(seen[1]), seen[2] or "") as state:
                self._answer(HTTPStatus.OK, state, "application/json")
        elif file := self.server.files.get(path):
            self._answer(HTTPStatus.OK, file.read_bytes(), _TYPES[file.suffix])
        else:
            self.complain(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not re.fullmatch("[0-9]{1,9}", length) or int(length) > self.most_bytes:
            self.complain(HTTPStatus.BAD_REQUEST, f"a command has at most {self.most_bytes} bytes")
            return
        # Read even if refused: closing with unread bytes would reset the connection.
        body = self.rfile.read(int(length))
        if self.refused():
            return
        if not (action := self.action()):
            self.complain(HTTPStatus.NOT_FOUND, "there is no such page")
        elif self.headers.get_content_type() != "application/json":
            # A browser lets no foreign page send this type unless we agree first, which we never do.
            self.complain(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a command must be application/json")
        else:
            try:
                answer = action(json.loads(body))
            except (ValueError, RecursionError) as error:
                self.complain(HTTPStatus.BAD_REQUEST, str(error))
            else:
                self._answer(
                    HTTPStatus.OK, b"" if answer is None else json.dumps(answer).encode(), "application/json"
                )

    def action(self) -> Callable[[Any], object] | None:
        """What carries out a command that is sent to this path."""
        return self.server.feed.obey if self.path == f"{self.page_folder}/command" else None

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error belongs to the terminal display."""

    def refused(self) -> bool:
        host = self.headers.get("Host", "")
        # A foreign name may resolve to this machine. The port is free, for the sake of SSH tunnels.
        allowed = (
            re.fullmatch(r"(127\.0\.0\.1|localhost)(:[0-9]+)?", host)
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            # A link from elsewhere, such as a notebook, may lead to the page itself.
            and (
                self.path == self.entrance
                or self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
            )
        )
        if not allowed:
            self.complain(HTTPStatus.FORBIDDEN, "only this page, at 127.0.0.1 or localhost, may ask")
        return not allowed

    def complain(self, status: HTTPStatus, text: str) -> None:
        self._answer(status, text.encode(errors="backslashreplace"), "text/plain")

    def _answer(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
