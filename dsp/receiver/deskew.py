"""Finds and removes a delay between a receiver's I and Q, which is called skew.

If the signal prefers no phase, then in any short stretch the cross-spectrum of I and Q has no mean real
part, and its square no mean imaginary part. A skew turns both in proportion to the frequency. That shows if
the signal comes in pulses or bursts, or lies off centre. It does not in a steady signal with a symmetric
spectrum, such as QAM between lasers that agree, whose I and Q are as good as independent.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..front_end import FLATTEST, FrontEnd, image_of
from .history import Field
from .look_ahead import LookAhead

MOST_SKEW_SAMPLES = 1000

_HALF_TAPS = 32
_SPAN = 1 << 16
_STRETCHES = (64, 256)
_SOUGHT_SAMPLES = 12
_GROUPS = 32
# Less than this leaves an image that is 36 dB down at the worst.
_SLIGHT_SAMPLES = 0.01
# Later spans would add little, and a skew does not change.
_MOST_FINDINGS = 3


class Skew(NamedTuple):
    samples: float
    """By how much Q is later than I."""
    error: float
    """One standard deviation of that."""


def undo_skew(field: Field, samples: float) -> Field:
    """One column, with Q made earlier by so many samples. It is exact up to 0.46 of the sample rate.

    >>> late = np.cos(0.5 * np.arange(99)) + 1j * np.sin(0.5 * (np.arange(99) - 0.3))
    >>> bool(abs(undo_skew(late, 0.3)[50] - np.exp(25j)) < 1e-3)
    True
    """
    if not samples or not len(field):
        return field
    whole = round(samples)
    lags = np.arange(-_HALF_TAPS, _HALF_TAPS + 1) - (samples - whole)
    taps = np.sinc(lags) * np.i0(7 * np.sqrt(1 - (lags / (_HALF_TAPS + 1)) ** 2)) / np.i0(7)
    reach = abs(whole) + _HALF_TAPS
    q = np.pad(field.imag, reach)[reach + whole - _HALF_TAPS :][: len(field) + 2 * _HALF_TAPS]
    undone = field.astype(np.complex64)
    undone.imag = np.correlate(q, taps.astype(q.dtype), "valid")
    return undone


def find_skew(field: Field, oversampling: int = 1) -> Skew | None:
    """Of one column, or None if it does not show. One that chance could explain is given as 0.

    It is sought within ±12 samples. `oversampling` widens that, for a signal that fills little of the band.
    """
    lengths = [n * oversampling for n in _STRETCHES if len(field) >= 2 * _GROUPS * n * oversampling]
    if not lengths or not (spread := float(np.abs(field - field.mean()).max())):
        return None
    field = ((field - field.mean()) / spread).astype(np.complex64)
    cross = _Cross(field, lengths)
    trials = np.arange(-_SOUGHT_SAMPLES, _SOUGHT_SAMPLES + 0.01, 1 / 32) * oversampling
    misfits = cross.misfits(trials)
    chance, at_rest = cross.count + 6 * math.sqrt(4 * cross.count), misfits[len(trials) // 2]
    if misfits.max() < 2 * chance:
        return None
    is_dip = np.r_[False, (misfits[1:-1] <= misfits[:-2]) & (misfits[1:-1] <= misfits[2:]), False]
    fitting = sorted(trials[is_dip & (misfits <= misfits.min() + 0.02 * np.ptp(misfits) + 30)], key=abs)
    # A narrow band fits as well at several skews. One is taken only if it is much the smallest.
    if not fitting or (fitting[1:] and 8 * abs(fitting[0]) > abs(fitting[1])):
        return None
    skew, nudge = float(fitting[0]), 0.1 * oversampling

    def residuals(samples: float) -> NDArray[np.float64]:
        # Off centre, rails that are not at a right angle look much like a skew, so they are set right.
        groups = _Cross(_squared_up(undo_skew(field, samples)), lengths).groups
        return np.asarray(groups.imag / cross.deviation)

    here = residuals(skew)
    slopes = (residuals(skew - nudge) - residuals(skew + nudge)).sum(axis=0) / (2 * nudge)
    for _ in range(3):
        steps = here @ slopes / (slopes @ slopes)
        step, error = float(steps.sum()), float(steps.std() * math.sqrt(_GROUPS))
        skew, left = skew + step, float(np.sum((here.sum(axis=0) - step * slopes) ** 2))
        if abs(step) < nudge / 2:
            break
        here = residuals(skew)
    if not left < max(chance, cross.count + 0.3 * (at_rest - cross.count)):
        return None  # the signal does prefer a phase, or its rails differ in more than a delay
    return Skew(skew if abs(skew) > max(4 * error, _SLIGHT_SAMPLES * oversampling) else 0.0, error)


def _squared_up(field: Field) -> Field:
    flatness = complex(np.mean(field * field) / np.mean(np.abs(field) ** 2))
    return FrontEnd(image=image_of(flatness)).undo(field) if abs(flatness) < FLATTEST else field


class _Cross:
    """The sums that are real without a skew, for each of some groups of stretches."""

    def __init__(self, field: Field, lengths: Sequence[int]) -> None:
        sums, turns, leans = [], [], []
        for length in lengths:
            stretches = np.lib.stride_tricks.sliding_window_view(field, length)[:: length // 2]
            taper = np.hanning(length + 2)[1:-1].astype(np.float32)
            stretches = stretches[: len(stretches) // _GROUPS * _GROUPS] * taper
            i, q = (scipy.fft.rfft(rail)[:, 1:-1] for rail in (stretches.real, stretches.imag))
            power = np.abs(i) ** 2 + np.abs(q) ** 2
            mean = power.mean(axis=0)
            # Loud stretches must not drown the rest, nor the noise beside the band count as much as it.
            weight = 1 / (power + 0.3 * mean + 0.02 * mean.max())
            product, radians = i * q.conj() * weight, 2 * np.pi * np.arange(1, length // 2) / length
            sums += [product**2, 1j * product]
            turns += [2 * radians, radians]
            # Rails that are not at a right angle add to the product a real part, in proportion to the power.
            leans += [np.zeros(len(radians)), (power * weight).sum(axis=0)]
        self.groups = np.hstack([each.reshape(_GROUPS, -1, each.shape[1]).sum(axis=1) for each in sums])
        # From differences between neighbours, so that the signal's coming and going counts little as noise.
        differences = np.abs(np.diff(self.groups, axis=0)).astype(np.float64)
        self.deviation = np.sqrt(_GROUPS / 4 * np.mean(differences**2, axis=0)) + 1e-3
        self._turns, self._lean = np.concatenate(turns), np.concatenate(leans) / self.deviation
        self.count = len(self._turns)

    def misfits(self, skews: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each, a sum of squares that is about `count` if it is the true one."""
        turned = (self.groups.sum(axis=0) * np.exp(-1j * skews[:, None] * self._turns)).imag / self.deviation
        return np.asarray(np.sum(turned**2, axis=1) - (turned @ self._lean) ** 2 / (self._lean @ self._lean))


class Deskew(LookAhead):
    """Removes each column's skew from an endless field. One that is given as None is found."""

    def __init__(self, skews: Sequence[float | None], oversampling: int = 1) -> None:
        super().__init__(_SPAN * oversampling, len(skews))
        self.skews = [None if skew is None else Skew(skew, 0.0) for skew in skews]
        """The surest so far, or None while a column has shown none."""
        self._oversampling = oversampling
        self._findings_left = [_MOST_FINDINGS * (skew is None) for skew in skews]

    def _learn(self, window: Field) -> None:
        for index, column in enumerate(window.reshape(len(window), -1).T):
            if self._findings_left[index] and (found := find_skew(column, self._oversampling)):
                self._findings_left[index] -= 1
                self.skews[index] = min(self.skews[index] or found, found, key=lambda skew: skew.error)

    def _change(self, begin: int, count: int) -> Field:
        margin = _HALF_TAPS + MOST_SKEW_SAMPLES
        window = self._history.take(begin - margin, count + 2 * margin)
        for column, skew in zip(window.reshape(len(window), -1).T, self.skews, strict=True):
            column[:] = undo_skew(column, skew.samples if skew else 0)
        return window[margin:-margin]
