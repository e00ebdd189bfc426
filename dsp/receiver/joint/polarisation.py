"""Undoing how the fiber has mixed two polarisations.

The known symbols of each are its own, so two outputs can never follow one source, nor be swapped.
"""

import numpy as np

from ..phasors import phasors
from ..pilot_frame import PilotFrame, Symbols
from . import carrier
from .fit import measured

MIXINGS = {
    1: np.ones((1, 1, 1), np.complex64),
    2: np.array([[[1, 0], [0, 1]], [[1, 0], [0, -1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]]], np.complex64),
}
"""By the number of polarisations, a basis of all matrices. In Pauli's, a turn or a DGD takes three terms."""

# A polarisation that seems weaker than this is more likely late, which is for the equaliser to undo.
_MOST_IMBALANCE = 2.0


def unmixing(symbols: Symbols, frame: PilotFrame, offset: float) -> tuple[Symbols, float]:
    """The matrix that undoes the mixing of a frame's symbols, and their frequency offset more exactly."""
    if len(symbols) == 1:
        return MIXINGS[1][0], offset
    known, at, preamble = frame.known_rows, frame.known_at, slice(frame.preamble_symbols)
    received = symbols[:, at] * phasors(-offset * at)
    # The lasers' phase holds still over the preamble. What that tells shows the phase of the pilots too.
    first = _inverse(received[:, preamble], known[:, preamble])
    rest = carrier.pilot_frequency(carrier.combined(first @ received, frame)[None], frame)
    received *= phasors(-rest * at)
    return _inverse(received * measured(first @ received, frame).turns, known), offset + rest


def _inverse(received: Symbols, known: Symbols) -> Symbols:
    """Of the matrix that best turns the known symbols into these, on a scale that keeps their power."""
    left, gains, right = np.linalg.svd(np.linalg.lstsq(known.T.astype(complex), received.T)[0].T)
    gains = np.maximum(gains, gains[0] / _MOST_IMBALANCE) + 1e-30
    return np.asarray((left * np.sqrt(np.mean(gains**2)) / gains @ right).conj().T, np.complex64)
