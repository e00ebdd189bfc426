"""Resumable sweeps and threshold searches, on the local cores or on a Dask cluster."""

from .api import read, run, search
from .bisection import Threshold
from .driver import Progress
from .figure import plot
from .rows import Row

__all__ = ["Progress", "Row", "Threshold", "plot", "read", "run", "search"]
