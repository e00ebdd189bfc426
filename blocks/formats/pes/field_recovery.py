"""What `field_recovery` does for the paper's format."""

import math
import warnings

import numpy as np

from ....dsp import front_end
from ....dsp.formats.pes import recovery, soliton
from ....dsp.formats.pes.link import LinkDesign
from ....dsp.receiver.one_state import StateTracker
from ...io.field_recovery import Field, Recovery, figures, recovery_for


class SolitonRecovery(Recovery):
    """It also finds the gain, the frequency offset and the sign convention, from each frame's preamble.

    Of two columns it makes the one that holds the train.
    """

    output_columns = 1

    def __init__(self, link: LinkDesign, conjugated: bool | None, columns: int) -> None:
        soliton.check_train(link)
        self._link, self._frames = link, recovery.Recovery(link, conjugated)
        # Each column has a detector with faults of its own, which must go before the two are combined.
        super().__init__(link, False, columns)
        self._tracker = StateTracker() if columns > 1 else None

    def prepare(self) -> None:
        link = self._link
        shaped = np.random.default_rng(0).choice(link.order, link.shaped_slots, p=link.pmf)
        self._frames.push(soliton.modulate(np.append(link.preamble, shaped).astype(np.uint8), link))
        self._frames.flush()

    def push(self, field: Field) -> Field:
        return self._frames.push(self._tracker.push(super().push(field)) if self._tracker else field)

    def flush(self) -> Field:
        last = np.empty(0, np.complex64)
        if self._tracker:
            last = np.append(self._tracker.push(super().flush()), self._tracker.flush())
        rest = np.append(self._frames.push(last), self._frames.flush())
        if not self._frames.preambles:
            warnings.warn(
                f"no preamble was found at {self._link.sample_rate_hz / 1e9:.5g} GS/s, so only silence is "
                "passed on, and the receiver sees no light",
                stacklevel=2,
            )
        return rest

    def report(self) -> dict[str, object]:
        found = self._frames.distortion
        return {
            "preambles": self._frames.preambles,
            "gain": found and found.gain,
            "frequency_offset_hz": found and found.turn / math.tau * self._link.sample_rate_hz,
            "conjugated": found and found.conjugated,
            **figures(
                self._correction.faults
                if self._tracker
                else [found.faults if found else front_end.FrontEnd()]
            ),
        }


recovery_for.register(LinkDesign, SolitonRecovery)
