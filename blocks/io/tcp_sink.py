"""The sending end of a cut flowgraph."""

from collections import deque
from contextlib import suppress

from ...runtime import ANY, Input
from ...runtime.core.ports import Array, Chunk
from ...runtime.executors import wire
from ...runtime.executors.buffers import weight
from .endpoint import Abandoned
from .tcp_peer import WINDOW_BYTES, WINDOW_MESSAGES, Peer, TcpBlock


class TcpSink(TcpBlock):
    """Send any stream to a `tcp_source`, with its type, rate, tags and end.

    It keeps to the far graph's pace, and ends only when that has taken every item.
    """

    bind: bool = False
    """Listen, in place of connecting."""
    input = Input(ANY)

    def start(self) -> None:
        self._offset = 0
        self._opened = False
        self._in_flight: deque[int] = deque()
        self._peer = Peer(self, self.port_type("input"), self.bind, "tcp_source")

    def work(self, items: Array) -> None:
        chunk = Chunk(items, tuple(self.tags["input"]))
        if len(items) or chunk.tags:
            with suppress(Abandoned):
                self._send(chunk)

    def flush(self) -> None:
        with suppress(Abandoned):
            self._open()
            self._peer.send(wire.End(self._offset))
            while (message := self._next()) != wire.End(self._offset):
                self._take_credit(message)

    def close(self) -> None:
        if hasattr(self, "_peer"):
            self._peer.close()

    def report(self) -> dict[str, object]:
        return {"items_sent": self._offset}

    def _send(self, chunk: Chunk) -> None:
        self._open()
        while message := self._peer.receive(wait=False):
            self._take_credit(message)
        while len(self._in_flight) >= WINDOW_MESSAGES or sum(self._in_flight) >= WINDOW_BYTES:
            self._take_credit(self._next())
        self._peer.send(wire.Data(self._offset, chunk))
        self._in_flight.append(weight(chunk))
        self._offset += len(chunk.items)

    def _open(self) -> None:
        """Not in `start`, where waiting would hold up every other block of a run in one process."""
        if self._opened:
            return
        while not self._peer.connected:
            if self._peer.receive():
                raise self._peer.fault("it sends a stream too: the other end must be a tcp_source")
        port_type = self.port_type("input")
        self._peer.send(wire.Open.of(port_type, self.input_rate_hz if port_type.sampled else None))
        self._take_credit(self._next())
        self._opened = True

    def _next(self) -> wire.Message:
        while not (message := self._peer.receive()):
            pass
        return message

    def _take_credit(self, message: wire.Message) -> None:
        if not isinstance(message, wire.Credit) or message.count > len(self._in_flight):
            raise self._peer.fault(f"unexpected {type(message).__name__} message; is it a tcp_source?")
        for _ in range(message.count):
            self._in_flight.popleft()
