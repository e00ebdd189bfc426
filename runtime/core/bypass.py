"""What stands in for a block that is switched off."""

from .block import Block
from .ports import ANY, Array, Input, Output


class Bypass(Block):
    """Passes any stream on as it is. A file's `bypass` puts it in the place of a block."""

    input = Input(ANY)
    output = Output(ANY)

    def work(self, items: Array) -> Array:
        return items
