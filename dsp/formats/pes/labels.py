"""Between a codeword's bits and a frame's symbols, also where the bits do not fill the last symbol."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ...frames import gray
from .format import Format

Bytes = NDArray[np.uint8]
Item = TypeVar("Item", bound=np.generic)

MAX_LLR = 1000.0


def information_bits(symbols: Bytes, format: Format) -> Bytes:
    """The code's information bits for one frame's shaped symbols."""
    return _resized(gray.to_bits(symbols, format.bits_per_symbol), format.information_bits)


def shaped_symbols(bits: Bytes, format: Format) -> Bytes:
    """The inverse of `information_bits`."""
    width = format.bits_per_symbol
    return gray.to_symbols(_resized(bits, format.shaped_slots * width), width)


def parity_symbols(bits: Bytes, format: Format) -> Bytes:
    """The symbols for one frame's parity bits."""
    width = format.bits_per_parity_symbol
    return format.parity_symbols.take(gray.to_symbols(_resized(bits, format.parity_slots * width), width))


def codeword_llrs(
    shaped: NDArray[np.float32], parity: NDArray[np.float32], format: Format
) -> NDArray[np.float32]:
    """One LLR for each code bit, from those of the labels. A lost frame's stay all zero."""
    unsent = MAX_LLR if len(shaped) < format.information_bits and shaped.any() else 0
    return np.concatenate([_resized(shaped, format.information_bits, unsent), parity[: format.parity_bits]])


def _resized(items: NDArray[Item], length: int, filling: float = 0) -> NDArray[Item]:
    if len(items) >= length:
        return items[:length]
    return np.concatenate([items, np.full(length - len(items), filling, items.dtype)])
