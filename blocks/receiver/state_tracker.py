"""Two columns into the one that holds a signal."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from pydantic import Field as Setting

from ...dsp.receiver import one_state
from ...dsp.receiver.history import Field
from ...runtime import Block, Input, Output
from ..streams import FIELD


class StateTracker(Block):
    """Find the one state of polarisation on which a signal was launched, follow it, and undo its PMD.

    It needs no knowledge of the format. The output has one column. An input of one column is passed on.
    """

    polarisations: int = Setting(default=2, ge=1, le=2)
    """The link's. As an insert, this block is left out for 1."""
    reach_samples: int = Setting(default=1024, ge=one_state.STEP_SAMPLES, le=2**16)
    """The state is averaged over so many samples to each side. Fewer follow faster, with more noise."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    idle_at: ClassVar[Mapping[str, str]] = {"polarisations": "1"}

    def output_columns(self, port: str) -> int:
        return 1

    def prepare(self) -> None:
        trial = one_state.StateTracker()
        trial.push(np.zeros((1, 2), np.complex64))
        trial.flush()

    def start(self) -> None:
        self._tracker = one_state.StateTracker(self.reach_samples) if self.columns_at("input") > 1 else None

    def work(self, field: Field) -> Field:
        return self._tracker.push(field) if self._tracker else field

    def flush(self) -> Field | None:
        return self._tracker.flush() if self._tracker else None
