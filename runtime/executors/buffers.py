"""The two ends of a stream: the queue before an input, and the checks behind an output."""

from collections import deque
from collections.abc import Iterator

import msgpack
import numpy as np

from ..core import limits
from ..core.errors import BlockError
from ..core.ports import Array, Chunk, PortType, Tag

# What a queued chunk or tag costs beyond its items, so that tiny ones are bounded too.
_OVERHEAD_BYTES = 256


def weight(chunk: Chunk) -> int:
    """Roughly the memory that a chunk takes, in bytes."""
    return chunk.items.nbytes + _OVERHEAD_BYTES * (1 + len(chunk.tags))


class Inbox:
    """Chunks that have arrived at an input and that its block has not yet seen."""

    def __init__(self, port_type: PortType) -> None:
        self.chunks: deque[Chunk] = deque()
        self.length = 0
        self.bytes = 0
        self.closed = False
        self.nothing = Chunk(port_type.empty())
        self._offset = 0

    def put(self, chunk: Chunk) -> None:
        self.chunks.append(chunk)
        self.length += len(chunk.items)
        self.bytes += weight(chunk)

    def pop(self) -> Chunk:
        """The oldest chunk, or an empty one."""
        if not self.chunks:
            return self.nothing
        chunk = self.chunks.popleft()
        self.length -= len(chunk.items)
        self.bytes -= weight(chunk)
        self._offset += len(chunk.items)
        return chunk

    def take(self, count: int) -> Chunk:
        """Exactly the oldest `count` items."""
        end = self._offset + count
        parts = []
        while self._offset < end:
            parts.append(self.pop())
        if excess := self._offset - end:
            items, tags = parts.pop()
            parts.append(Chunk(items[:-excess], tuple(tag for tag in tags if tag.offset < end)))
            rest = Chunk(items[-excess:], tuple(tag for tag in tags if tag.offset >= end))
            self.put(rest)
            self.chunks.rotate()
            self._offset = end
        return self._join(parts)

    def take_all(self) -> Chunk:
        return self._join([self.pop() for _ in range(len(self.chunks))])

    def _join(self, parts: list[Chunk]) -> Chunk:
        if len(parts) < 2:
            return parts[0] if parts else self.nothing
        items = np.concatenate([part.items for part in parts])
        items.flags.writeable = False
        return Chunk(items, tuple(tag for part in parts for tag in part.tags))


class Outlet:
    """Checks what a block gives out on one port, and pairs the items with their tags."""

    def __init__(self, port: str, port_type: PortType) -> None:
        self.offset = 0
        self._port = port
        self._type = port_type
        self._tags: list[Tag] = []

    def add_tag(self, tag: Tag) -> None:
        if tag.offset < self.offset:
            raise BlockError(
                f"tag {tag.key!r} at offset {tag.offset} comes too late: "
                f"{self._port!r} has already given out {self.offset} items"
            )
        try:
            # The round trip makes a value look the same whether or not it crosses to another process.
            value = msgpack.unpackb(msgpack.packb(tag.value, default=_plain_scalar))
        except (TypeError, ValueError, OverflowError) as error:
            raise BlockError(
                f"tag {tag.key!r} must hold numbers, text, bytes, lists or dicts with text keys: {error}"
            ) from None
        self._tags.append(Tag(tag.offset, str(tag.key), value))

    def emit(self, result: object) -> Iterator[Chunk]:
        if result is None:
            return
        items = self._checked(result)
        most = max(1, limits.MESSAGE_BYTES // self._type.dtype.itemsize)
        for start in range(0, len(items), most):
            piece = items[start : start + most]
            self.offset += len(piece)
            yield Chunk(piece, self._tags_before(self.offset))

    def finish(self) -> Iterator[Chunk]:
        """Tags past the last item."""
        if self._tags:
            yield Chunk(self._type.empty(), self._tags_before(float("inf")))

    def _tags_before(self, offset: float) -> tuple[Tag, ...]:
        if not self._tags:
            return ()
        due = sorted((tag for tag in self._tags if tag.offset < offset), key=lambda tag: tag.offset)
        self._tags = [tag for tag in self._tags if tag.offset >= offset]
        return tuple(due)

    def _checked(self, result: object) -> Array:
        if not self._type.holds(result):
            found = (
                f"a {result.ndim}-D array of {result.dtype}"
                if isinstance(result, np.ndarray)
                else f"a {type(result).__name__}"
            )
            castable = isinstance(result, np.ndarray) and result.ndim == 1 and self._type.dtype.kind != "V"
            raise BlockError(
                f"gave {found} on {self._port!r}, which carries {self._type}: "
                f"expected {self._type.chunk_in_words()}"
                + (f"; add .astype(np.{self._type.dtype})" if castable else "")
            )
        items = np.asarray(result)
        # The block may write to its array again while this chunk is still queued.
        if not (items.flags.c_contiguous and items.flags.aligned) or _may_change(items):
            items = items.copy()
            items.flags.writeable = False
        # One pass finds NaN and infinity, but can overflow by itself; the slow search decides.
        if self._type.sampled and items.dtype.kind in "fc" and not np.isfinite(np.vdot(items, items)):
            bad = np.nonzero(~np.isfinite(items))[0]
            if len(bad):
                kind = "NaN" if np.isnan(items[bad[0]]).any() else "infinity"
                raise BlockError(f"{kind} on {self._port!r} at offset {self.offset + int(bad[0])}")
        return items


def _may_change(items: Array) -> bool:
    return items.flags.writeable or (isinstance(items.base, np.ndarray) and items.base.flags.writeable)


def _plain_scalar(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"got a {type(value).__name__}")
