"""Plots for a paper."""

from .style import new_axes, save

__all__ = ["new_axes", "save"]
