"""Finding frames among the pulses."""

import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import preamble, sync
from ....dsp.formats.pes.format import Formatted
from ....dsp.receiver import records
from ....runtime import Block, Input, Output, SettingWarning
from ...streams import FRAMED_PULSES, PULSES


class FrameSync(Block):
    """Find preambles by their pulses' timing, and group the pulses between them into frames.

    A frame whose preamble is not found is passed on as lost, so later frames keep their places. If it
    cannot lock, it warns with the reason.
    """

    link: Formatted
    input = Input(PULSES)
    output = Output(FRAMED_PULSES)

    def prepare(self) -> None:
        preamble.find_anchors(np.zeros(2, records.PULSE), 0, 1.0)

    def start(self) -> None:
        self._synchroniser = sync.Synchroniser(self.link)
        self._said: set[str] = set()

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.void]:
        return self._explained(self._synchroniser.push(pulses))

    def flush(self) -> NDArray[np.void]:
        return self._explained(self._synchroniser.flush())

    def _explained(self, framed: NDArray[np.void]) -> NDArray[np.void]:
        if (trouble := self._synchroniser.watch.trouble) and trouble not in self._said:
            self._said.add(trouble)
            warnings.warn(trouble, SettingWarning, stacklevel=2)
        return framed
