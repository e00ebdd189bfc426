"""Split-step propagation through an amplified fiber."""

from .model import Fiber
from .stream import Stream, back_propagate, propagate

__all__ = ["Fiber", "Stream", "back_propagate", "propagate"]
