"""Bits as values of ln b. A burst is a row of real numbers: ln|b| of each eigenvalue, then each phase."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...frames import gray

Floats = NDArray[np.float64]


def wrapped(angle: Floats) -> Floats:
    return angle - math.tau * np.rint(angle / math.tau)


def as_log_b(rows: Floats) -> NDArray[np.complex128]:
    magnitudes, phases = np.hsplit(rows, 2)
    return np.asarray(magnitudes + 1j * phases)


def as_rows(log_b: NDArray[np.complex128]) -> Floats:
    return np.hstack([log_b.real, log_b.imag])


class Alphabet:
    """Evenly spaced, Gray-labelled levels in each column. Those of ln|b| cover `span`, around 0.

    >>> Alphabet([1], [2], span=1.0).rows(np.array([[1, 0, 1]], np.uint8)).round(2).tolist()
    [[0.5, 1.57]]
    """

    def __init__(self, magnitude_bits: Sequence[int], phase_bits: Sequence[int], span: float) -> None:
        self.widths = (*magnitude_bits, *phase_bits)
        self.bits = sum(self.widths)
        self.phase_counts = 2 ** np.array(phase_bits)
        self.levels = [np.linspace(-span / 2, span / 2, 2**w) if w else np.zeros(1) for w in magnitude_bits]
        self.levels += [np.arange(count) * math.tau / count for count in self.phase_counts]

    def rows(self, bits: NDArray[np.uint8]) -> Floats:
        """A row of values for each row of bits."""
        groups = np.hsplit(bits, np.cumsum(self.widths)[:-1])
        columns = [
            levels[gray.to_symbols(group.ravel(), width)] if width else np.zeros(len(bits))
            for levels, group, width in zip(self.levels, groups, self.widths, strict=True)
        ]
        return np.column_stack(columns)

    def errors(self, rows: Floats, variances: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of each value's error, over the levels that may have been sent."""
        means, doubts = np.empty_like(rows), np.empty_like(rows)
        for column, (errors, weights) in enumerate(self._weigh(rows, variances)):
            total = weights.sum(axis=0)
            weights *= errors
            means[:, column] = mean = weights.sum(axis=0) / total
            doubts[:, column] = np.einsum("ij,ij->j", weights, errors) / total - mean**2
        return means, doubts

    def llrs(self, rows: Floats, variances: Floats) -> Floats:
        """ln(P0/P1) of each bit of each row."""
        parts = []
        for width, (_, weights) in zip(self.widths, self._weigh(rows, variances), strict=True):
            ones = gray.labels(width).T.astype(float)
            parts.append(np.log(((1 - ones) @ weights) / (ones @ weights)))
        return np.vstack(parts).T

    def _weigh(self, rows: Floats, variances: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each column, the errors from all of its levels, and their likelihoods."""
        for column, levels in enumerate(self.levels):
            errors = rows[:, column] - levels[:, None]
            if column >= len(self.phase_counts):
                errors = wrapped(errors)
            # Student's t with 15 degrees of freedom: overlapping solitons give longer tails than a Gaussian.
            weights = 1 / (1 + errors**2 / (13 * variances[:, column]))
            for _ in range(3):
                weights *= weights
            yield errors, weights
