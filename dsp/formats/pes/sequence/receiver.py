"""From one frame's pulses to its code bits' LLRs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....frames import gray
from .. import labels
from ..format import Format, Formatted
from ..sync import Role
from .branches import Priors, find_branches
from .model import Array, Model
from .posteriors import slot_posteriors

# No bit is surer than this, since the trellis drops its least likely branches.
_DOUBT = 1e-8

Paths = tuple[NDArray[np.void], NDArray[np.int64], Array]


class Observed(NamedTuple):
    """One frame's pulses, in the model's units."""

    times: Array
    eigenvalues: Array  # a row (Im λ, Re λ) per pulse
    closed: bool

    @classmethod
    def of(cls, frame: NDArray[np.void], format: Format) -> "Observed | None":
        """None for a frame that is lost."""
        closed = bool(frame["role"][-1] == Role.CLOSED)
        pulses = frame if closed else frame[:-1]
        if len(pulses) < 2:
            return None
        parts = np.stack([pulses["eigenvalue"].imag, pulses["eigenvalue"].real], axis=1, dtype=np.float64)
        return cls(pulses["time"] * format.stretch, parts / format.stretch, closed)


def frame_llrs(frame: NDArray[np.void], link: Formatted, model: Model) -> NDArray[np.float32]:
    """LLRs for one frame from the synchroniser; all zero for a lost one."""
    format = link.format
    if (seen := Observed.of(frame, format)) is None:
        return np.zeros(format.information_bits + format.parity_bits, np.float32)
    return llrs_of(find_branches(*seen, priors(format), model), seen.closed, format)


def llrs_of(paths: Paths, closed: bool, format: Format) -> NDArray[np.float32]:
    """The second pass, over the branches that the first has found."""
    posteriors = slot_posteriors(*paths, closed, format.shaped_slots + format.parity_slots)
    shaped, parity = np.split(posteriors, [format.shaped_slots])
    return labels.codeword_llrs(
        _bit_llrs(shaped, np.arange(format.order), format.pmf, format),
        _bit_llrs(parity, format.parity_symbols, format.parity_pmf, format),
        format,
    )


@lru_cache(maxsize=32)
def priors(format: Format) -> Priors:
    # A level that one part never uses stays just possible, so that a wrong pulse cannot block every path.
    pmfs = np.maximum(np.stack([format.pmf, format.parity_pmf]), 1e-6)
    durations = format.durations * format.stretch
    shaped_end = durations[-1] / 2 + format.shaped_slots * format.pmf @ durations
    if not format.shaped:
        shaped_end = np.inf  # its time varies, and both parts are alike
    return Priors(
        halves=durations[format.pulse_symbols] / 2,
        empty_slot=float(durations[0]),
        mean_slot=format.frame_duration * format.stretch / format.frame_slots,
        slot_variance=float(np.cov(durations, aweights=format.mean_counts, bias=True)),
        pulses=np.ascontiguousarray(pmfs[:, format.pulse_symbols]),
        empties=pmfs[:, 0].copy(),
        shaped_end=float(shaped_end),
    )


def _bit_llrs(
    posteriors: Array, points: NDArray[np.integer], pmf: Array, format: Format
) -> NDArray[np.float32]:
    """`points` are the symbols that this part of the frame uses, in the order of their Gray labels."""
    bits = gray.labels(len(points).bit_length() - 1)
    votes = np.zeros((format.order, 2 * bits.shape[1]))
    votes[points] = np.hstack([1 - bits, bits])
    # The posteriors' columns: each level, the empty slot, and an unseen slot, which has its prior.
    odds = posteriors @ np.vstack([votes[format.pulse_symbols], votes[0], pmf @ votes])
    zero, one = np.hsplit(odds.astype(np.float32) + np.float32(_DOUBT), 2)
    return np.asarray(np.log(zero / one).ravel())
