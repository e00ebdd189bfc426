"""A sink that keeps a stream in memory."""

import numpy as np
from pydantic import Field

from .core.block import Block, wiring
from .core.errors import BlockError
from .core.ports import ANY, Array, Input

LIMIT_BYTES = 256 << 20


class Capture(Block):
    """Hands any stream to the run's result, as one array."""

    key: str
    """The array's name in `Result.captured`."""
    limit_bytes: int = Field(default=LIMIT_BYTES, gt=0, le=2 << 30)
    """A longer stream ends the run."""

    input = Input(ANY)

    def start(self) -> None:
        self._chunks, self._bytes = [self.port_type("input").empty()], 0

    def work(self, items: Array) -> None:
        if self._bytes + items.nbytes > self.limit_bytes:
            raise BlockError(
                f"the capture of {self.key!r} is over its limit of {self.limit_bytes:,} bytes: "
                "run fewer frames, raise limit_bytes, or write the stream to a file with tap()"
            )
        self._chunks.append(items)
        self._bytes += items.nbytes

    def close(self) -> None:
        if hasattr(self, "_chunks"):
            wiring(self).captured[self.key] = np.concatenate(self._chunks)
