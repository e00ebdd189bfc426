from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...dsp import nft
from ...dsp.records import PULSE, WINDOW_SAMPLES
from ...runtime import Block, BlockError, Input, Output
from ..streams import PULSES, WINDOWS


class Nft(Block):
    """Measure each pulse's dominant eigenvalue by a root search. A pulse that has none gives 0."""

    method: ClassVar[nft.Method] = "newton"

    input = Input(WINDOWS)
    output = Output(PULSES)

    def prepare(self) -> None:
        nft.pulse_eigenvalues(np.zeros((1, WINDOW_SAMPLES)), 1.0, method=self.method)

    def start(self) -> None:
        self._offset = 0

    def work(self, windows: NDArray[Any]) -> NDArray[Any]:
        q, dt = windows["q"], windows["dt"]
        sound = np.isfinite(q).all(axis=1) & np.isfinite(dt) & (dt > 0)
        if not sound.all():
            offset = self._offset + int(np.argmin(sound))
            raise BlockError(f"the window at offset {offset} holds NaN or infinity, or has no width")
        self._offset += len(windows)

        pulses = np.empty(len(windows), PULSE)
        pulses["sample"] = windows["sample"]
        pulses["fraction"] = windows["fraction"]
        pulses["phase"] = np.angle(q[:, (WINDOW_SAMPLES - 1) // 2] + q[:, WINDOW_SAMPLES // 2])
        pulses["eigenvalue"] = nft.pulse_eigenvalues(q, dt, method=self.method)
        return pulses
