"""The paper's detector."""

import math
import warnings

from ....dsp.formats.pes import detection
from ....dsp.formats.pes.detection.finders import PAPER_THRESHOLD
from ....runtime import SettingWarning, tunable
from .pulse_detector import PulseDetector


class ThresholdDetector(PulseDetector):
    """Take each stretch above a threshold as a pulse, and widen it to the slot that its peak implies."""

    threshold: float = tunable(PAPER_THRESHOLD, gt=0, le=2)
    """As a share of the lowest non-zero amplitude in use."""

    def check(self) -> None:
        super().check()
        top = self.link.levels[-1]
        tail_at_edge = 2 * top / math.cosh(top * self.link.durations[-1])
        # Opposite signs deepen the dip a little. Equal ones add up, once the fiber has regrown their tails.
        dip = (2 if self.link.pulse_signs == "equal" else 0.75) * tail_at_edge
        if self.threshold * self.link.weakest_amplitude < dip:
            warnings.warn(
                "the field does not dip below the threshold between strong pulses, so they merge: "
                "raise threshold, lower order or delta, or set receiver=sequence",
                SettingWarning,
                stacklevel=2,
            )

    def finder(self) -> detection.Finder:
        return detection.threshold_finder(self.link, self.threshold)
