"""The carrier's frequency and phase, from the symbols that are known."""

import numpy as np

from ...receiver.phase_walk import Complexes, Walk, beliefs
from ...receiver.phasors import phasors
from .frame import PREAMBLE_SYMBOLS, Frame, Symbols


def frequency(received: Symbols, frame: Frame, wide: bool) -> float:
    """The offset in cycles per symbol of the received known symbols.

    The pilots give it only up to a multiple of their own rate. If `wide`, the preamble chooses the multiple.
    """
    from scipy import fft

    turns = received * frame.known.conj()
    even_pilots = turns[PREAMBLE_SYMBOLS:-1]
    size = fft.next_fast_len(32 * len(even_pilots) + 1)
    sizes = np.abs(fft.fft(even_pilots.astype(np.complex128), size))
    peak = int(sizes.argmax())
    below, top, above = sizes.take([peak - 1, peak, peak + 1], mode="wrap")
    between = (above - below) / (2 * (2 * top - below - above) + 1e-30)
    found = (fft.fftfreq(size)[peak] + between / size) / frame.pilot_spacing
    if not wide:
        return float(found)
    reach = 1 + frame.pilot_spacing // 32
    choices = found + np.arange(-reach, reach + 1) / frame.pilot_spacing
    fits = phasors(-np.outer(choices, np.arange(PREAMBLE_SYMBOLS))) @ turns[:PREAMBLE_SYMBOLS]
    return float(choices[np.abs(fits).argmax()])


def evidence_of(received: Symbols, frame: Frame, walk: Walk) -> Complexes:
    return np.asarray(received * frame.known.conj(), np.complex128) / walk.noise_variance


def frame_beliefs(symbols: Symbols, frame: Frame, walk: Walk) -> Complexes:
    """`beliefs` about each symbol of a whole frame, from the known ones."""
    evidence = np.zeros(frame.length, np.complex128)
    evidence[frame.known_at] = evidence_of(symbols[frame.known_at], frame, walk)
    return beliefs(evidence, np.full(frame.length - 1, walk.step_variance))
