"""From the received field to one window of samples per pulse."""

from .detector import Detector, Finder, measure
from .finders import peak_finder, threshold_finder

__all__ = ["Detector", "Finder", "measure", "peak_finder", "threshold_finder"]
