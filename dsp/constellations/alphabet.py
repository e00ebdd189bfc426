"""Labelled points and their probabilities, before any code is chosen."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import ccdm
from . import amplitudes
from .posterior import Complexes, Floats, Posterior, label_llrs, posterior
from .rates import greatest_entropy_bits

MOST_SHAPED_BITS = ccdm.MAX_ORDER.bit_length() - 1
# Files hold rounded numbers.
_ROUNDING = 2e-3
_LEAST_TRIALS = 8192


class Alphabet:
    """Points in the order of their labels, which are counted in binary. It scales them to a mean power of 1.

    >>> qpsk = Alphabet([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])
    >>> qpsk.bits, qpsk.entropy_bits, round(qpsk.gmi_bits(snr_db=0.19), 1)
    (2, 2.0, 1.0)
    """

    points: Complexes
    probabilities: Floats
    bits: int
    """In each label."""

    def __init__(self, points: ArrayLike, probabilities: ArrayLike | None = None, name: str = "") -> None:
        given = _checked_points(points)
        self.name = name or f"these {len(given)} points"
        self.bits = len(given).bit_length() - 1
        self.probabilities = _checked_probabilities(probabilities, len(given))
        self.points = given / math.sqrt(self.probabilities @ np.abs(given) ** 2)

    @property
    def entropy_bits(self) -> float:
        used = self.probabilities[self.probabilities > 0]
        return float(-used @ np.log2(used))

    def power_moment(self, degree: int) -> float:
        """E|x|^(2·degree). For degree 2 it is 1 at a constant power, and 2 for Gaussian noise."""
        return float(self.probabilities @ np.abs(self.points) ** (2 * degree))

    @cached_property
    def shaped_bits(self) -> list[int]:
        """The bits of a label on which its probability depends, counted from the highest."""
        return np.flatnonzero(self._changes(self.probabilities) > _ROUNDING).tolist()

    @property
    def can_shape(self) -> bool:
        """Whether the points differ in power, and a bit of their labels, such as a sign, leaves it alone."""
        changes = self._changes(np.abs(self.points) ** 2)
        return bool(changes.min() < _ROUNDING < changes.max())

    def fits(self, n: int, k: int) -> bool:
        """Whether the k information bits of a codeword of n can hold all of its points' shaped bits."""
        return -(-n // self.bits) * len(self.shaped_bits) <= k

    def shaped(self, entropy_bits: float | None) -> "Alphabet":
        """With p(x) ∝ exp(−ν|x|²) at this entropy. None, or as many bits as a label has, shapes nothing."""
        if entropy_bits is None or entropy_bits == self.bits:
            return Alphabet(self.points, None, self.name)
        if not self.can_shape:
            raise ValueError(
                f"{self.name} cannot be shaped, so entropy_bits can only be {self.bits}: shaping needs "
                "points of unequal power, and a bit in their labels that does not change it"
            )
        powers = self._grouped_powers
        if not self._least_entropy_bits < entropy_bits < self.bits:
            raise ValueError(
                f"the entropy of {self.name} must be more than {self._least_entropy_bits:.3g} and at most "
                f"{self.bits} bits, not {entropy_bits:g}"
            )
        low, high = -12.0, 12.0  # ln ν
        for _ in range(40):
            middle = (low + high) / 2
            weights = np.exp(-math.exp(middle) * (powers - powers.min())) + 1e-300
            weights /= weights.sum()
            low, high = (middle, high) if -weights @ np.log2(weights) > entropy_bits else (low, middle)
        return Alphabet(self.points, weights, self.name)

    def richest(self, snr_db: float, least_ngmi: float, n: int, k: int) -> "Alphabet | None":
        """Shaped no more than it must be to reach this NGMI with a code of n and k; None if it cannot."""
        shapes = self.can_shape and self.shaped(self.bits - 0.01).fits(n, k)
        least = self._least_entropy_bits if shapes else self.bits
        found = greatest_entropy_bits(self.bits, least, lambda h: self.shaped(h).ngmi(snr_db) >= least_ngmi)
        return None if found is None else self.shaped(found)

    def ngmi(self, snr_db: float) -> float:
        """In Gaussian noise: 1 − E log₂(1 + exp(∓LLR)), averaged over the bits."""
        count = max(_LEAST_TRIALS, 4 * len(self.points))
        sent, variance = self.typical_labels(count), 10 ** (-snr_db / 10)
        # The golden ratio's cousin in two dimensions spreads the noise evenly for each point.
        radii, turns = ((np.arange(count)[:, None] * [0.7548776662466927, 0.5698402909980532] + 0.5) % 1).T
        noise = np.sqrt(-variance * np.log1p(-radii)) * np.exp(2j * np.pi * turns)
        llrs = label_llrs(self.points[sent] + noise, variance, self.points, self.probabilities)
        # True LLRs tell their own mean loss, with less scatter than the bits that were sent would.
        sizes = np.abs(llrs)
        return 1 - float(np.mean(np.log1p(np.exp(-sizes)) + sizes / (1 + np.exp(sizes)))) / math.log(2)

    def gmi_bits(self, snr_db: float) -> float:
        """What a point carries in Gaussian noise, for a binary decoder."""
        return self.entropy_bits - self.bits * (1 - self.ngmi(snr_db))

    def typical_labels(self, count: int) -> NDArray[np.int64]:
        """So many labels in rising order, each about as often as it is likely."""
        return np.searchsorted(np.cumsum(self.probabilities)[:-1], (np.arange(count) + 0.5) / count)

    def posterior(self, received: ArrayLike, variances: ArrayLike) -> Posterior:
        """What each received point says of the one that was sent, if E|noise|² is `variances`."""
        return posterior(received, variances, self.points, self.probabilities)

    def mean_log_sum(self, received: ArrayLike, variance: float) -> float:
        """The mean of `posterior(...).log_sums`."""
        return float(self.posterior(received, variance).log_sums.mean())

    @cached_property
    def _grouped_powers(self) -> Floats:
        """Each point's power, averaged over the bits that change it least, as a matcher has few symbols."""
        powers = np.abs(self.points) ** 2
        changes = self._changes(powers)
        free = max(np.count_nonzero(changes < _ROUNDING), self.bits - MOST_SHAPED_BITS)
        cube = powers.reshape((2,) * self.bits)
        means = cube.mean(axis=tuple(np.argsort(changes.round(6), kind="stable")[:free]), keepdims=True)
        return np.asarray(np.broadcast_to(means, cube.shape).ravel())

    @property
    def _least_entropy_bits(self) -> float:
        powers = self._grouped_powers
        return math.log2(np.count_nonzero(powers <= powers.min() + _ROUNDING))

    def _changes(self, values: Floats) -> Floats:
        """For each bit of the label, by what share flipping it changes these values."""
        cube = values.reshape((2,) * self.bits)
        return np.array([np.abs(np.diff(cube, axis=bit)).sum() / values.sum() for bit in range(self.bits)])


def _checked_points(points: ArrayLike) -> Complexes:
    given = np.asarray(points, np.complex128)
    if given.ndim != 1 or not 2 <= (count := len(given)) <= amplitudes.MAX_ORDER:
        raise ValueError(
            f"a constellation is a list of 2 to {amplitudes.MAX_ORDER} points, not {given.shape}"
        )
    if count & (count - 1):
        raise ValueError(f"there are {count} points, and labels of whole bits need a power of two")
    if not np.isfinite(given).all():
        raise ValueError(f"point {np.isfinite(given).argmin()} (counted from 0) is not a finite number")
    given = given / (np.abs(given).max() or 1)
    _, firsts, twins = np.unique(given.round(6), return_index=True, return_inverse=True)
    if len(firsts) < count:
        later = int(np.argmax(firsts[twins] != np.arange(count)))
        raise ValueError(
            f"points {firsts[twins[later]]} and {later} (counted from 0) are the same, and a repeated "
            "point cannot be told from its twin"
        )
    return np.asarray(given)


def _checked_probabilities(probabilities: ArrayLike | None, count: int) -> Floats:
    if probabilities is None:
        return np.full(count, 1 / count)
    given = np.asarray(probabilities, np.float64)
    if given.shape != (count,):
        raise ValueError(f"there are {count} points, but {given.size} probabilities")
    if not (given >= 0).all():
        raise ValueError(f"probability {(given >= 0).argmin()} (counted from 0) is negative, or no number")
    if not abs(given.sum() - 1) < 0.01:
        raise ValueError(f"the probabilities add up to {given.sum():.4g}, not to 1")
    if np.count_nonzero(given) < 2:
        raise ValueError("the probabilities leave only one point, which carries nothing")
    return np.asarray(given / given.sum())
