"""From a user's word to an alphabet, and from that to the constellation of a code."""

import os
import re
from functools import cache
from pathlib import Path
from typing import get_args

from . import amplitudes, named
from .alphabet import Alphabet
from .constellation import Constellation
from .point_files import read_alphabet
from .qam import ShapedQam, SquareAlphabet


def alphabet_of(name: str | os.PathLike[str]) -> Alphabet:
    """The constellation of this name, with equally likely points; or that of a .npy, .mat or CSV file.

    >>> alphabet_of("32-QAM").bits
    5
    """
    path = Path(name)
    word = re.sub(r"^([a-z]+)(\d+)$", r"\2\1", re.sub(r"[-_ ]", "", path.name.lower()))
    if word in get_args(named.AlphabetName) and (os.fspath(name) == path.name or not path.is_file()):
        return _named(word)
    if not path.suffix and not path.exists():
        raise ValueError(
            f"unknown constellation {path.name!r}: give a file of points, or choose from "
            f"{', '.join(get_args(named.AlphabetName))}"
        )
    return read_alphabet(path)


def constellation_for(alphabet: Alphabet, n: int, k: int, *, columns: int = 1) -> Constellation:
    """For codewords of n bits with k of information. Square QAM gives a `ShapedQam`."""
    if isinstance(alphabet, SquareAlphabet):
        return ShapedQam(len(alphabet.points), n, k, alphabet.asked_entropy_bits, columns=columns)
    return Constellation(alphabet, n, k, columns=columns)


@cache
def _named(word: str) -> Alphabet:
    if order := named.SQUARE_ORDERS.get(word):
        return SquareAlphabet(amplitudes.maxwell_boltzmann(order, None))
    return Alphabet(named.POINTS[word](), name=word)
