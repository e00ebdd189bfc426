"""The HTTP server: files, the newest state, and commands, for pages of its own origin only."""

import importlib.util
import json
import re
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

from .feed import Feed

_COMMAND_BYTES = 65536
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    # The browser itself then refuses any request to elsewhere, and any script that we did not serve.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _files() -> dict[str, Path]:
    """Every file that may be served, by its path in a URL."""
    # Bokeh draws in the browser. Its Python half is never imported, and takes no time from the run.
    bokeh = importlib.util.find_spec("bokeh")
    if bokeh is None or bokeh.origin is None:
        raise ValueError("the live page needs Bokeh: run pip install 'bokeh>=3.6,<4'")
    scripts, own = Path(bokeh.origin).parent / "server/static/js", Path(__file__).parent / "static"
    paths = [scripts / "bokeh.min.js", scripts / "bokeh-api.min.js"]
    if not all(path.is_file() for path in paths):
        raise ValueError(f"the live page needs Bokeh's scripts, which are not in {scripts}")
    paths += [path for path in own.iterdir() if path.suffix in _TYPES]
    return {"/": own / "index.html"} | {f"/{path.name}": path for path in paths}


class Server(socketserver.ThreadingTCPServer):
    """Each connection has its own thread, so that a stalled one holds up nothing, nor the exit."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64
    feed: Feed

    def __init__(self, port: int) -> None:
        if not 0 <= port <= 65535:
            raise ValueError(f"the live page takes a port from 1 to 65535, or 0 for any, not {port}")
        self.files = _files()
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise ValueError(
                f"the live page cannot listen on port {port}: {error.strerror}; "
                "choose another, or leave the port out"
            ) from None

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A browser may leave in mid-answer.
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 30

    def do_GET(self) -> None:
        if self._refused():
            return
        path, _, query = self.path.partition("?")
        if path == "/state":
            seen = re.fullmatch(r"after=([0-9]{1,18})(?:&tab=(\w{1,32}))?", query) or (None, "0", "")
            with self.server.feed.state_after(int(seen[1]), seen[2] or "") as state:
                self._answer(HTTPStatus.OK, state, "application/json")
        elif file := self.server.files.get(path):
            self._answer(HTTPStatus.OK, file.read_bytes(), _TYPES[file.suffix])
        else:
            self._complain(HTTPStatus.NOT_FOUND, "there is no such page")

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not re.fullmatch("[0-9]{1,9}", length) or int(length) > _COMMAND_BYTES:
            self._complain(HTTPStatus.BAD_REQUEST, f"a command has at most {_COMMAND_BYTES} bytes")
            return
        # Read even if refused: closing with unread bytes would reset the connection.
        body = self.rfile.read(int(length))
        if self._refused():
            return
        if self.path != "/command":
            self._complain(HTTPStatus.NOT_FOUND, "there is no such page")
        elif self.headers.get_content_type() != "application/json":
            # A browser lets no foreign page send this type unless we agree first, which we never do.
            self._complain(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "a command must be application/json")
        else:
            try:
                self.server.feed.obey(json.loads(body))
            except (ValueError, RecursionError) as error:
                self._complain(HTTPStatus.BAD_REQUEST, str(error))
            else:
                self._answer(HTTPStatus.OK, b"", "text/plain")

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error belongs to the terminal display."""

    def _refused(self) -> bool:
        host = self.headers.get("Host", "")
        # A foreign name may resolve to this machine. The port is free, for the sake of SSH tunnels.
        allowed = (
            re.fullmatch(r"(127\.0\.0\.1|localhost)(:[0-9]+)?", host)
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
            # A link from elsewhere, such as a notebook, may lead to the page itself.
            and (self.path == "/" or self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin"))
        )
        if not allowed:
            self._complain(HTTPStatus.FORBIDDEN, "only this page, at 127.0.0.1 or localhost, may ask")
        return not allowed

    def _complain(self, status: HTTPStatus, text: str) -> None:
        self._answer(status, text.encode(errors="backslashreplace"), "text/plain")

    def _answer(self, status: HTTPStatus, body: bytes, kind: str) -> None:
        self.send_response(status)
        headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (_HEADERS | headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
