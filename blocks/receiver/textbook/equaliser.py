"""The adaptive equaliser."""

import warnings
from typing import Any

import numpy as np
from pydantic import Field

from ....dsp.receiver.butterfly import Method
from ....dsp.receiver.equaliser import DEFAULT_STEP, Equaliser
from ....dsp.receiver.stage import Samples
from ....runtime import Input, Output, SettingWarning, tunable
from ...streams import FIELD, POINTS
from .stage import SymbolBlock


class AdaptiveEqualiser(SymbolBlock):
    """Two samples for each symbol into one point, with echoes undone and the polarisations apart.

    It starts from the link's preamble, or else blindly, and starts again when it has lost its way. The
    carrier's frequency and phase stay in the points.
    """

    method: Method = "lms"
    """What the taps pull a point toward: the known or nearest point, one modulus, or the nearest ring."""
    taps: int = Field(default=15, ge=1, le=255)
    """From each input to each output, half a symbol apart."""
    step: float = tunable(DEFAULT_STEP, ge=0, le=0.02)
    """A larger one follows faster, and adds more noise."""
    blind: bool = False
    """Use none of the link's known symbols."""
    input = Input(FIELD, any_columns=True)
    output = Output(POINTS, any_columns=True)

    def stage(self) -> Equaliser:
        return Equaliser(
            self._alphabet(), None if self.blind else self._known(), self.method, self.taps, self.step
        )

    def prepare(self) -> None:
        self._rehearse(2)

    def work(self, samples: Samples) -> Any:
        self._stage.step = self.step
        return super().work(samples)

    def _given(self, output: Samples) -> Any:
        if self._stage.losses:
            text = "lock lost (the equaliser's taps no longer fitted the signal), and acquired again"
            warnings.warn(text, SettingWarning, stacklevel=2)
        return super()._given(output)

    def report(self) -> dict[str, object]:
        """How often it started, and the latest taps by output, time and input, each as [real, imaginary]."""
        taps = self._stage.taps / (np.abs(self._stage.taps).max() or 1)
        return {
            "starts": self._stage.starts,
            "taps": np.stack([taps.real, taps.imag], -1).astype(float).round(4).tolist(),
        }

    def preview(self) -> dict[str, Any]:
        return self._scatter("Equalised")
