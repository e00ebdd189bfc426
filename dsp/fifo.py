"""A queue for blocks that buffer by themselves."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


class Fifo:
    """Arrays go in, and come out cut to any length."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._empty = np.empty(0, dtype)
        self._chunks: deque[NDArray[Any]] = deque()
        self._length = 0

    def __len__(self) -> int:
        return self._length

    def put(self, items: NDArray[Any]) -> None:
        if len(items):
            self._chunks.append(items)
            self._length += len(items)

    def first(self) -> Any:
        return self._chunks[0][0]

    def take(self, count: int) -> NDArray[Any]:
        """The next `count` items, or all that there are."""
        parts = []
        while count and self._chunks:
            chunk = self._chunks.popleft()
            if len(chunk) > count:
                self._chunks.appendleft(chunk[count:])
            parts.append(chunk[:count])
            count -= len(parts[-1])
            self._length -= len(parts[-1])
        return parts[0] if len(parts) == 1 else np.concatenate([self._empty, *parts])
