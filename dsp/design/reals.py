"""The check that keeps other kinds of value from being turned into real numbers without a word."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def as_reals(values: ArrayLike, name: str) -> NDArray[np.float64]:
    array = np.asarray(values)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, not complex; of an eigenvalue, give the imaginary part")
    if array.dtype.kind not in "iufO":
        raise ValueError(f"{name} must be given in numbers, not as {array.dtype}")
    return array.astype(np.float64, copy=False)


def as_real(value: ArrayLike, name: str) -> float:
    array = as_reals(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array.item())
