"""Where a frame's preamble, pilots and data lie."""

import zlib

import numpy as np
from numpy.typing import NDArray

from ...constellations import ShapedQam

Symbols = NDArray[np.complex64]

PREAMBLE_SYMBOLS = 64


def known_qpsk(count: int, seed: int) -> Symbols:
    """Points of power 1 that look random. They come from a checksum, so no library's version changes them."""
    turns = [zlib.crc32(b"%d" % zlib.crc32(b"%d %d" % (seed, i))) >> 30 for i in range(count)]
    return np.asarray(np.exp(0.5j * np.pi * (np.array(turns) + 0.5)), np.complex64)


def _preamble(column: int) -> Symbols:
    """16-QAM, whose unequal powers suffer the Kerr effect much as the data's do."""
    points = 2 * known_qpsk(PREAMBLE_SYMBOLS, 2 * column + 1) + known_qpsk(PREAMBLE_SYMBOLS, 2 * column + 2)
    return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2)), np.complex64)


def side_by_side(columns: list[Symbols]) -> Symbols:
    """As in a stream, where a single column has no axis."""
    return columns[0] if len(columns) == 1 else np.stack(columns, axis=1)


class Frame:
    """The preamble, and then the data with a pilot as every `pilot_spacing`-th symbol and as the last.

    All designs share the preamble. The pilots differ, so that a receiver notices a design other than its own.
    Two polarisations have their known symbols at the same times, but each has its own.
    """

    known: Symbols
    """The symbols at the times `known_at`, with a column for each polarisation if there are two."""
    mean_power: float
    """Of all polarisations together. That of the data is 1 in each."""

    def __init__(self, constellation: ShapedQam, pilot_spacing: int, polarisations: int = 1) -> None:
        self.pilot_spacing, self.polarisations = pilot_spacing, polarisations
        rows = -(-constellation.count // polarisations)
        pilots = -(-rows // (pilot_spacing - 1))
        self.length = PREAMBLE_SYMBOLS + rows + pilots
        pilots_at = PREAMBLE_SYMBOLS - 1 + pilot_spacing * np.arange(1, pilots + 1)
        self.known_at = np.append(np.arange(PREAMBLE_SYMBOLS), np.minimum(pilots_at, self.length - 1))
        self.data_at = np.setdiff1d(np.arange(self.length), self.known_at)
        design = zlib.crc32(np.rint(constellation.pmf * 2 * constellation.count).astype("<i4").tobytes())
        # At this power the Kerr effect turns a pilot as far as it turns the data on average.
        boost = np.float32(((constellation.kurtosis + (polarisations - 1)) / polarisations) ** 0.5)
        self.known = side_by_side(
            [np.append(_preamble(c), known_qpsk(pilots, design + c) * boost) for c in range(polarisations)]
        )
        self.mean_power = (rows * polarisations + float(np.sum(np.abs(self.known) ** 2))) / self.length

    def dealt(self, points: Symbols) -> Symbols:
        """A codeword's points, given to the columns in turn. The first one again fills an odd last row."""
        return np.resize(points, (len(self.data_at), *self.known.shape[1:]))

    def around(self, points: Symbols) -> Symbols:
        """The whole frame for the rows of these data."""
        symbols = np.empty((self.length, *self.known.shape[1:]), np.complex64)
        symbols[self.known_at], symbols[self.data_at] = self.known, points
        return symbols
