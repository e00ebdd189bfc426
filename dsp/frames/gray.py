"""Gray labelling: symbol i carries the bits of i ^ (i >> 1), most significant first."""

from functools import cache

import numpy as np
from numpy.typing import NDArray


@cache
def labels(width: int) -> NDArray[np.uint8]:
    """One row of `width` bits for each symbol."""
    index = np.arange(2**width)
    table: NDArray[np.uint8] = ((index ^ index >> 1)[:, None] >> np.arange(width)[::-1] & 1).astype(np.uint8)
    table.flags.writeable = False
    return table


def to_bits(symbols: NDArray[np.uint8], width: int) -> NDArray[np.uint8]:
    return labels(width).take(symbols, axis=0).ravel()


def to_symbols(bits: NDArray[np.uint8], width: int) -> NDArray[np.uint8]:
    symbols = np.zeros(len(bits) // width, np.uint8)
    for position in range(width):
        # Each binary digit is the previous one plus this bit of the label.
        symbols = symbols + symbols + ((symbols & 1) ^ bits[position::width])
    return symbols
