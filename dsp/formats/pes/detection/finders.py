"""The two receivers' pulse finders. Their settings are shares of the lowest non-zero amplitude in use."""

from ....receiver.pulses.sightings import prominent_peaks, stretches_above
from ..format import Formatted
from .detector import Finder

PAPER_THRESHOLD = 0.75
# These are set low, since the trellis discards a spurious pulse more easily than it restores a missed one.
HEIGHT = 0.5
PROMINENCE = 0.2


def threshold_finder(link: Formatted, threshold: float = PAPER_THRESHOLD) -> Finder:
    """`threshold` is a share of the lowest non-zero amplitude in use."""
    level = threshold * link.format.weakest_amplitude
    return lambda magnitude: stretches_above(magnitude, level)


def peak_finder(link: Formatted, height: float = HEIGHT, prominence: float = PROMINENCE) -> Finder:
    weakest = link.format.weakest_amplitude
    return lambda magnitude: prominent_peaks(magnitude, height * weakest, prominence * weakest)
