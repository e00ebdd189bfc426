"""The paper's detector."""

from ...dsp import detection
from ...dsp.detection.threshold import PAPER_THRESHOLD
from ...runtime import tunable
from .pulse_detector import PulseDetector


class ThresholdDetector(PulseDetector):
    """Take each stretch above a threshold as a pulse, and widen it to the slot that its peak implies."""

    threshold: float = tunable(PAPER_THRESHOLD, gt=0, le=2)
    """As a share of the lowest non-zero amplitude in use."""

    def finder(self) -> detection.Finder:
        return detection.threshold_finder(self.link, self.threshold)
