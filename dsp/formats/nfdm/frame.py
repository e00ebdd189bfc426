"""A frame: a row of points for each burst. The first is the preamble, and the others hold data and pilots."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from .carriers import Complexes

_GOLDEN = (5**0.5 - 1) / 2


class Frame:
    """The carriers that the data leaves over become pilots too, shared evenly among the bursts.

    Both polarisations have their pilots on the same carriers, and `data_points` is the number in each.
    """

    def __init__(
        self, data_points: int, carriers: int, pilots_per_burst: int, polarisations: int = 1
    ) -> None:
        data_bursts = -(-data_points // (carriers - pilots_per_burst))
        self.bursts = 1 + data_bursts
        self.is_known: NDArray[np.bool_] = np.zeros((self.bursts, carriers), np.bool_)
        self.is_known[0] = True
        spare = data_bursts * carriers - data_points
        for burst, count in enumerate(np.diff(np.arange(self.bursts) * spare // data_bursts), 1):
            # Evenly across the band, and moved from burst to burst, so that every carrier has its turn.
            places = (np.arange(count) * carriers + int(burst * _GOLDEN % 1 * carriers)) // count
            self.is_known[burst, places] = True
        self.known: Complexes = np.zeros((*self.is_known.shape, polarisations), np.complex128)
        self.known[self.is_known] = _fixed_qpsk(int(self.is_known.sum()) * polarisations).reshape(
            -1, polarisations
        )

    def rows(self, data: NDArray[np.complex64]) -> Complexes:
        rows = self.known.copy()
        rows[~self.is_known] = data.reshape(-1, rows.shape[2])
        return rows


def fixed_uniforms(count: int) -> NDArray[np.float64]:
    """Numbers between 0 and 1 that are the same on every machine and with every NumPy."""
    words = np.frombuffer(hashlib.shake_128(b"nfdm").digest(2 * count), "<u2")
    return np.asarray((words + 0.5) / 2**16, np.float64)


def _fixed_qpsk(count: int) -> Complexes:
    return np.asarray(np.exp(0.5j * np.pi * (np.floor(4 * fixed_uniforms(count)) + 0.5)), np.complex128)
