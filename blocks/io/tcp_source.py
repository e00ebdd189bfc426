"""The receiving end of a cut flowgraph."""

import math
from collections.abc import Iterator

from ...runtime import ANY, Output
from ...runtime.core.ports import Array
from ...runtime.executors import wire
from .endpoint import NetworkSource
from .tcp_peer import Peer, TcpBlock

_FAREWELL_SECONDS = 2.0


class TcpSource(TcpBlock, NetworkSource):
    """Receive a stream from a `tcp_sink`, with its tags and its end.

    It fails if the sender's type or rate is not the one expected here, or if the sender is lost.
    """

    bind: bool = True
    """Listen, in place of connecting."""
    output = Output(ANY)

    def start(self) -> None:
        self._offset = 0
        self._peer = Peer(self, self.port_type("output"), self.bind, "tcp_sink")

    def generate(self) -> Iterator[Array | None]:
        while not (message := self._peer.receive()):
            yield None
        self._accept(message)
        while not isinstance(message := self._peer.receive(), wire.End):
            if message is None:
                yield None
                continue
            if not isinstance(message, wire.Data):
                raise self._peer.fault(f"malformed stream: {type(message).__name__} among its data")
            self._check_offset(message.offset)
            for offset, key, value in message.chunk.tags:
                self.add_tag(key, value, offset)
            self._offset += len(message.chunk.items)
            yield message.chunk.items
            # The runtime asks for more only when the next blocks have room.
            self._peer.send(wire.Credit(1))
        self._check_offset(message.offset)
        self._peer.send(message)
        self._peer.see_off(_FAREWELL_SECONDS)

    def close(self) -> None:
        if hasattr(self, "_peer"):
            self._peer.close()

    def report(self) -> dict[str, object]:
        return {"items_received": self._offset}

    def _accept(self, message: wire.Message) -> None:
        if not isinstance(message, wire.Open):
            raise self._peer.fault("malformed stream: it does not begin by naming its type")
        if self.port_type("output").sampled and not math.isclose(message.rate_hz or 0, self.output_rate_hz()):
            raise self._peer.fault(
                f"it sends {message.rate_hz!r} samples/s, but {self.output_rate_hz()!r} are expected here: "
                "give both ends the same link, or set sample_rate_hz"
            )
        self._peer.send(wire.Credit(0))

    def _check_offset(self, offset: int) -> None:
        if offset != self._offset:
            raise self._peer.fault(f"the stream jumps from item {self._offset} to {offset}")
