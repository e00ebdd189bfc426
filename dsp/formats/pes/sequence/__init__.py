"""The sequence receiver: a soft-output trellis over each pulse's eigenvalue and the gaps between pulses."""

from .fitting import eigenvalue_density
from .model import Model
from .nominal import calibrate
from .receiver import frame_llrs

__all__ = ["Model", "calibrate", "eigenvalue_density", "frame_llrs"]
