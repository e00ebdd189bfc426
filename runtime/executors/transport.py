"""One connection between two processes: a ZeroMQ socket pair with credit-based flow control.

The sender may be only a window ahead of what the receiver has taken, so ZeroMQ's own queues need no
limit, and it never blocks or drops.
"""

import contextlib
from collections import deque
from collections.abc import Iterator

import zmq

from ..core.ports import Chunk, PortType
from . import wire
from .buffers import Inbox, weight

Socket = zmq.Socket[bytes]

# Plain ints: arithmetic on pyzmq's enums costs more than the calls that take them.
_NOW, _MORE = int(zmq.DONTWAIT), int(zmq.DONTWAIT | zmq.SNDMORE)
_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)

# zmq.Socket's Python layer would double the cost of a small message.
_send_frame, _get_option = zmq.backend.Socket.send, zmq.backend.Socket.get


def window_fill(messages: int, size_bytes: int) -> float:
    """A window is full, at 1, with two large messages, or with up to eight small ones."""
    return min(1.0, messages / 2, max(messages / 8, size_bytes / (2 << 20)))


class _End:
    def __init__(self, context: zmq.Context[Socket], port_type: PortType) -> None:
        self.socket = context.socket(zmq.PAIR)
        self.socket.hwm = 0
        self.socket.linger = 0
        self.socket.reconnect_ivl = 10
        self.messages = 0
        """Messages sent or received. With `credits`, it tells the supervisor whether any are under way."""
        self.credits = 0
        self._type = port_type
        self._offset = 0

    def _send(self, message: wire.Message) -> None:
        *first, last = wire.encode(message)
        for frame in first:
            _send_frame(self.socket, frame, _MORE)
        # Sending without a copy wakes a further thread, which pays only for large frames.
        _send_frame(self.socket, last, _NOW, copy=len(last) < 1 << 19)  # type: ignore[call-overload]

    def _arrivals(self) -> Iterator[wire.Message]:
        while _get_option(self.socket, _EVENTS) & _READABLE:  # type: ignore[operator]
            frames = [self.socket.recv(copy=False)]
            while frames[-1].more:
                frames.append(self.socket.recv(copy=False))
            yield wire.decode([frame.buffer for frame in frames], self._type)


class Sender(_End):
    def __init__(self, context: zmq.Context[Socket], address: str, port_type: PortType) -> None:
        super().__init__(context, port_type)
        self.backlog: deque[Chunk | None] = deque()
        """Chunks that wait for credit. None is the end of the stream."""
        self._in_flight: deque[int] = deque()
        self.socket.connect(address)
        self._send(wire.Open.of(port_type))
        self.messages += 1

    def pump(self) -> bool:
        """Send as much of the backlog as the window allows, and tell whether that was all."""
        while self.backlog:
            chunk = self.backlog[0]
            if chunk is None:
                self._send(wire.End(self._offset))
            elif self._has_room():
                self._send(wire.Data(self._offset, chunk))
                self._offset += len(chunk.items)
                self._in_flight.append(weight(chunk))
            else:
                return False
            self.backlog.popleft()
            self.messages += 1
        return True

    def _has_room(self) -> bool:
        if window_fill(len(self._in_flight), sum(self._in_flight)) < 1:
            return True
        before = self.credits
        for message in self._arrivals():
            assert isinstance(message, wire.Credit)
            self.credits += message.count
            for _ in range(message.count):
                self._in_flight.popleft()
        return self.credits > before and self._has_room()


class Receiver(_End):
    def __init__(self, context: zmq.Context[Socket], address: str, port_type: PortType) -> None:
        super().__init__(context, port_type)
        self.has_news = False
        """Whether there is something to deliver."""
        self._pending: list[Chunk] = []
        self._owed: list[int] = []
        self._ended = False
        self.socket.bind(address)

    @property
    def fill(self) -> float:
        return window_fill(len(self._pending), sum(map(weight, self._pending)))

    def receive(self) -> None:
        """Collect what has arrived, without yet giving credit for it."""
        for message in self._arrivals():
            self.messages += 1
            if isinstance(message, wire.Data | wire.End) and message.offset != self._offset:
                raise wire.WireError(f"the stream jumps from item {self._offset} to {message.offset}")
            if isinstance(message, wire.Data):
                self._pending.append(message.chunk)
                self._offset += len(message.chunk.items)
            self._ended |= isinstance(message, wire.End)
        self.has_news |= bool(self._pending) or self._ended

    def deliver(self, inbox: Inbox) -> None:
        """Hand over what was collected, and give credit for it."""
        self.has_news = False
        for chunk in self._pending:
            inbox.put(chunk)
        inbox.closed = self._ended
        self._owed += map(weight, self._pending)
        self._pending.clear()
        # Credit comes half a window at a time, so that a sender that is held back works in bursts.
        if window_fill(len(self._owed), sum(self._owed)) >= 0.5:
            self.credits += len(self._owed)
            # The sender may have died, which the supervisor reports.
            with contextlib.suppress(zmq.Again):
                self._send(wire.Credit(len(self._owed)))
            self._owed.clear()
