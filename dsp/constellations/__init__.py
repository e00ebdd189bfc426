"""Code bits as points in a plane, and back, for any format that sends such points."""

from .qam import ShapedQam
from .rates import best_entropy_bits, ngmi

__all__ = ["ShapedQam", "best_entropy_bits", "ngmi"]
