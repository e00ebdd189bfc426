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


def _preamble() -> Symbols:
    """16-QAM, whose unequal powers suffer the Kerr effect much as the data's do."""
    points = 2 * known_qpsk(PREAMBLE_SYMBOLS, 1) + known_qpsk(PREAMBLE_SYMBOLS, 2)
    return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2)), np.complex64)


PREAMBLE = _preamble()


class Frame:
    """The preamble, and then the data with a pilot as every `pilot_spacing`-th symbol and as the last.

    All designs share the preamble. The pilots differ, so that a receiver notices a design other than its own.
    """

    def __init__(self, constellation: ShapedQam, pilot_spacing: int) -> None:
        self.pilot_spacing = pilot_spacing
        pilots = -(-constellation.count // (pilot_spacing - 1))
        self.length = PREAMBLE_SYMBOLS + constellation.count + pilots
        pilots_at = PREAMBLE_SYMBOLS - 1 + pilot_spacing * np.arange(1, pilots + 1)
        self.known_at = np.append(np.arange(PREAMBLE_SYMBOLS), np.minimum(pilots_at, self.length - 1))
        self.data_at = np.setdiff1d(np.arange(self.length), self.known_at)
        design = zlib.crc32(np.rint(constellation.pmf * 2 * constellation.count).astype("<i4").tobytes())
        # At this power the Kerr effect turns a pilot as far as it turns the data on average.
        boosted = known_qpsk(pilots, design) * np.float32(constellation.kurtosis**0.5)
        self.known: Symbols = np.append(PREAMBLE, boosted)
        self.mean_power = (constellation.count + float(np.sum(np.abs(self.known) ** 2))) / self.length

    def around(self, points: Symbols) -> Symbols:
        """The whole frame for these data."""
        symbols = np.empty(self.length, np.complex64)
        symbols[self.known_at], symbols[self.data_at] = self.known, points
        return symbols
