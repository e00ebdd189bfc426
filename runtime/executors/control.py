"""The line between the supervisor and one worker: msgpack over a socket pair. Its closing means "exit"."""

import io
import socket
from typing import Any

import msgpack
import numpy as np

_ARRAY = 1


class Control:
    def __init__(self, line: socket.socket) -> None:
        self.line = line
        self.open = True
        self.unsent = bytearray()
        self._unpacker = msgpack.Unpacker(ext_hook=_unpack_array, max_buffer_size=0, read_size=4096)

    def send(self, *message: object) -> None:
        self.unsent += msgpack.packb(message, default=_pack_array)
        self.flush()

    def flush(self) -> None:
        """Send what is unsent; on a non-blocking line, as much as fits."""
        try:
            while self.unsent:
                del self.unsent[: self.line.send(self.unsent)]
        except BlockingIOError:
            pass
        except OSError:
            # The peer has gone, which `receive` will find.
            self.unsent.clear()

    def receive(self) -> list[list[Any]]:
        """The messages that have arrived, without waiting."""
        while self.open:
            try:
                data = self.line.recv(65536, socket.MSG_DONTWAIT)
            except BlockingIOError:
                break
            except OSError:
                data = b""
            self.open = bool(data)
            self._unpacker.feed(data)
        return list(self._unpacker)


def _pack_array(value: Any) -> Any:
    buffer = io.BytesIO()
    np.save(buffer, value, allow_pickle=False)
    return msgpack.ExtType(_ARRAY, buffer.getvalue())


def _unpack_array(code: int, data: bytes) -> Any:
    return np.load(io.BytesIO(data), allow_pickle=False)
