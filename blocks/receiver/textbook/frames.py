"""Frame alignment."""

from typing import Any

from ....dsp.receiver.alignment import Alignment
from ....dsp.receiver.stage import Samples
from ....runtime import Input, Output
from ...streams import POINTS, VARIANCES
from ..frame_finder import announce
from .stage import SymbolBlock


class FrameAlignment(SymbolBlock):
    """Finds the link's frames in recovered points, settles their turn, mends cycle slips and gives the data.

    It gives one frame for each frame's time, with zeros for one that is lost, and warns when it has no lock.
    """

    input = Input(POINTS, any_columns=True)
    output = Output(POINTS, any_columns=True)
    variances = Output(VARIANCES, optional=True, any_columns=True)

    def stage(self) -> Alignment:
        if not (known := self._known()):
            raise ValueError("frame alignment needs a link whose frames have a preamble and pilots")
        return Alignment(self._alphabet(), known)

    def prepare(self) -> None:
        self._rehearse()

    def flush(self) -> Any:
        rest = self._stage.flush()
        if not self.ended_early:
            self._stage.watch.end()
        return self._given(rest)

    def report(self) -> dict[str, int]:
        return {**self._stage.watch.counts, "cycle_slips": self._stage.slips}

    def restart_counts(self) -> None:
        self._stage.watch.restart_counts()
        self._stage.slips = 0

    def _given(self, output: Samples) -> Any:
        announce(self._stage.watch)
        return (output, self._stage.variances()) if len(output) else None
