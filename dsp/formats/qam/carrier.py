"""The carrier's frequency and phase, from the symbols that are known."""

from typing import NamedTuple

import numpy as np

from .frame import PREAMBLE_SYMBOLS, Frame, Symbols
from .lock import phasors
from .phase_kernels import Complexes, Floats, beliefs_before

# The variance of the phase's step from pilot to pilot, over that of the noise.
_WALKS = np.append(0, np.geomspace(1e-4, 300, 20))
_LEAST_VARIANCE = 1e-8


class Walk(NamedTuple):
    step_variance: float
    """Of the phase from one symbol to the next, in rad²."""
    noise_variance: float
    """Of the noise across a symbol's direction."""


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


def likeliest_walk(received: Symbols, frame: Frame) -> Walk:
    """The walk under which each known symbol is best foretold by those before it."""
    powers = np.abs(frame.known) ** 2
    evidence = np.exp(1j * np.angle(received * frame.known.conj()).astype(float)) * powers
    gaps = np.diff(frame.known_at) / frame.pilot_spacing
    beliefs = np.stack([beliefs_before(evidence, walk * gaps)[1:] for walk in _WALKS])
    spreads = 1 / (np.abs(beliefs) + 1e-9) + 1 / powers[1:]
    noises = np.mean(np.angle(evidence[1:] * beliefs.conj()) ** 2 / spreads, axis=1) + _LEAST_VARIANCE
    # A walk must earn its place, since tracking one that is not there adds noise.
    costs = len(gaps) * np.log(noises) + np.log(spreads).sum(axis=1) + 4 * (_WALKS > 0)
    best = costs.argmin()
    return Walk(float(_WALKS[best] * noises[best] / frame.pilot_spacing), float(noises[best]))


def beliefs(evidence: Complexes, steps: Floats) -> Complexes:
    """What all the other items say of each phase: its angle is the mean, and its size one over the variance.

    >>> beliefs(np.array([4j, 0, 4j]), np.array([0.25, 0.25])).imag.round(2)
    array([1.33, 4.  , 1.33])
    """
    later = beliefs_before(evidence[::-1].copy(), steps[::-1].copy())[::-1]
    return np.asarray(beliefs_before(evidence, steps) + later + 1e-12)


def evidence_of(received: Symbols, frame: Frame, walk: Walk) -> Complexes:
    return np.asarray(received * frame.known.conj(), np.complex128) / walk.noise_variance


def frame_beliefs(symbols: Symbols, frame: Frame, walk: Walk) -> Complexes:
    """`beliefs` about each symbol of a whole frame, from the known ones."""
    evidence = np.zeros(frame.length, np.complex128)
    evidence[frame.known_at] = evidence_of(symbols[frame.known_at], frame, walk)
    return beliefs(evidence, np.full(frame.length - 1, walk.step_variance))
