"""A stream to GNU Radio."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Literal

import numpy as np
import zmq

from ...runtime import ANY, BlockError, Input
from ...runtime.core.ports import Array
from .address import Address
from .endpoint import POLL_SECONDS, Abandoned, Endpoint, NetworkBlock, Patience

_MESSAGE_BYTES = 1 << 16


class ZmqSink(NetworkBlock):
    """Send bare items to GNU Radio's ZMQ PULL Source or ZMQ SUB Source, with Pass Tags off.

    It waits for a receiver, keeps to its pace, and ends only when the last item has left. It fails if
    nothing is taken for `wait_seconds`.
    """

    pattern: Literal["push", "pub"] = "push"
    """push is for one receiver; pub gives each a copy, and carries on when they have left."""
    bind: bool = True
    """Listen, in place of connecting. GNU Radio's sources connect by default."""
    input = Input(ANY)

    def start(self) -> None:
        self._count = 0
        self._last: zmq.MessageTracker | None = None
        # XPUB is a PUB that hears of subscriptions; what is published before the first would be lost.
        self._endpoint = Endpoint(zmq.PUSH if self.pattern == "push" else zmq.XPUB, queue_messages=16)
        socket = self._endpoint.socket
        socket.copy_threshold = 0  # only messages that are not copied can be tracked
        if self.pattern == "pub":
            socket.xpub_nodrop = 1
        else:
            socket.immediate = 1
        self._endpoint.open(Address.parse(self.address), self.bind)

    def work(self, items: Array) -> None:
        most = max(1, _MESSAGE_BYTES // self.port_type("input").dtype.itemsize)
        with suppress(Abandoned):
            for start in range(0, len(items), most):
                self._send(items[start : start + most])

    def flush(self) -> None:
        with suppress(Abandoned):
            self._insist(self._drained)

    def close(self) -> None:
        if hasattr(self, "_endpoint"):
            self._endpoint.close(linger_seconds=0 if self.interrupted else 1)

    def report(self) -> dict[str, object]:
        return {"items_sent": self._count}

    def _send(self, items: Array) -> None:
        def attempt() -> bool:
            try:
                self._last = self._endpoint.socket.send(
                    items.ravel().view(np.uint8).data, copy=False, track=True
                )
            except zmq.Again:
                return False
            return True

        if self.pattern == "pub" and not self._count:
            self._insist(lambda: bool(self._endpoint.socket.poll(int(1000 * POLL_SECONDS))))
        self._insist(attempt)
        self._count += len(items)

    def _drained(self) -> bool:
        # ZeroMQ lets go of a message once it is in a buffer of its own, which closing would drop
        # unless the system has room for it.
        if not self._last or self._last.done:
            peers = [(fd, zmq.POLLOUT) for fd in self._endpoint.refresh()]
            if len(zmq.zmq_poll(peers, 0)) == len(peers):
                return True
        time.sleep(POLL_SECONDS)
        return False

    def _insist(self, attempt: Callable[[], bool]) -> None:
        """Repeat an attempt that waits `POLL_SECONDS` before it fails."""
        patience = Patience(self.wait_seconds)
        self._endpoint.refresh()
        while not attempt():
            if self.interrupted:
                raise Abandoned
            if patience.run_out():
                raise BlockError(self._complaint())

    def _complaint(self) -> str:
        address, wait = Address.parse(self.address), f"{self.wait_seconds:g} s"
        if self._count:
            return f"after {self._count} items, the receiver on {address} left or took nothing for {wait}"
        kind = "PULL" if self.pattern == "push" else "SUB"
        return (
            f"no receiver came on {address} within {wait}: "
            f"is a {kind} source running, and does exactly one end bind?"
        )
