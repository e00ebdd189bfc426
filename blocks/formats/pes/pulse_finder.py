"""The sequence receiver's detector."""

from ....dsp.formats.pes import detection
from ....dsp.formats.pes.detection import finders
from ....runtime import tunable
from .pulse_detector import PulseDetector


class PulseFinder(PulseDetector):
    """Take each peak as a pulse, whether or not the field dips far between them, and time it finely."""

    height: float = tunable(finders.HEIGHT, gt=0, le=2)
    """The lowest peak, as a share of the lowest non-zero amplitude in use."""
    prominence: float = tunable(finders.PROMINENCE, gt=0, le=2)
    """How far the magnitude must fall on both sides, as a share of the same."""

    def finder(self) -> detection.Finder:
        return detection.peak_finder(self.link, self.height, self.prominence)
