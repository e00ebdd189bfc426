"""From one frame's pulses to its code bits' LLRs."""

import numpy as np
from numpy.typing import NDArray

from ....frames import gray
from ..link import LinkDesign
from ..sync import Role
from .branches import Priors, find_branches
from .model import Array, Model
from .posteriors import slot_posteriors

# No bit is surer than this, since the trellis drops its least likely branches.
_DOUBT = 1e-8


def frame_llrs(frame: NDArray[np.void], link: LinkDesign, model: Model) -> NDArray[np.float32]:
    """LLRs for one frame from the synchroniser; all zero for a lost one."""
    closed = bool(frame["role"][-1] == Role.CLOSED)
    pulses = frame if closed else frame[:-1]
    if len(pulses) < 2:
        return np.zeros(link.code.n, np.float32)
    eigenvalues = np.stack([pulses["eigenvalue"].imag, pulses["eigenvalue"].real], axis=1, dtype=np.float64)
    branches, slots, last_odds = find_branches(
        pulses["time"].copy(), eigenvalues, closed, priors(link), model
    )
    posteriors = slot_posteriors(branches, slots, last_odds, closed, link.shaped_slots + link.parity_slots)
    shaped, parity = np.split(posteriors, [link.shaped_slots])
    return np.concatenate(
        [
            _bit_llrs(shaped, np.arange(link.order), link.pmf, link),
            _bit_llrs(parity, link.parity_symbols, link.parity_pmf, link),
        ]
    )


def priors(link: LinkDesign) -> Priors:
    # A level that one part never uses stays just possible, so that a wrong pulse cannot block every path.
    pmfs = np.maximum(np.stack([link.pmf, link.parity_pmf]), 1e-6)
    shaped_end = link.durations[-1] / 2 + link.shaped_slots * link.pmf @ link.durations
    if not link.shaped:
        shaped_end = np.inf  # its time varies, and both parts are alike
    return Priors(
        halves=link.durations[link.pulse_symbols] / 2,
        empty_slot=float(link.durations[0]),
        mean_slot=link.frame_duration / link.frame_slots,
        slot_variance=float(np.cov(link.durations, aweights=link.mean_counts, bias=True)),
        pulses=np.ascontiguousarray(pmfs[:, link.pulse_symbols]),
        empties=pmfs[:, 0].copy(),
        shaped_end=float(shaped_end),
    )


def _bit_llrs(
    posteriors: Array, points: NDArray[np.integer], pmf: Array, link: LinkDesign
) -> NDArray[np.float32]:
    """`points` are the symbols that this part of the frame uses, in the order of their Gray labels."""
    labels = gray.labels(len(points).bit_length() - 1)
    votes = np.zeros((link.order, 2 * labels.shape[1]))
    votes[points] = np.hstack([1 - labels, labels])
    # The posteriors' columns: each level, the empty slot, and an unseen slot, which has its prior.
    odds = posteriors @ np.vstack([votes[link.pulse_symbols], votes[0], pmf @ votes])
    zero, one = np.hsplit(odds.astype(np.float32) + np.float32(_DOUBT), 2)
    return np.asarray(np.log(zero / one).ravel())
