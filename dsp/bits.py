"""The check that every function taking bits makes first."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def as_bits(values: ArrayLike, length: int, taker: str) -> NDArray[np.uint8]:
    """A fresh uint8 copy of `length` zeros and ones, or a ValueError that names the `taker`."""
    array = np.asarray(values)
    if array.shape != (length,):
        raise ValueError(f"{taker} takes {length} bits, not an array of shape {array.shape}")
    if array.dtype.kind not in "buif":
        raise ValueError(f"{taker} takes bits as numbers, not as {array.dtype}")
    if array.dtype != np.uint8 or array.max(initial=0) > 1:
        wrong = np.flatnonzero((array != 0) & (array != 1))
        if len(wrong):
            raise ValueError(f"{taker} takes bits that are 0 or 1, but item {wrong[0]} is {array[wrong[0]]}")
    return array.astype(np.uint8)
