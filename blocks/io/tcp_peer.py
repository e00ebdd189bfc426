"""One end of a cut flowgraph: a connection to exactly one peer, which is never made anew.

The sink sends `Open`, `Data` and `End`, as between processes. The source accepts `Open` with a `Credit` of
0, gives a `Credit` for each `Data` that its graph has taken, and confirms `End` by sending it back.
"""

from pathlib import Path
from typing import Any

import zmq
from pydantic import Field

from ...runtime import BlockError, PortType
from ...runtime.core import limits
from ...runtime.executors import wire
from . import keys
from .address import Address
from .endpoint import DOMAIN, POLL_SECONDS, Abandoned, Endpoint, NetworkBlock, Patience

WINDOW_MESSAGES = 32
WINDOW_BYTES = 4 << 20

_HANDSHAKE_FAILURES = (
    zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL,
    zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL,
    zmq.EVENT_HANDSHAKE_FAILED_AUTH,
)


class TcpBlock(NetworkBlock):
    """The parameters of both ends."""

    secret_key: Path | None = None
    """This end's .key_secret file, from `solitonflow keygen`."""
    peer_key: Path | None = None
    """The other end's .key file. With both keys the stream is encrypted, and no other peer is accepted."""
    timeout_seconds: float = Field(default=15, ge=0.1, le=3600)
    """How long a connected peer may leave heartbeats unanswered before it counts as dead."""

    def files_read(self) -> list[Path]:
        return [path for path in (self.secret_key, self.peer_key) if path]

    def check(self) -> None:
        address = Address.parse(self.address)
        if self.secret_key and self.peer_key:
            if not zmq.has("curve"):
                raise ValueError("keys need CURVE, which this build of pyzmq lacks")
            keys.read_secret(self.secret_key)
            keys.read_public(self.peer_key)
        elif self.secret_key or self.peer_key:
            raise ValueError("give both secret_key and peer_key, or neither")
        elif not address.is_loopback and not self.insecure:
            raise ValueError(
                f"{address} is not loopback: give secret_key and peer_key (see `solitonflow keygen`), "
                "or on a trusted network set insecure = true"
            )


class Peer:
    """Messages to and from the other end. Whatever goes wrong with it is a `BlockError`."""

    def __init__(self, block: TcpBlock, port_type: PortType, bind: bool, role: str) -> None:
        self._block, self._type = block, port_type
        self._address = Address.parse(block.address)
        self._name = f"the {role} on {self._address}"
        self._patience = Patience(block.wait_seconds)
        self._fd: int | None = None  # known from its first message on
        self._lost = False
        self._authenticator: Any = None
        self.connected = False
        # Room for a whole window, so that heartbeats pass however slow the receiver is.
        self._endpoint = Endpoint(zmq.PAIR, queue_messages=4 * WINDOW_MESSAGES)
        try:
            socket, timeout_ms = self._endpoint.socket, int(1000 * block.timeout_seconds)
            socket.heartbeat_ivl = min(1000, timeout_ms // 4)
            socket.heartbeat_timeout = socket.handshake_ivl = timeout_ms
            if block.secret_key and block.peer_key:
                self._secure(keys.read_secret(block.secret_key), keys.read_public(block.peer_key), bind)
            self._endpoint.open(self._address, bind)
        except BaseException:
            self.close()
            raise

    def send(self, message: wire.Message) -> None:
        """The window leaves room for every message, so a failure means that the peer has gone."""
        try:
            self._endpoint.socket.send_multipart(wire.encode(message), zmq.DONTWAIT, copy=False)
        except zmq.Again:
            self._lost = True

    def receive(self, wait: bool = True) -> wire.Message | None:
        """The next message, or None after at most `POLL_SECONDS`."""
        if self._block.interrupted:
            raise Abandoned
        self._watch()
        socket = self._endpoint.socket
        # What a peer sent before it left still counts.
        if not socket.poll(int(1000 * POLL_SECONDS) if wait or self._lost else 0):
            if self._lost:
                raise BlockError(self._loss())
            if wait and not self.connected and self._patience.run_out():
                raise BlockError(
                    f"{self._name} did not appear within {self._block.wait_seconds:g} s: "
                    "is it running, and does exactly one end bind?"
                )
            return None
        frames = socket.recv_multipart(copy=False)
        self.connected = True
        if self._fd is None:
            self._fd = int(frames[0].get(zmq.SRCFD))
        try:
            return wire.decode([frame.buffer for frame in frames], self._type)
        except wire.WireError as error:
            raise self.fault(str(error)) from None

    def fault(self, cause: str) -> BlockError:
        return wire.WireError(f"{self._name}: {cause}")

    def see_off(self, seconds: float) -> None:
        """Wait for the peer to hang up, since hanging up first could discard our last message."""
        patience = Patience(seconds)
        while not self._lost and not patience.run_out():
            self._endpoint.wait_for_event()
            self._watch()

    def close(self) -> None:
        if self._authenticator:
            self._authenticator.stop()
        self._endpoint.close()

    def _secure(self, secret: bytes, peers_public: bytes, bind: bool) -> None:
        socket = self._endpoint.socket
        socket.curve_secretkey, socket.curve_publickey = secret, zmq.curve_public(secret)
        if not bind:
            socket.curve_serverkey = peers_public
            return
        from zmq.auth.thread import ThreadAuthenticator  # slow to import, and few runs need it

        # CURVE alone would admit any client that knows the server's public key.
        self._authenticator = ThreadAuthenticator(self._endpoint.context)
        self._authenticator.start()
        self._authenticator.configure_curve_callback(DOMAIN, _Only(peers_public))
        socket.curve_server = True

    def _watch(self) -> None:
        """Once the peer is there, other connections are ignored: a stranger must not end the run."""
        for event, value in self._endpoint.events():
            if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self.connected = True
            elif event in _HANDSHAKE_FAILURES and not self.connected:
                raise BlockError(self._refusal(event, value))
            elif event == zmq.EVENT_DISCONNECTED:
                self._lost |= value == self._fd or not self._endpoint.peers

    def _refusal(self, event: int, value: int) -> str:
        if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            cause = "wrong key: the listening end's peer_key is not the connecting end's public key"
        elif value == zmq.PROTOCOL_ERROR_ZMTP_CRYPTOGRAPHIC:
            cause = "wrong key: the connecting end's peer_key is not the listening end's public key"
        elif value == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH:
            cause = "only one end has keys, or it sent malformed bytes"
        else:
            cause = "it sent malformed bytes, is another program, or has the wrong keys or none"
        return f"the handshake with {self._name} failed: {cause}"

    def _loss(self) -> str:
        if not self.connected:
            return self._refusal(zmq.EVENT_DISCONNECTED, 0)
        return (
            f"lost {self._name} before the end of the stream: it stopped, failed or cannot be reached, "
            f"or it sent malformed bytes or a message far over the limit of {limits.MESSAGE_BYTES} bytes"
        )


class _Only:
    def __init__(self, key: bytes) -> None:
        self._key = key

    def callback(self, domain: str, key: bytes) -> bool:
        return key == self._key
