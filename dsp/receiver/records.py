"""Layouts of the records that the receiver's stages hand on.

A time is a whole sample count plus a fraction, so that it stays exact in an endless stream.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

WINDOW_SAMPLES = 16

WINDOW = np.dtype(
    [
        ("sample", np.int64),  # the pulse's centre, with `fraction`
        ("fraction", np.float32),
        ("dt", np.float32),  # spacing of `q` in normalised time
        ("q", np.complex64, (WINDOW_SAMPLES,)),
    ]
)

PULSE = np.dtype(
    [
        ("sample", np.int64),
        ("fraction", np.float32),
        ("phase", np.float32),  # at the centre, in radians
        ("eigenvalue", np.complex64),  # 0 where the pulse has none
    ]
)

FRAMED_PULSE = np.dtype(
    [
        ("time", np.float64),  # normalised, from the centre of the preamble's last pulse
        ("eigenvalue", np.complex64),
        ("phase", np.float32),
        ("role", np.int32),  # a `sync.Role`
    ]
)

BOUND_STATE = np.dtype([("eigenvalue", np.complex64), ("log_b", np.complex64)])

PEAK = np.dtype([("time", np.float64), ("height", np.float64)])  # in samples from the frame's first

SOLITON = np.dtype(
    [
        ("time", np.float64),  # of amplitude·sech(amplitude·t)·exp(i·phase + i·frequency·t), in samples
        ("amplitude", np.float64),
        ("phase", np.float64),
        ("frequency", np.float64),
        ("shapes", np.complex64, (4,)),  # what the fit leaves over, as `solitons.project` sums it
        ("between", np.complex64, (3,)),  # the same, halfway to the next one
    ]
)


def join(parts: Sequence[NDArray[np.void]], dtype: np.dtype[np.void]) -> NDArray[np.void]:
    """Concatenate as plain bytes, which is many times faster than field by field."""
    return np.concatenate([np.empty(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(dtype)
