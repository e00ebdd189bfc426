"""From a capture of any transmitter of PSK or QAM to its SNR and BER."""

from ...dsp.captures.survey import NoLock
from .api import Analysis, analyse

__all__ = ["Analysis", "NoLock", "analyse"]
