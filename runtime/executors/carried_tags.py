"""Passes the tags that describe a stream through a block that knows nothing of them."""

import math
from collections import deque
from collections.abc import Iterable, Sequence

from ..core.block import Block
from ..core.ports import Tag

PREFIX = "stream."
"""A tag whose key begins so is carried."""

# Only a block that drops most of its input gets this far behind.
_MOST_WAITING = 4096


class CarriedTags:
    """From a block's first sampled input to an output of the same type, each tag at its own time.

    A block that writes such a tag itself takes charge of that key.
    """

    def __init__(self, block: Block, source: str, target: str) -> None:
        self.source, self.target = source, target
        from_hz = block.port_rate_hz(source)
        self._ratio = (block.output_rate_hz() or from_hz) / from_hz if from_hz else 1.0
        self._waiting: deque[Tag] = deque(maxlen=_MOST_WAITING)
        self._own_keys: set[str] = set()
        self._taken = 0

    @classmethod
    def of(cls, block: Block) -> list["CarriedTags"]:
        inputs = [p for p in block.input_ports if p in block.connected and block.port_type(p).sampled]
        return [
            cls(block, source, target)
            for source in inputs[:1]
            for target in block.output_ports
            if block.port_type(target).name == block.port_type(source).name
        ]

    def take(self, count: int, tags: Sequence[Tag]) -> None:
        self._taken += count
        self._waiting.extend(tag for tag in tags if tag.key.startswith(PREFIX))

    def due(self, start: int, count: int, written: Iterable[Tag]) -> list[Tag]:
        """The tags for the `count` items from `start` on, which the block gives with its `written` ones."""
        self._own_keys.update(tag.key for tag in written)
        # A block that has given more than it took has delayed its stream.
        delay = max(0, start + count - math.ceil(self._taken * self._ratio))
        due = []
        while self._waiting:
            tag = self._waiting[0]
            offset = max(start, tag.offset and math.ceil(tag.offset * self._ratio) + delay)
            if offset >= start + count:
                break
            due.append(self._waiting.popleft()._replace(offset=offset))
        return [tag for tag in due if tag.key not in self._own_keys]
