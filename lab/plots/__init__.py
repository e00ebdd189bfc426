"""Plots for a paper. Each draws on `ax`, or on new axes of a column's width, and returns the axes."""

from .fields import evolution, spectrum, waveform
from .points import constellation, eigenvalues, levels
from .style import new_axes, save

__all__ = ["constellation", "eigenvalues", "evolution", "levels", "new_axes", "save", "spectrum", "waveform"]
