"""From an instrument's units back to the link's."""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ...dsp import front_end
from ...dsp.parts import Link
from ...runtime import Block, Input, Output
from ..streams import FIELD

Field = NDArray[np.complex64]


class Recovery:
    """What is undone for any format. One that can do more registers a subclass with `recovery_for`."""

    output_columns: int | None = None
    """If they are not as many as the input's."""

    def __init__(self, link: Link, conjugated: bool | None, columns: int) -> None:
        self._conjugated = bool(conjugated)
        self._correction = front_end.Correction(link.frame_duration_s * link.sample_rate_hz, columns)

    def prepare(self) -> None:
        pass

    def push(self, field: Field) -> Field:
        return self._signed(self._correction.push(field))

    def flush(self) -> Field:
        return self._signed(self._correction.flush())

    def report(self) -> dict[str, object]:
        return {"conjugated": self._conjugated, **figures(self._correction.faults)}

    def _signed(self, field: Field) -> Field:
        return field.conj() if self._conjugated else field


@functools.singledispatch
def recovery_for(link: Link, conjugated: bool | None, columns: int) -> Recovery:
    return Recovery(link, conjugated, columns)


def figures(faults: list[front_end.FrontEnd]) -> dict[str, object]:
    """Those of the first column, and if there are two, those of each."""
    each = [{"dc_offset": abs(f.dc), "iq_gain_db": f.gain_db, "iq_skew_deg": f.skew_deg} for f in faults]
    return {**each[0], **({"by_column": each} if each[1:] else {})}


class FieldRecovery(Block):
    """Undo a recording's DC offset and I/Q imbalance, blindly, for any format.

    For the paper's format it also undoes the gain, the frequency offset and conjugation, frame by frame,
    which leaves the field in √W, and it silences what belongs to no frame. Other formats leave gain, phase
    and frequency to their receivers.
    """

    link: Link
    conjugated: bool | None = None
    """Whether the input has the other sign convention. By default not, but the paper's format finds out."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        self._new_recovery()
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def output_columns(self, port: str) -> int:
        return self._new_recovery().output_columns or self.columns_at("input")

    def prepare(self) -> None:
        self._new_recovery().prepare()

    def start(self) -> None:
        self._recovery = self._new_recovery()

    def work(self, field: Field) -> Field:
        return self._recovery.push(field)

    def flush(self) -> Field:
        return self._recovery.flush()

    def report(self) -> dict[str, object]:
        return self._recovery.report()

    def _new_recovery(self) -> Recovery:
        return recovery_for(self.link, self.conjugated, self.columns_at("input"))
