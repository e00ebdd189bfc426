"""The wire format: a msgpack header frame, followed for data by one frame of raw items.

A stream is `Open`, any number of `Data`, then `End`. `Credit` travels the other way.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgpack
import numpy as np

from ..core import limits
from ..core.errors import BlockError
from ..core.ports import Chunk, PortType, Tag

VERSION = 1

Frame = bytes | memoryview


class WireError(BlockError):
    """A message that breaks the wire format."""


@dataclass(frozen=True)
class Open:
    """Says what a stream carries. The layout is only ever compared, never parsed."""

    name: str
    layout: str
    rate_hz: float | None

    @classmethod
    def of(cls, port_type: PortType, rate_hz: float | None = None) -> Self:
        return cls(port_type.name, _layout(port_type.dtype), None if rate_hz is None else float(rate_hz))


@dataclass(frozen=True)
class Data:
    """A chunk whose first item lies at `offset` in the stream."""

    offset: int
    chunk: Chunk


@dataclass(frozen=True)
class End:
    """The true end of a stream of `offset` items."""

    offset: int


@dataclass(frozen=True)
class Credit:
    """The receiver has taken `count` more `Data` messages."""

    count: int


Message = Open | Data | End | Credit


def encode(message: Message) -> list[Frame]:
    """The frames of a message. Items are not copied."""
    match message:
        case Open(name, layout, rate_hz):
            return [_header("open", name=name, layout=layout, rate_hz=rate_hz)]
        case Data(offset, (items, tags)):
            return [
                _header("data", offset=offset, tags=tags),
                np.ascontiguousarray(items).ravel().view(np.uint8).data,
            ]
        case End(offset):
            return [_header("end", offset=offset)]
        case Credit(count):
            return [_header("credit", count=count)]
    raise TypeError(f"not a message: {message!r}")


def decode(frames: Sequence[Frame], port_type: PortType) -> Message:
    """Read a message of a stream of `port_type`, or raise `WireError`. The frames may be any bytes at all."""
    header = _read_header(frames)
    kind = header.get("kind")
    if len(frames) != (2 if kind == "data" else 1):
        raise WireError(f"malformed message: wrong number of frames ({len(frames)})")
    if kind == "data":
        return _read_data(header, frames[1], port_type)
    if kind == "credit":
        return Credit(_count(header, "count"))
    if kind == "end":
        return End(_count(header, "offset"))
    if kind == "open":
        return _read_open(header, port_type)
    raise WireError("malformed message: unknown kind")


def _layout(dtype: np.dtype[Any]) -> str:
    if dtype.subdtype:
        return f"{_layout(dtype.base)}*{'*'.join(map(str, dtype.shape))}"
    if dtype.fields:
        fields = ",".join(f"{name}@{field[1]}:{_layout(field[0])}" for name, field in dtype.fields.items())
        return f"{{{fields}}}{dtype.itemsize}"
    return dtype.str


def _header(kind: str, **fields: object) -> bytes:
    packed: bytes = msgpack.packb({"version": VERSION, "kind": kind, **fields})
    if len(packed) > limits.HEADER_BYTES:
        raise WireError(f"the tags of one chunk exceed the limit of {limits.HEADER_BYTES} bytes")
    return packed


def _read_header(frames: Sequence[Frame]) -> dict[str, Any]:
    if not frames or len(frames[0]) > limits.HEADER_BYTES:
        raise WireError(f"malformed message: the header is missing or over {limits.HEADER_BYTES} bytes")
    try:
        # Skipping allocates nothing, and proves that every array is as long as it claims to be.
        if len(frames[0]) > 256:
            scanner = msgpack.Unpacker(read_size=len(frames[0]), max_buffer_size=len(frames[0]))
            scanner.feed(frames[0])
            scanner.skip()
        header = msgpack.unpackb(frames[0])
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise WireError("malformed message: the header is not msgpack") from None
    if not isinstance(header, dict) or type(header.get("version")) is not int:
        raise WireError("malformed message: the header has no version")
    if header["version"] != VERSION:
        raise WireError(f"the peer uses wire format {header['version']}; this release reads {VERSION}")
    return header


def _count(header: dict[str, Any], key: str) -> int:
    value = header.get(key)
    if type(value) is not int or value < 0:
        raise WireError(f"malformed message: {key} is not a count")
    return value


def _read_open(header: dict[str, Any], port_type: PortType) -> Open:
    name, layout, rate_hz = header.get("name"), header.get("layout"), header.get("rate_hz")
    if not isinstance(name, str) or not isinstance(layout, str):
        raise WireError("malformed message: the stream has no type")
    if rate_hz is not None and not (type(rate_hz) is float and 0 < rate_hz < math.inf):
        raise WireError("malformed message: the sample rate is not a positive number")
    expected = Open.of(port_type)
    if (name, layout) != (expected.name, expected.layout):
        raise WireError(
            f"the peer sends {name[:80]!r} as {layout[:200]!r}, but {expected.name!r} "
            f"as {expected.layout!r} is expected here"
        )
    return Open(name, layout, rate_hz)


def _read_data(header: dict[str, Any], payload: Frame, port_type: PortType) -> Data:
    offset = _count(header, "offset")
    if len(payload) > limits.MESSAGE_BYTES:
        raise WireError(f"a message of {len(payload)} bytes exceeds the limit of {limits.MESSAGE_BYTES}")
    if len(payload) % port_type.dtype.itemsize:
        raise WireError(f"malformed message: {len(payload)} bytes are no whole number of {port_type} items")
    tags = header.get("tags")
    if not isinstance(tags, list) or not all(_is_tag(tag, offset) for tag in tags):
        raise WireError("malformed message: bad tags")
    items = np.frombuffer(payload, port_type.dtype)
    if not items.flags.aligned:
        items = items.copy()
    items.flags.writeable = False
    return Data(offset, Chunk(items, tuple(Tag(*tag) for tag in tags)))


def _is_tag(tag: object, earliest: int) -> bool:
    if not isinstance(tag, list) or len(tag) != 3:
        return False
    return type(tag[0]) is int and tag[0] >= earliest and isinstance(tag[1], str)
