"""The known symbols of the QAM link's frames."""

import zlib

import numpy as np

from ...constellations import Constellation, ShapedQam
from ...receiver.pilot_frame import PilotFrame, Symbols

PREAMBLE_SYMBOLS = 64


def known_qpsk(count: int, seed: int) -> Symbols:
    """Points of power 1 that look random. They come from a checksum, so no library's version changes them."""
    turns = [zlib.crc32(b"%d" % zlib.crc32(b"%d %d" % (seed, i))) >> 30 for i in range(count)]
    return np.asarray(np.exp(0.5j * np.pi * (np.array(turns) + 0.5)), np.complex64)


def _preamble(column: int) -> Symbols:
    """16-QAM, whose unequal powers suffer the Kerr effect much as the data's do."""
    points = 2 * known_qpsk(PREAMBLE_SYMBOLS, 2 * column + 1) + known_qpsk(PREAMBLE_SYMBOLS, 2 * column + 2)
    return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2)), np.complex64)


def _checksum(constellation: Constellation) -> int:
    if isinstance(constellation, ShapedQam):
        numbers = constellation.pmf * 2 * constellation.count
    else:
        # Coarse, so that a file's last digits do not matter.
        alphabet = constellation.alphabet
        numbers = np.append(alphabet.points.view(float) * np.pi, np.pi * alphabet.entropy_bits * 8)
    return zlib.crc32(np.rint(numbers).astype("<i4").tobytes())


class Frame(PilotFrame):
    """All designs share the preamble. The pilots differ, so that a receiver notices another design."""

    def __init__(self, constellation: Constellation, pilot_spacing: int, polarisations: int = 1) -> None:
        data_symbols, design = constellation.count // polarisations, _checksum(constellation)
        pilots = -(-data_symbols // (pilot_spacing - 1))
        # At this power the Kerr effect turns a pilot as far as it turns the data on average.
        boost = np.float32(((constellation.kurtosis + (polarisations - 1)) / polarisations) ** 0.5)
        known = [
            np.append(_preamble(c), known_qpsk(pilots, design + c) * boost) for c in range(polarisations)
        ]
        super().__init__(np.stack(known), PREAMBLE_SYMBOLS, pilot_spacing, data_symbols)
