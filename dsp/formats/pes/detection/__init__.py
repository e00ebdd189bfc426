"""From the received field to one window of samples per pulse."""

from .detector import Detector, Finder, measure
from .peaks import peak_finder
from .threshold import threshold_finder

__all__ = ["Detector", "Finder", "measure", "peak_finder", "threshold_finder"]
