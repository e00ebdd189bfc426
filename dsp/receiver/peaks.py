"""Where the solitons of a train are, roughly, in a field of any gain."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# In widths of the most likely pulse: the smoothing, and how near to a higher peak no other counts.
_SMOOTHING, _APART = 0.4, 1.3
# A peak must reach this share of what the weakest level would, beside the highest peak so many slots around.
_LEAST_HEIGHT, _AROUND_SLOTS = 0.5, 2
# A soliton's area ∫|q|dt is π at every level. A hill with this much more than those around it is two pulses.
_MOST_AREA, _COMPARED_HILLS = 1.7, 15
_DROPOUT_SLOTS = 2.0


class PeakFinder:
    """Finds the peaks of the field's smoothed magnitude.

    It needs the usual pulse's width 1/a and the longest slot, in samples, and the lowest level's height over
    the highest one's.
    """

    def __init__(self, width: float, longest_slot: float, lowest: float) -> None:
        sigma = _SMOOTHING * width
        taps = np.exp(-0.5 * (np.arange(-math.ceil(3 * sigma), math.ceil(3 * sigma) + 1) / sigma) ** 2)
        self._taps = (taps / taps.sum()).astype(np.float32)
        self._apart = math.ceil(_APART * width)
        self._around = math.ceil(_AROUND_SLOTS * longest_slot)
        self._least = _LEAST_HEIGHT * lowest
        self.margin = math.ceil((_COMPARED_HILLS // 2 + 3) * longest_slot)
        """How many samples at either end of a field serve only as its context."""

    def find(self, field: NDArray[np.complex64]) -> Floats:
        """A row for each peak between the margins: its time in samples, its height and its phase."""
        from scipy.ndimage import maximum_filter1d, median_filter

        height = np.convolve(np.abs(field), self._taps, "same")
        at = np.flatnonzero((height[1:-1] > height[:-2]) & (height[1:-1] >= height[2:])) + 1
        near = height.take(at[:, None] + np.arange(-self._apart, self._apart + 1), mode="clip").max(axis=1)
        around = maximum_filter1d(height, 2 * self._around + 1)[at]
        at = at[(height[at] >= near) & (height[at] > self._least * around)]
        if not len(at):
            return np.zeros((0, 3))
        before, top, after = (height[at + shift].astype(float) for shift in (-1, 0, 1))
        centres = at + 0.5 * (before - after) / (before - 2 * top + after)

        # Neighbours in phase may have drawn together into one hill.
        area = np.cumsum(height, dtype=float)
        borders = area[_dips(height, at)]
        areas = np.diff(borders)
        inside = (at >= self.margin) & (at < len(field) - self.margin)
        double = inside & (areas > _MOST_AREA * median_filter(areas, _COMPARED_HILLS))
        halves = np.searchsorted(area, borders[:-1][double] + np.outer([0.27, 0.73], areas[double]))
        centres = np.sort(np.append(centres[inside & ~double], halves))
        at = np.rint(centres).astype(np.intp)
        return np.stack([centres, height[at], np.angle(field[at])], axis=1)


def _dips(height: NDArray[np.float32], peaks: NDArray[np.intp]) -> NDArray[np.intp]:
    """The lowest sample before the first peak, between each two, and after the last."""
    starts = np.append(0, peaks)
    lowest = np.repeat(np.minimum.reduceat(height, starts), np.diff(starts, append=len(height)))
    dips = np.flatnonzero(height == lowest)
    return dips[np.searchsorted(dips, starts)]


def with_count(peaks: Floats, count: int) -> Floats:
    """Exactly `count` peaks: join those that crowd each other, or add some where a gap is too long.

    A gap times its pulses' height is the same for all levels, so the extreme one is the suspect.

    >>> with_count(np.array([[0.0, 1, 0], [10, 1, 0], [30, 1, 0]]), 4)[:, 0].tolist()
    [0.0, 10.0, 20.0, 30.0]
    """
    while len(peaks) > count:
        at = int(_room(peaks).argmin())
        peaks = np.concatenate([peaks[:at], [peaks[at : at + 2].mean(axis=0)], peaks[at + 2 :]])
    if len(peaks) == count:
        return peaks
    # In a dropout the heights say nothing, and it is the likeliest place for all that is missing.
    gaps = np.diff(peaks[:, 0])
    slots = gaps / np.median(gaps)
    room = np.where(slots > _DROPOUT_SLOTS, slots + 1, _room(peaks))
    parts = np.ones(len(gaps), np.intp)
    for _ in range(count - len(peaks)):
        parts[(room - parts).argmax()] += 1
    places = np.append(0, np.cumsum(parts))
    return np.stack([np.interp(np.arange(count), places, column) for column in peaks.T], axis=1)


def _room(peaks: Floats) -> Floats:
    """About 1 for each gap between true neighbours."""
    room = np.diff(peaks[:, 0]) * (peaks[1:, 1] + peaks[:-1, 1])
    return np.asarray(room / np.median(room))
