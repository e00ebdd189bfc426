"""Bits as values of ln b. A burst is a row of real numbers: ln|b| of each eigenvalue, then each phase.

On two polarisations b has two parts, and the row is twice as long: ln of their rms magnitude, then ln of the
ratio of their magnitudes, then the phases of the first parts, and then those of the second.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ...frames import gray

Floats = NDArray[np.float64]


def wrapped(angle: Floats) -> Floats:
    return angle - math.tau * np.rint(angle / math.tau)


def as_log_b(rows: Floats, columns: int = 1) -> NDArray[np.complex128]:
    """By burst and eigenvalue and, if there are two, by polarisation."""
    magnitudes, phases = np.hsplit(rows, 2)
    if columns == 1:
        return np.asarray(magnitudes + 1j * phases)
    sizes, ratios = np.hsplit(magnitudes, 2)
    parts = [sizes + (math.log(2) - np.logaddexp(0, sign * ratios)) / 2 for sign in (-2, 2)]
    return np.asarray(np.stack(parts, axis=-1) + 1j * np.stack(np.hsplit(phases, 2), axis=-1))


def as_rows(log_b: NDArray[np.complex128]) -> Floats:
    """The inverse of `as_log_b`.

    >>> as_rows(as_log_b(np.array([[0.5, -1.0, 2.0, 3.0]]), columns=2)).round(9).tolist()
    [[0.5, -1.0, 2.0, 3.0]]
    """
    if log_b.ndim == 2:
        return np.hstack([log_b.real, log_b.imag])
    x, y = log_b[..., 0], log_b[..., 1]
    sizes = (np.logaddexp(2 * x.real, 2 * y.real) - math.log(2)) / 2
    return np.hstack([sizes, x.real - y.real, x.imag, y.imag])


class Alphabet:
    """Evenly spaced, Gray-labelled levels in each column. Those of ln|b| cover `span`, around 0.

    With `ratio_bits` it is for two polarisations, each of which has the `phase_bits`.

    >>> Alphabet([1], [2], span=1.0).rows(np.array([[1, 0, 1]], np.uint8)).round(2).tolist()
    [[0.5, 1.57]]
    """

    def __init__(
        self,
        magnitude_bits: Sequence[int],
        phase_bits: Sequence[int],
        span: float,
        ratio_bits: Sequence[int] = (),
        ratio_span: float = 0.0,
    ) -> None:
        self.solitons, self.columns = len(phase_bits), 2 if ratio_bits else 1
        self.widths = (*magnitude_bits, *ratio_bits, *tuple(phase_bits) * self.columns)
        self.bits = sum(self.widths)
        self.phase_counts = 2 ** np.tile(phase_bits, self.columns)
        spans = [span] * len(magnitude_bits) + [ratio_span] * len(ratio_bits)
        self.levels = [
            np.linspace(-each / 2, each / 2, 2**width) if width else np.zeros(1)
            for each, width in zip(spans, self.widths, strict=False)
        ]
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
