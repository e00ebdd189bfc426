"""Symbols into the launched field."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import soliton
from ....dsp.formats.pes.link import LinkDesign
from ....dsp.receiver.one_state import on_one_state
from ....runtime import Block, Input, Output
from ...streams import FIELD, SYMBOLS


class Modulator(Block):
    """One soliton 2λ sech(2λt) per slot, with the spacing, signs and tails that the link gives it."""

    link: LinkDesign
    input = Input(SYMBOLS)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        soliton.check_train(self.link)

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def output_columns(self, port: str) -> int:
        return self.link.polarisations

    def prepare(self) -> None:
        soliton.modulate(self.link.preamble, self.link)

    def start(self) -> None:
        self._modulator = soliton.Modulator(self.link)

    def work(self, symbols: NDArray[np.uint8]) -> NDArray[np.complex64]:
        return on_one_state(self._modulator.push(symbols), self.link.polarisations)

    def flush(self) -> NDArray[np.complex64]:
        return on_one_state(self._modulator.flush(), self.link.polarisations)
