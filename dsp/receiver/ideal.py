"""Ideal stages, which are told every symbol that was sent. They are yardsticks, and no receiver uses them."""

import math

import numpy as np
from numpy.typing import NDArray

from . import ridge
from .butterfly import windows
from .phase_walk import beliefs
from .stage import Samples, mean_power, peak_of

TAPS = 23

# The variance of the phase's step, over that of the noise.
_WALKS = np.append(0, np.geomspace(1e-5, 1, 11))

Complexes = NDArray[np.complex128]


def noise_of(points: Samples | Complexes, sent: Samples) -> float:
    """The mean square error at each column's best complex gain."""
    gains = np.sum(points * sent.conj(), axis=0) / np.sum(np.abs(sent) ** 2, axis=0)
    return float(np.mean(np.abs(points / gains - sent) ** 2))


def without_slips(points: Samples, sent: Samples, symmetry: int) -> Complexes:
    """Each point turned back by as many of the constellation's turns as its neighbours need."""
    from scipy import ndimage

    near = ndimage.uniform_filter1d(points * sent.conj(), 15, axis=0)
    angles = np.angle(near) - np.angle(np.sum(near**symmetry, axis=0)) / symmetry
    return np.asarray(points * np.exp(-1j * math.tau / symmetry * np.rint(angles * symmetry / math.tau)))


def offset_phasors(points: Samples | Complexes, sent: Samples) -> Complexes:
    """The carrier's frequency offset, as a column of phasors. The polarisations may be mixed."""
    tones = (points[:, :, None] * sent[:, None].conj()).reshape(len(sent), -1)
    frequency = peak_of(np.sum(np.abs(np.fft.fft(tones, 4 * len(sent), axis=0)) ** 2, axis=1))
    return np.asarray(np.exp(2j * np.pi * frequency * np.arange(len(sent)))[:, None])


def carrier_phasors(points: Samples | Complexes, sent: Samples) -> Complexes:
    """Each symbol's phase as all the others tell it, under the linewidth that suits best."""
    evidence = (points * sent.conj()).astype(complex) / math.sqrt(np.mean(np.abs(points) ** 2))
    trials = (
        np.stack([beliefs(each, np.full(len(sent) - 1, walk)) for each in evidence.T], 1) for walk in _WALKS
    )
    return max((each / np.abs(each) for each in trials), key=lambda each: np.vdot(each, evidence).real)


def equalised_noise(samples: Samples, sent: Samples) -> float:
    """What the best taps leave, with the ideal carrier. They may change evenly over the frame.

    `samples` begin `TAPS // 2` before the first symbol. What they gain by fitting noise is added back.
    """
    rows = windows(samples / np.float32(math.sqrt(mean_power(samples))), TAPS)[: len(sent)]
    terms = np.hstack([rows, rows * np.linspace(-1, 1, len(sent))[:, None]])
    gram = terms.conj().T @ terms
    inverse = ridge.solve(gram, np.eye(len(gram)), 1e-5 * len(sent))
    middle = samples[TAPS // 2 :: 2][: len(sent)]
    offset = offset_phasors(middle, sent)
    # The strongest path's phase is that of all paths, and starts the turns of taps and phase.
    paths = [(middle[:, [i]] * offset.conj(), sent[:, [j]]) for i, j in np.ndindex(2 * sent.shape[1:])]
    carrier = offset * carrier_phasors(*max(paths, key=lambda path: np.linalg.norm(_short_sums(*path))))
    for _ in range(2):
        points = terms @ (inverse @ (terms.conj().T @ (sent * carrier)))
        carrier = offset * carrier_phasors(points * offset.conj(), sent)
    return noise_of(points * carrier.conj(), sent) / float(1 - np.trace(inverse @ gram).real / len(sent))


def _short_sums(points: Complexes, sent: Samples) -> Complexes:
    return np.asarray(np.add.reduceat(points * sent.conj(), np.arange(0, len(sent), 64)))
