"""Split-step propagation through an amplified fiber."""

from .model import Fiber
from .whole import back_propagate, propagate

__all__ = ["Fiber", "back_propagate", "propagate"]
