from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ....dsp import nft
from ....dsp.formats.pes import detection
from ....dsp.receiver.records import WINDOW_SAMPLES
from ....runtime import Block, BlockError, Input, Output
from ...streams import PULSES, WINDOWS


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
        self._require((windows["dt"] > 0) & np.isfinite(windows["dt"]), "has no width")
        with np.errstate(invalid="ignore"):
            pulses = detection.measure(windows, self.method)
        # Samples that are not finite give no eigenvalue, so only such windows need a look.
        sound = pulses["eigenvalue"] != 0
        if not sound.all():
            sound[~sound] = np.isfinite(windows["q"][~sound]).all(axis=1)
            self._require(sound, "holds NaN or infinity")
        self._offset += len(windows)
        return pulses

    def _require(self, sound: NDArray[np.bool_], fault: str) -> None:
        if not sound.all():
            raise BlockError(f"the window at offset {self._offset + int(np.argmin(sound))} {fault}")
