"""An end for a stream that is not needed."""

from typing import Any

from numpy.typing import NDArray

from ...runtime import ANY, Block, Input


class NullSink(Block):
    """Discard a stream of any type."""

    input = Input(ANY)

    def work(self, items: NDArray[Any]) -> None:
        return None
