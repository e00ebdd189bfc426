"""Code bits as points in a plane, and back, for any format that sends such points."""

from .alphabet import Alphabet
from .choice import alphabet_of, constellation_for
from .constellation import Constellation
from .qam import ShapedQam
from .rates import best_entropy_bits, needed_ngmi, ngmi

__all__ = [
    "Alphabet",
    "Constellation",
    "ShapedQam",
    "alphabet_of",
    "best_entropy_bits",
    "constellation_for",
    "needed_ngmi",
    "ngmi",
]
