"""An end for an endless run."""

from typing import Any

from numpy.typing import NDArray
from pydantic import Field

from ...runtime import ANY, Block, Input, Output


class Head(Block):
    """Pass on the first items of any stream, and then end the run."""

    items: int = Field(ge=0)
    """How many."""
    input = Input(ANY)
    output = Output(ANY, optional=True)

    def start(self) -> None:
        self._left = self.items

    def work(self, chunk: NDArray[Any]) -> NDArray[Any]:
        passed = chunk[: self._left]
        self._left -= len(passed)
        for tag in self.tags["input"]:
            if tag.offset < self.items:
                self.add_tag(tag.key, tag.value, tag.offset)
        if not self._left:
            self.end_stream()
        return passed
