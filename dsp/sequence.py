"""The released import path of `formats.pes.sequence`."""

from .formats.pes.sequence import Model, calibrate, eigenvalue_density, frame_llrs

__all__ = ["Model", "calibrate", "eigenvalue_density", "frame_llrs"]
