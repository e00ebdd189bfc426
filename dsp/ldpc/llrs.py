"""What the decoders take as LLRs."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LLR_LIMIT = 10.0
"""Channel LLRs are clipped here, so that the checks can overrule one that is certain but wrong."""
MESSAGE_LIMIT = 16.0
"""Keeps a run of wrong parity bits, which agree with each other, from overruling the information bits."""

_FROM_BITS = "for bits, write 4.0 - 8.0 * bits"
# Among fewer values, all may be positive by chance.
_FEWEST_TO_JUDGE = 32


class NotLlrs(ValueError):
    """Numbers of the right type whose values show that they are something else."""


def as_llrs(llr: ArrayLike, length: int) -> NDArray[np.float32]:
    """A read-only view or copy of `length` values of ln(P0/P1), or a ValueError."""
    values = np.asarray(llr)
    if values.shape != (length,):
        raise ValueError(f"the LDPC decoder takes {length} LLRs, not an array of shape {values.shape}")
    if values.dtype.kind in "ub":
        raise ValueError(
            f"LLRs must be signed real numbers, and {values.dtype} cannot hold a negative one; {_FROM_BITS}"
        )
    if values.dtype.kind not in "fi":
        raise ValueError(f"LLRs must be real numbers, not {values.dtype}")
    least = values.min()
    if np.isnan(least):
        raise ValueError(f"LLR {np.isnan(values).argmax()} is NaN; give 0 for a bit that is unknown")
    if least >= 0:
        _refuse_look_alikes(values, float(least), float(values.max()))
    if values.dtype != np.float32:
        values = values.clip(-100, 100).astype(np.float32)  # the decoders clip them further
    view = (values if values.flags.c_contiguous and values.flags.aligned else values.copy()).view()
    view.flags.writeable = False  # always, or numba would compile a kernel for each kind
    return view


def _refuse_look_alikes(values: NDArray[np.generic], least: float, most: float) -> None:
    """No negative LLR means the zero codeword, which would pass every check at once."""
    if least == most:
        return
    two_valued = bool(np.all((values == least) | (values == most)))
    if most <= 1 and (len(values) >= _FEWEST_TO_JUDGE or (two_valued and (least, most) == (0, 1))):
        raise NotLlrs(
            f"all LLRs lie from 0 to 1, as bits or probabilities do; an LLR is ln(P0/P1), and {_FROM_BITS}"
        )
    if two_valued and np.isclose(most, 255 * least, atol=0):
        raise NotLlrs(
            f"all LLRs are {least:g} or {most:g}, as when 1 - 2 * bits wraps around in uint8; {_FROM_BITS}"
        )
