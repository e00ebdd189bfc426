"""A stream from GNU Radio."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import zmq
from pydantic import Field

from ...runtime import ANY, BlockError, Output
from ...runtime.core import limits
from ...runtime.core.ports import Array
from .address import Address
from .endpoint import POLL_SECONDS, Endpoint, NetworkSource, Patience

# GNU Radio's tag header: a magic number and a version, then the offset and the number of tags.
_TAG_HEADER = b"\xf0\x5f\x01"
_TAG_HEADER_BYTES = 19


class ZmqSource(NetworkSource):
    """Receive bare items from GNU Radio's ZMQ PUSH Sink or ZMQ PUB Sink, with Pass Tags off.

    That format has no end of stream, so this block ends after `items`, or once the sender falls silent.
    """

    pattern: Literal["pull", "sub"] = "pull"
    """pull loses nothing; with sub, the sender drops what is not taken in time."""
    bind: bool = False
    """Listen, in place of connecting. GNU Radio's sinks listen by default."""
    items: int | None = Field(default=None, ge=1)
    """End after exactly this many items, and fail if fewer come."""
    idle_seconds: float | None = Field(default=5, gt=0)
    """End after this long a silence, once items have come; none never does."""
    output = Output(ANY)

    def start(self) -> None:
        self._count = 0
        self._endpoint = Endpoint(zmq.PULL if self.pattern == "pull" else zmq.SUB, queue_messages=64)
        if self.pattern == "sub":
            self._endpoint.socket.subscribe(b"")
        self._endpoint.open(Address.parse(self.address), self.bind)

    def generate(self) -> Iterator[Array | None]:
        socket = self._endpoint.socket
        patience = Patience(self.wait_seconds)
        while self._count != self.items:
            self._endpoint.refresh()
            if socket.poll(int(1000 * POLL_SECONDS)):
                # A publisher's key comes as a frame of its own, before the items.
                items = self._decode(socket.recv_multipart()[-1])
                items = items[: self.items - self._count] if self.items else items
                self._count += len(items)
                patience = Patience(self.idle_seconds) if len(items) else patience
                yield items
            elif not patience.run_out():
                yield None
            elif not self._count:
                raise BlockError(
                    f"nothing came on {Address.parse(self.address)} within {self.wait_seconds:g} s: "
                    f"is a {'PUSH' if self.pattern == 'pull' else 'PUB'} sink running, "
                    "and does exactly one end bind?"
                )
            elif self.items:
                raise BlockError(f"the sender fell silent after {self._count} of {self.items} items")
            else:
                return

    def close(self) -> None:
        if hasattr(self, "_endpoint"):
            self._endpoint.close()

    def report(self) -> dict[str, object]:
        return {"items_received": self._count, "connected": bool(self._endpoint.peers)}

    def _decode(self, data: bytes) -> Array:
        port_type = self.port_type("output")
        if len(data) > limits.MESSAGE_BYTES:
            raise BlockError(f"a message of {len(data)} bytes exceeds the limit of {limits.MESSAGE_BYTES}")
        # Later messages could begin so by chance; the first also has zeros where its counts end.
        if not self._count and data.startswith(_TAG_HEADER) and data[13:_TAG_HEADER_BYTES] == bytes(6):
            raise BlockError("the sender adds GNU Radio's tag header: set its Pass Tags to No")
        if len(data) % port_type.dtype.itemsize:
            raise BlockError(
                f"a message of {len(data)} bytes is no whole number of {port_type} items "
                f"({port_type.dtype}): check the sender's item type"
            )
        return np.frombuffer(data, port_type.dtype)
