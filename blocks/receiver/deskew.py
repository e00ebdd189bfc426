"""A delay between I and Q, removed."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...dsp.parts import Link
from ...dsp.receiver import deskew
from ...runtime import Block, Input, Output
from ..streams import FIELD


class Deskew(Block):
    """Remove the delay between a receiver's I and Q, for any format. It must come before any frequency shift.

    The delay is found blindly if the signal shows it: if it comes in pulses or bursts, or lies off centre.
    Otherwise the field is left as it is, and the report's `skew_ps` is null.
    """

    skew_ps: float | None = None
    """How much later Q arrives than I. By default it is found, within 12 samples at the link's rate."""
    y_skew_ps: float | None = None
    """The same for a second polarisation, if it differs from `skew_ps`."""
    link: Link | None = None
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        if not all(abs(skew or 0) < deskew.MOST_SKEW_SAMPLES for skew in self._given()):
            raise ValueError(f"the skew must be less than {deskew.MOST_SKEW_SAMPLES} samples")

    def start(self) -> None:
        ratio = (self.input_rate_hz or 0) / self.link.sample_rate_hz if self.link else 1
        self._stage = deskew.Deskew(self._given(), 1 << int(np.clip(np.log2(ratio), 0, 5)))

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.complex64]:
        return self._stage.push(field)

    def flush(self) -> NDArray[np.complex64]:
        return self._stage.flush()

    def report(self) -> Mapping[str, object]:
        found = [skew and skew.samples * self._sample_ps() for skew in self._stage.skews]
        return dict(zip(("skew_ps", "y_skew_ps"), found, strict=False))

    def _given(self) -> list[float | None]:
        """In samples."""
        both = [self.skew_ps, self.skew_ps if self.y_skew_ps is None else self.y_skew_ps]
        return [skew and skew / self._sample_ps() for skew in both[: self.columns_at("input")]]

    def _sample_ps(self) -> float:
        if not self.input_rate_hz:
            raise ValueError("the input has no sample rate")
        return 1e12 / self.input_rate_hz
