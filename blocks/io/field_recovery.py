"""From an instrument's units back to the link's."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from ...dsp import front_end
from ...dsp.formats.pes import recovery, soliton
from ...dsp.formats.pes.link import LinkDesign
from ...dsp.parts import Link
from ...runtime import Block, Input, Output
from ..streams import FIELD


class FieldRecovery(Block):
    """Undo a recording's DC offset and I/Q imbalance, blindly, for any format.

    For the paper's format it also undoes the gain, the frequency offset and conjugation, frame by frame,
    which leaves the field in √W, and it silences what belongs to no frame. Other formats leave gain, phase
    and frequency to their receivers.
    """

    link: Link
    conjugated: bool | None = None
    """Whether the input has the other sign convention. By default not, but the paper's format finds out."""
    input = Input(FIELD)
    output = Output(FIELD)

    def check(self) -> None:
        if isinstance(self.link, LinkDesign):
            soliton.check_train(self.link)
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        if isinstance(link := self.link, LinkDesign):
            trial = recovery.Recovery(link)
            shaped = np.random.default_rng(0).choice(link.order, link.shaped_slots, p=link.pmf)
            trial.push(soliton.modulate(np.append(link.preamble, shaped).astype(np.uint8), link))
            trial.flush()

    def start(self) -> None:
        self._recovery: recovery.Recovery | front_end.Correction
        if isinstance(self.link, LinkDesign):
            self._recovery = recovery.Recovery(self.link, self.conjugated)
        else:
            self._recovery = front_end.Correction(self.link.frame_duration_s * self.link.sample_rate_hz)

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._signed(self._recovery.push(field))

    def flush(self) -> NDArray[np.complex64]:
        rest = self._signed(self._recovery.flush())
        if isinstance(self._recovery, recovery.Recovery) and not self._recovery.preambles:
            warnings.warn(
                f"no preamble was found at {self.link.sample_rate_hz / 1e9:.5g} GS/s, so only silence is "
                "passed on, and the receiver sees no light",
                stacklevel=2,
            )
        return rest

    def report(self) -> dict[str, object]:
        if isinstance(self._recovery, front_end.Correction):
            return {"conjugated": bool(self.conjugated), **_figures(self._recovery.faults)}
        found = self._recovery.distortion
        return {
            "preambles": self._recovery.preambles,
            "gain": found and found.gain,
            "frequency_offset_hz": found and found.turn / math.tau * self.link.sample_rate_hz,
            "conjugated": found and found.conjugated,
            **_figures(found.faults if found else front_end.FrontEnd()),
        }

    def _signed(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return field.conj() if self.conjugated and isinstance(self._recovery, front_end.Correction) else field


def _figures(faults: front_end.FrontEnd) -> dict[str, float]:
    return {"dc_offset": abs(faults.dc), "iq_gain_db": faults.gain_db, "iq_skew_deg": faults.skew_deg}
