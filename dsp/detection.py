"""The released import path of `formats.pes.detection`."""

from .formats.pes.detection import Detector, Finder, measure, peak_finder, threshold_finder

__all__ = ["Detector", "Finder", "measure", "peak_finder", "threshold_finder"]
