"""Which bursts of a frame are known to both ends, and where the code bits go in the others."""

import hashlib
import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .alphabet import Alphabet, Floats, as_log_b

_SHORTEST_PREAMBLE = 16
_LEAST_PREAMBLE_STEPS = 64  # of phase, over all eigenvalues: fewer would be met by chance

Counts = TypeVar("Counts", int, NDArray[np.int64])


def fixed_uniform(name: str, count: int) -> Floats:
    """Numbers between 0 and 1 that seem random, and are the same on any machine and with any NumPy."""
    return np.asarray(np.frombuffer(hashlib.shake_128(name.encode()).digest(4 * count), "<u4") / 2**32)


def fixed_rows(name: str, bursts: int, alphabet: Alphabet) -> Floats:
    """Known bursts, with magnitudes like those of the data, and any phases."""
    rows = fixed_uniform(name, bursts * len(alphabet.widths)).reshape(bursts, -1)
    magnitudes, phases = np.hsplit(rows, 2)
    for column, levels in zip(magnitudes.T, alphabet.levels, strict=False):
        column[:] = levels[(column * len(levels)).astype(int)]
    phases *= math.tau
    return rows


def count_bursts(data_bursts: Counts, solitons: int, pilot_spacing: int) -> Counts:
    """Of a frame with so many bursts of data."""
    preamble = max(_SHORTEST_PREAMBLE, math.ceil(_LEAST_PREAMBLE_STEPS / solitons) + 1)
    return preamble + data_bursts + data_bursts // pilot_spacing


class Frame:
    """A preamble, then the data, with a pilot burst after every `pilot_spacing` of its bursts.

    >>> frame = Frame(Alphabet([3] * 7, [4] * 7, 1.8), code_bits=64800, pilot_spacing=48)
    >>> frame.preamble_bursts, frame.data_bursts, frame.bursts
    (16, 1323, 1366)
    """

    def __init__(self, alphabet: Alphabet, code_bits: int, pilot_spacing: int) -> None:
        self.alphabet, self.code_bits = alphabet, code_bits
        self.preamble_bursts = count_bursts(0, alphabet.solitons, pilot_spacing)
        self.data_bursts = math.ceil(code_bits / alphabet.bits)
        self.bursts = count_bursts(self.data_bursts, alphabet.solitons, pilot_spacing)
        self.known = np.zeros(self.bursts, bool)
        self.known[: self.preamble_bursts] = True
        self.known[self.preamble_bursts + pilot_spacing :: pilot_spacing + 1] = True
        self.pilots = fixed_rows("pilots", int(self.known.sum()), alphabet)
        """The rows of the known bursts, the preamble first."""
        # A ruined burst then costs the code scattered bits, and not a run of them.
        self._order = np.argsort(fixed_uniform("order", self.data_bursts * alphabet.bits), kind="stable")
        self._padding = (fixed_uniform("padding", len(self._order) - code_bits) < 0.5).astype(np.uint8)

    def rows(self, codeword: NDArray[np.uint8]) -> Floats:
        """What each burst of the frame carries."""
        bits = np.concatenate([codeword, self._padding])[self._order]
        rows = np.empty((self.bursts, len(self.alphabet.widths)))
        rows[self.known] = self.pilots
        rows[~self.known] = self.alphabet.rows(bits.reshape(self.data_bursts, -1))
        return rows

    def llrs(self, rows: Floats, variances: Floats) -> NDArray[np.float32]:
        """The codeword's LLRs, from estimates of the data's rows and the variances of their errors."""
        llrs = np.empty(len(self._order), np.float32)
        llrs[self._order] = self.alphabet.llrs(rows, variances).ravel()
        return llrs[: self.code_bits]

    def points(self, rows: Floats) -> NDArray[np.complex64]:
        """The data's values of b, burst by burst, with a column for each of two polarisations."""
        log_b = as_log_b(rows[~self.known], self.alphabet.columns).astype(np.complex64)
        # The b of a soliton that was not found is arbitrary, and one such would make up the whole EVM.
        most = max(levels[-1] for levels in self.alphabet.levels[: self.alphabet.solitons]) + 1
        sizes, phases = np.exp(np.minimum(log_b.real, np.float32(most))), log_b.imag.copy()
        points = np.asarray(sizes * (np.cos(phases) + 1j * np.sin(phases)), np.complex64)
        return points.reshape(-1, *points.shape[2:])
