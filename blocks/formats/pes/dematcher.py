"""Shaped symbols into the bits that they stand for."""

from contextlib import suppress

import numpy as np
from numpy.typing import NDArray

from ....dsp.ccdm import InvalidWord
from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output
from ...streams import BITS, SYMBOLS


class Dematcher(Block):
    """Undo the matcher.

    A word that the matcher cannot have made still gives a whole frame: a best guess, which is right up to
    about the first wrong symbol, and which the CRC then rejects. Its first bit is tagged `invalid_word`,
    with the reason.
    """

    link: Formatted
    input = Input(SYMBOLS)
    output = Output(BITS)

    def check(self) -> None:
        _ = self.link.format.matcher  # an unshaped link has none, and says so

    def prepare(self) -> None:
        with suppress(InvalidWord):
            self.link.format.matcher.unmatch(np.zeros(self.link.format.shaped_slots, np.uint8))

    def start(self) -> None:
        self._offset = 0
        self.restart_counts()

    def frame_lengths(self) -> tuple[int]:
        return (self.link.format.shaped_slots,)

    def work(self, symbols: NDArray[np.uint8]) -> NDArray[np.uint8]:
        try:
            bits = self.link.format.matcher.unmatch(symbols)
        except InvalidWord as error:
            bits = error.bits
            self._invalid_words += 1
            self.add_tag("invalid_word", str(error), self._offset)
        self._offset += len(bits)
        return bits

    def report(self) -> dict[str, int]:
        return {"invalid_words": self._invalid_words}

    def restart_counts(self) -> None:
        self._invalid_words = 0
