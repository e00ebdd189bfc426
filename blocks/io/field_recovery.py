"""From an instrument's units back to the link's."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes import recovery, soliton
from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import FIELD


class FieldRecovery(Block):
    """Undo a recording's unknown gain, frequency offset, conjugation and DC offset, leaving it in √W.

    Each frame is measured on its own, from the waveform and the link design alone. What belongs to no frame
    becomes silence.
    """

    link: LinkDesign
    conjugated: bool | None = None
    """Whether the input has the other sign convention; by default the preambles tell."""
    input = Input(FIELD)
    output = Output(FIELD)

    def check(self) -> None:
        soliton.check_train(self.link)
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        trial = recovery.Recovery(self.link)
        shaped = np.random.default_rng(0).choice(self.link.order, self.link.shaped_slots, p=self.link.pmf)
        trial.push(soliton.modulate(np.append(self.link.preamble, shaped).astype(np.uint8), self.link))
        trial.flush()

    def start(self) -> None:
        self._recovery = recovery.Recovery(self.link, self.conjugated)

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._recovery.push(field)

    def flush(self) -> NDArray[np.complex64]:
        return self._recovery.flush()

    def report(self) -> dict[str, Any]:
        found = self._recovery.distortion
        return {
            "preambles": self._recovery.preambles,
            "gain": found and found.gain,
            "frequency_offset_hz": found and found.turn / math.tau * self.link.sample_rate_hz,
            "conjugated": found and found.conjugated,
        }
