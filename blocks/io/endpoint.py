"""What the network blocks share: their parameters, and a socket that tells of its connections."""

import math
import os
from collections.abc import Iterator, Mapping
from typing import Any

import zmq
from pydantic import Field
from zmq.utils.monitor import parse_monitor_message

from ...dsp.parts import Link
from ...runtime import Block, BlockError, PortType
from ...runtime.core import limits
from ...runtime.core.errors import unknown
from .. import streams
from .address import Address

POLL_SECONDS = 0.05
"""The longest single wait, so that a source soon notices a stop."""

# ZeroMQ drops a peer that announces more, before allocating and without saying why. The margin over
# our own limit lets a message that is merely too long get an exact error.
LARGEST_FRAME_BYTES = 4 * limits.MESSAGE_BYTES

DOMAIN = "solitonflow"

# Retries would pile up, and reporting a failed bind overwrites its errno.
_UNWATCHED = zmq.EVENT_CONNECT_DELAYED | zmq.EVENT_CONNECT_RETRIED | zmq.EVENT_CLOSED | zmq.EVENT_BIND_FAILED
_STREAMS = {t.name.replace(" ", "_"): t for t in vars(streams).values() if isinstance(t, PortType)}


class Endpoint:
    """A socket in a context of its own, with a monitor."""

    def __init__(self, kind: int, queue_messages: int) -> None:
        self.context = zmq.Context()
        self.socket: zmq.Socket[bytes] = self.context.socket(kind)
        self.socket.hwm = queue_messages
        self.socket.linger = 0
        self.socket.reconnect_ivl = 50
        # With a domain, ZeroMQ refuses its oldest protocol, as which it would read almost any bytes.
        self.socket.zap_domain = DOMAIN.encode()
        self.socket.maxmsgsize = LARGEST_FRAME_BYTES
        self.socket.sndtimeo = int(1000 * POLL_SECONDS)
        self.peers: set[int] = set()
        """The file descriptors of the connections, as of the last call of `events`."""
        self.socket.monitor("inproc://events", zmq.EVENT_ALL & ~_UNWATCHED)
        self._monitor = self.context.socket(zmq.PAIR)
        self._monitor.rcvhwm = 0  # a full queue of events would block the connection itself
        self._monitor.connect("inproc://events")

    def open(self, address: Address, bind: bool) -> None:
        self.socket.ipv6 = ":" in address.host
        try:
            (self.socket.bind if bind else self.socket.connect)(str(address))
        except zmq.ZMQError as error:
            action = "listen on" if bind else "connect to"
            raise BlockError(f"cannot {action} {address}: {os.strerror(error.errno or 0)}") from None

    def events(self) -> Iterator[tuple[int, int]]:
        """What has happened to the connections, with each event's value."""
        while self._monitor.poll(0):
            message = parse_monitor_message(self._monitor.recv_multipart())
            event, value = int(message["event"]), int(message["value"])
            if event in (zmq.EVENT_ACCEPTED, zmq.EVENT_CONNECTED):
                self.peers.add(value)
            elif event == zmq.EVENT_DISCONNECTED:
                self.peers.discard(value)
            yield event, value

    def wait_for_event(self) -> None:
        self._monitor.poll(int(1000 * POLL_SECONDS))

    def refresh(self) -> set[int]:
        """Bring `peers` up to date."""
        for _ in self.events():
            pass
        return self.peers

    def close(self, linger_seconds: float = 0) -> None:
        self.socket.disable_monitor()
        self._monitor.close(linger=0)
        self.socket.close(linger=int(1000 * linger_seconds))
        self.context.term()


class Abandoned(Exception):
    """Ends a sink's wait once its run has stopped without it, as a run in one process does."""


class Patience:
    """Counts waits of `POLL_SECONDS`, so that time spent paused or held up by other blocks does not count."""

    def __init__(self, seconds: float | None) -> None:
        self._left = math.inf if seconds is None else seconds

    def run_out(self) -> bool:
        self._left -= POLL_SECONDS
        return self._left <= 0


class NetworkBlock(Block):
    """A block at one end of a TCP connection."""

    address: str = "tcp://127.0.0.1:5555"
    """Where to listen or connect. A bare port means loopback."""
    insecure: bool = False
    """Allow an address other than loopback although anyone on the network could read or feed the stream."""
    wait_seconds: float | None = Field(default=60, gt=0)
    """How long to wait for the peer before failing; none waits for ever."""

    def check(self) -> None:
        if not (address := Address.parse(self.address)).is_loopback and not self.insecure:
            raise ValueError(
                f"{address} is not loopback, and this format has no encryption: "
                "use an SSH tunnel, or on a trusted network set insecure = true"
            )


class NetworkSource(NetworkBlock):
    """Types and rates are checked before a graph starts, so a source cannot learn them from its peer."""

    stream: str | None = None
    """The type of the items, such as field or bits; by default what the next block takes."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """The rate of a field; by default the link's."""
    columns: int | None = Field(default=None, ge=1, le=64)
    """How many the stream has. By default a field or points have one for each of the link's polarisations."""
    centre_frequency_hz: float | None = Field(default=None, gt=0)
    """The optical frequency at a field's 0 Hz, if it is known."""
    link: Link | None = None

    def any_type(self) -> PortType | None:
        if self.stream is None:
            return None
        if (name := self.stream.strip().lower().replace(" ", "_")) not in _STREAMS:
            raise ValueError(unknown("stream", self.stream, _STREAMS))
        return _STREAMS[name]

    def output_columns(self, port: str) -> int:
        by_polarisation = self.port_type(port).name in (
            streams.FIELD.name,
            streams.POINTS.name,
            streams.VARIANCES.name,
        )
        return self.columns or (self.link.polarisations if self.link and by_polarisation else 1)

    def output_facts(self, port: str) -> Mapping[str, Any]:
        return {streams.CENTRE_FREQUENCY: self.centre_frequency_hz} if self.centre_frequency_hz else {}

    def output_rate_hz(self) -> float:
        if self.sample_rate_hz:
            return self.sample_rate_hz
        if not self.link:
            raise ValueError("there is no link to take the field's rate from: set sample_rate_hz")
        return self.link.sample_rate_hz
