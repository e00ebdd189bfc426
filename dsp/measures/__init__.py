"""The figures of a field: its power, spectrum, bandwidth and OSNR."""

from .osnr import osnr_db
from .spectra import Spectrum, bandwidth_hz, spectrum

__all__ = ["Spectrum", "bandwidth_hz", "osnr_db", "spectrum"]
