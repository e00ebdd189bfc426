"""The sequence receiver: a soft-output trellis over each pulse's eigenvalue and the gaps between pulses."""

from .model import Model, calibrate, eigenvalue_density
from .receiver import frame_llrs

__all__ = ["Model", "calibrate", "eigenvalue_density", "frame_llrs"]
