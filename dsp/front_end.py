"""Blind removal of what a coherent receiver's front end adds to any format: a DC offset and I/Q imbalance.

The recording is y = dc + x + image · conj(x). If x is circular, which means that no phase is preferred,
then dc is the mean of y, and E[(y − dc)²] / E[|y − dc|²] = 2 · image / (1 + |image|²). Most formats are
circular, and a frequency offset makes every format so. One that is not, such as on-off keying at rest, cannot
be told from a fault of the front end, and is left as it is.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.complex64]

_PIECES = 128
_LEAST_PIECES = 8
# About 5 dB or 33 degrees. A field that is flatter than this is so by design.
FLATTEST = 0.55
_MOST_ASYMMETRY = 0.1
_TESTED_SAMPLES = 1 << 13
_RUN = 4


class FrontEnd(NamedTuple):
    """The recording is dc + x + image · conj(x), where x is the true field at some gain and phase.

    >>> faults = FrontEnd(image=-0.1)
    >>> round(faults.gain_db, 2), round(faults.skew_deg, 2)
    (1.74, 0.0)
    """

    dc: complex = 0j
    image: complex = 0j

    @property
    def gain_db(self) -> float:
        """The gain of Q over that of I."""
        return 20 * math.log10(abs(1 - self.image) / abs(1 + self.image))

    @property
    def skew_deg(self) -> float:
        """How far the axes are from a right angle; positive if Q leans toward I."""
        return math.degrees(math.asin(2 * self.image.imag / abs(1 - self.image**2)))

    def undo(self, field: Field) -> Field:
        """x = (z − image · conj(z)) / (1 − |image|²), with z = y − dc."""
        if self.dc:
            field = field - np.complex64(self.dc)
        if self.image:
            scale = 1 / (1 - abs(self.image) ** 2)
            field = np.float32(scale) * field - np.complex64(scale * self.image) * field.conj()
        return field


def measure(field: Field) -> FrontEnd | None:
    """The faults that stand out from chance, which may be none; or None if the field cannot tell.

    >>> x = np.exp(0.1j * np.arange(100_000))
    >>> found = measure((0.3 + x + 0.1 * x.conj()).astype(np.complex64))
    >>> round(found.dc.real, 3), round(found.image.real, 3)
    (0.3, 0.1)
    """
    length = len(field) // _PIECES
    if length < 8:
        return None
    pieces = field[: length * _PIECES].astype(np.complex128).reshape(_PIECES, length)
    means = pieces.mean(axis=1)
    pieces -= means[:, None]
    powers, squares = np.vecdot(pieces, pieces).real / length, np.einsum("ij,ij->i", pieces, pieces) / length
    # Weighed by power, the silence around a signal does not count.
    window = np.hanning(_PIECES + 2)[1:-1]
    weights = window * powers
    if weights.sum() ** 2 <= _LEAST_PIECES * (weights @ weights):
        return None
    dc = _steady_part(means, weights)
    powers, squares = powers + np.abs(means - dc) ** 2, squares + (means - dc) ** 2
    flatness = _steady_part(squares / np.where(powers > 0, powers, 1), window * powers)
    if abs(flatness) > FLATTEST:
        return None
    found = FrontEnd(dc, image_of(flatness))
    loud = powers > 0.1 * np.average(powers, weights=weights)
    return found if not any(found) or _is_circular(field, found, window * loud) else None


def image_of(flatness: complex) -> complex:
    """The inverse of flatness = 2 · image / (1 + |image|²).

    >>> round(image_of(0.8), 6)
    0.5
    """
    return flatness / (1 + math.sqrt(1 - abs(flatness) ** 2))


def _steady_part(values: NDArray[np.complex128], weights: NDArray[np.float64]) -> complex:
    """The weighted mean, or 0 if noise or something that slowly turns may have caused it."""
    weights = weights / weights.sum()
    mean = complex(weights @ values)
    turns = np.r_[-16:0, 1:17]
    nearby = np.abs(np.fft.fft(weights * (values - mean))[turns])
    noise = 4 * np.median(nearby)
    leak = np.max(10 * (nearby - noise) / np.abs(turns) ** 3)
    return mean if abs(mean) > max(noise, leak) else 0j


def _is_circular(field: Field, faults: FrontEnd, weights: NDArray[np.float64]) -> bool:
    """Whether, without `faults`, no phase is preferred in the pieces that `weights` selects."""
    length = len(field) // _PIECES
    rng = np.random.default_rng(0)  # fixed places, but with no period that the signal could share
    places = length * rng.choice(_PIECES, _TESTED_SAMPLES, p=weights / weights.sum())
    places += rng.integers(0, length - _RUN, _TESTED_SAMPLES)
    runs = faults.undo(field[np.arange(_RUN)[:, None] + places]).astype(np.complex128)
    # Noise is circular, and hides the signal's shape less in a sum of neighbours, if the signal adds up.
    single, summed = runs[0], runs.sum(axis=0)
    adds_up = np.linalg.norm(summed) ** 2 > _RUN * np.linalg.norm(single) ** 2
    return _asymmetry(single) < _MOST_ASYMMETRY and not (adds_up and _asymmetry(summed) > _MOST_ASYMMETRY)


def _asymmetry(x: NDArray[np.complex128]) -> float:
    """How much the strong samples prefer one direction or one axis, from 0 to 1."""
    size = np.abs(x)
    direction, axis = x * size**2, x * x
    return float(max(abs(m.sum()) / np.abs(m).sum() for m in (direction, axis, axis * size**2)))


class Correction:
    """Undoes the `FrontEnd` of an endless field, in spans of about one frame.

    Each span is measured with half a span on either side. The spans are fixed, so chunking changes nothing.
    """

    def __init__(self, frame_samples: float, columns: int = 1) -> None:
        self.faults = [FrontEnd()] * columns
        """The latest that were found, in each column. Each has a detector of its own."""
        self._empty = np.empty((0, columns) if columns > 1 else 0, np.complex64)
        self._half = int(np.clip(frame_samples, 1 << 17, 1 << 22)) // 2
        self._parts: list[Field] = []
        self._length = 0
        self._done = 0  # of the samples held, those that have been given out already

    def push(self, field: Field) -> Field:
        self._parts.append(field)
        self._length += len(field)
        if self._length < 4 * self._half:
            return self._empty
        held, out = np.concatenate(self._parts), []
        while len(held) >= 4 * self._half:
            out.append(self._undo(held[: 4 * self._half], 3 * self._half))
            held, self._done = held[2 * self._half :], self._half
        self._parts, self._length = [held], len(held)
        return np.concatenate(out)

    def flush(self) -> Field:
        return self._undo(np.concatenate([self._empty, *self._parts]), self._length)

    def _undo(self, window: Field, end: int) -> Field:
        undone = []
        for index, column in enumerate(window.reshape(len(window), len(self.faults)).T):
            found = measure(column) or FrontEnd()
            if any(found):
                self.faults[index] = found
            undone.append(found.undo(column[self._done : end]))
        return np.column_stack(undone) if undone[1:] else undone[0]
