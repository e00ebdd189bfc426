"""Every result of the paper, measured again: a figure and a CSV file for each."""

from .figures import FIGURES, regenerate

__all__ = ["FIGURES", "regenerate"]
