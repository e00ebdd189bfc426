"""Finding frames among the pulses."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import preamble, sync
from ....dsp.formats.pes.format import Formatted
from ....dsp.receiver import records
from ....runtime import Block, Input, Output
from ...receiver.frame_finder import announce
from ...streams import FRAMED_PULSES, PULSES


class FrameSync(Block):
    """Find preambles by their pulses' timing, and group the pulses between them into frames.

    A frame whose preamble is not found is passed on as lost, so later frames keep their places. It warns
    when it has no signal or no lock, and when it has lost its lock.
    """

    link: Formatted
    input = Input(PULSES)
    output = Output(FRAMED_PULSES)

    def prepare(self) -> None:
        preamble.find_anchors(np.zeros(2, records.PULSE), 0, 1.0)

    def start(self) -> None:
        self._synchroniser = sync.Synchroniser(self.link)

    def work(self, pulses: NDArray[np.void]) -> NDArray[np.void]:
        framed = self._synchroniser.push(pulses)
        announce(self._synchroniser.watch)
        return framed

    def flush(self) -> NDArray[np.void]:
        framed = self._synchroniser.flush()
        if not self.ended_early:
            announce(self._synchroniser.watch)
        return framed

    def report(self) -> dict[str, int]:
        return self._synchroniser.watch.counts

    def restart_counts(self) -> None:
        self._synchroniser.watch.restart_counts()
