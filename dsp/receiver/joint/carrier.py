"""The carrier's frequency and phase, from the symbols that are known."""

import numpy as np

from ..phase_walk import Complexes, Walk, beliefs
from ..phasors import phasors
from ..pilot_frame import PilotFrame, Symbols

# In cycles per symbol. Beyond this the matched filter has missed too much, and a new search is better.
_ALIAS_REACH = 0.25
# A held frequency yields to an alias that explains this much more of the preamble, and is e^this as likely.
_CLEARER, _SURE = 1.1, 12.0


def pairings(received: Symbols, known: Symbols) -> Symbols:
    """A row for each received polarisation against each sent one, since the fiber may have mixed them."""
    return (received[..., None, :] * known.conj()).reshape(*received.shape[:-2], -1, known.shape[-1])


def combined(received: Symbols, frame: PilotFrame) -> Symbols:
    """Each known symbol against that sent, summed over polarisations, which share their lasers."""
    return np.asarray((received * frame.known_rows.conj()).sum(axis=0))


def pilot_frequency(turns: Symbols, frame: PilotFrame) -> float:
    """In cycles per symbol, from rows of `pairings`. It holds only up to a multiple of the pilots' rate."""
    from scipy import fft

    even_pilots = turns[:, frame.preamble_symbols : -1]
    size = fft.next_fast_len(32 * even_pilots.shape[1] + 1)
    sizes = np.linalg.norm(fft.fft(even_pilots.astype(np.complex128), size), axis=0)
    peak = int(sizes.argmax())
    below, top, above = sizes.take([peak - 1, peak, peak + 1], mode="wrap")
    between = (above - below) / (2 * (2 * top - below - above) + 1e-30)
    return float((fft.fftfreq(size)[peak] + between / size) / frame.pilot_spacing)


def frequency(received: Symbols, frame: PilotFrame, is_new: bool) -> float:
    """The offset of the received known symbols. The preamble chooses among the pilots' aliases."""
    turns, count = pairings(received, frame.known_rows), frame.preamble_symbols
    reach = 1 + round(_ALIAS_REACH * frame.pilot_spacing)
    choices = pilot_frequency(turns, frame) + np.arange(-reach, reach + 1) / frame.pilot_spacing
    sums = phasors(-np.outer(choices, np.arange(count))) @ turns[:, :count].T
    explained = (np.abs(sums).astype(float) ** 2).sum(axis=1) / count
    best, energy = explained.argmax(), float(np.sum(np.abs(received[:, :count]) ** 2))
    noise = (energy - explained[best]) / received[:, :count].size
    is_sure = explained[best] > max(_CLEARER * explained[reach], explained[reach] + _SURE * noise)
    return float(choices[best if is_new or is_sure else reach])


def evidence_of(received: Symbols, frame: PilotFrame, walk: Walk) -> Complexes:
    return np.asarray(combined(received, frame), np.complex128) / walk.noise_variance


def frame_beliefs(symbols: Symbols, frame: PilotFrame, walk: Walk) -> Complexes:
    """`beliefs` about each symbol of a whole frame, from the known ones."""
    evidence = np.zeros(frame.length, np.complex128)
    evidence[frame.known_at] = evidence_of(symbols[:, frame.known_at], frame, walk)
    return beliefs(evidence, np.full(frame.length - 1, walk.step_variance))
