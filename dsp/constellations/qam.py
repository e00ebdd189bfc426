"""Square QAM with probabilistic amplitude shaping."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..frames import gray
from ..frames.shaping import Shaping, composition
from . import amplitudes, named, rates
from .alphabet import Alphabet
from .constellation import Constellation, points_for
from .demapping import axis_llrs
from .posterior import Floats, Posterior, posterior


class SquareAlphabet(Alphabet):
    """I and Q are independent, so each is worked out alone. `pmf` is that of the amplitudes 1, 3, 5, …"""

    def __init__(self, pmf: Floats, asked_entropy_bits: float | None = None) -> None:
        bits = len(pmf).bit_length()
        by_label = np.repeat(pmf[named.gray_places(bits - 1)], 2) / 2
        super().__init__(named.rectangle(2 * bits), np.outer(by_label, by_label).ravel(), f"{4**bits}qam")
        self.asked_entropy_bits = asked_entropy_bits
        levels, priors = amplitudes.both_signs(np.trim_zeros(pmf, "b"))
        self._axis = levels * self.points[0].real, priors

    def shaped(self, entropy_bits: float | None) -> Alphabet:
        return SquareAlphabet(amplitudes.maxwell_boltzmann(len(self.points), entropy_bits), entropy_bits)

    def ngmi(self, snr_db: float) -> float:
        return rates.ngmi(len(self.points), self.asked_entropy_bits, snr_db)

    def posterior(self, received: ArrayLike, variances: ArrayLike) -> Posterior:
        levels, priors = (values.astype(np.float32)[:, None] for values in self._axis)
        points = np.array(received, np.complex64, order="C")
        sharpness = -1 / np.broadcast_to(np.clip(variances, 1e-12, 1e30), points.shape).astype(np.float32)
        # A row for each level, in single precision, is three times as fast as a loop over the points.
        errors = points.ravel().view(np.float32) - levels
        weights = errors**2 * np.repeat(sharpness, 2) + np.log(priors + 1e-37)
        largest = weights.max(axis=0)
        weights = np.exp(np.maximum(weights - largest, -60))
        total = weights.sum(axis=0)
        weights *= errors
        means = points.ravel() - (weights.sum(axis=0) / total).view(np.complex64).astype(np.complex128)
        sums = np.array([np.einsum("ij,ij->j", weights, errors) / total, largest + np.log(total)], np.float64)
        return Posterior(
            means.reshape(points.shape), *(sums[:, ::2] + sums[:, 1::2]).reshape(2, *points.shape)
        )

    def mean_log_sum(self, received: ArrayLike, variance: float) -> float:
        """Values that are a small share of the noise apart are worked out once."""
        values, step = np.append(np.real(received), np.imag(received)), math.sqrt(variance) / 32
        if not np.ptp(values) < step * len(values):
            return super().mean_log_sum(received, variance)
        counts = np.bincount(((values - (least := values.min())) / step).astype(np.int64))
        cells = np.flatnonzero(counts)
        log_sums = posterior(least + (cells + 0.5) * step, variance, *self._axis).log_sums
        return 2 * float(np.average(log_sums, weights=counts[cells]))

    @property
    def _least_entropy_bits(self) -> float:
        return 2.0


class ShapedQam(Constellation):
    """Maps codewords of n bits, of which the first k are information, to points of mean power 1.

    A codeword begins with the Gray labels of all amplitudes, I and Q in turn. The rest of it, which includes
    the parity, gives the signs; a few fixed signs fill the last point. With `entropy_bits` per point the
    amplitudes have a Maxwell–Boltzmann distribution, which `shaping` must give them before the encoder.

    >>> qam = ShapedQam(16, n=8, k=4)
    >>> points = qam.map(np.array([0, 1, 1, 0, 0, 0, 1, 1], np.uint8))
    >>> (points / qam.unit).round()
    array([ 1.+3.j, -3.-1.j], dtype=complex64)
    >>> (qam.llrs(points, 0.1) < 0).astype(int)
    array([0, 1, 1, 0, 0, 0, 1, 1])
    """

    pmf: NDArray[np.float64]
    """How likely each of the amplitudes 1, 3, 5, … is."""
    unit: float
    """The amplitude 1 on the scale of the points, which is half of their spacing."""

    def __init__(
        self, order: int, n: int, k: int, entropy_bits: float | None = None, *, columns: int = 1
    ) -> None:
        self.order, self.n = order, n
        self._bits = amplitudes.axis_bits(order)
        self.count = points_for(n, 2 * self._bits, columns)
        self._label_bits = 2 * self.count * (self._bits - 1)
        if self._label_bits > n:
            raise ValueError(f"a codeword of {n} bits is too short for {order}-QAM")
        self.pmf, self.shaping = amplitudes.maxwell_boltzmann(order, entropy_bits), None
        if np.ptp(self.pmf):
            counts = composition(self.pmf, 2 * self.count)
            self.pmf, self.shaping = counts / counts.sum(), Shaping(counts, k)
        self.unit = 1 / math.sqrt(2 * self.pmf @ np.arange(1, 2 * len(self.pmf), 2.0) ** 2)
        self.alphabet = SquareAlphabet(self.pmf, entropy_bits)
        places = np.arange(2 * self.count * self._bits).reshape(-1, self._bits)
        self.bit_places = np.append(places[:, :-1], places[:, -1])[:n]

    @property
    def axis(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The levels of I or Q that are in use, on the scale of the points, and their probabilities."""
        levels, priors = amplitudes.both_signs(np.trim_zeros(self.pmf, "b"))
        return levels * self.unit, priors

    def map(self, codeword: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """The points of one codeword."""
        self._check_codeword(codeword)
        values = np.full(2 * self.count, self.unit, np.float32)
        if self._label_bits:
            values *= 2 * gray.to_symbols(codeword[: self._label_bits], self._bits - 1) + 1
        signs = codeword[self._label_bits :]
        values[: len(signs)] *= 1 - 2 * signs.astype(np.int8)
        return values.view(np.complex64)

    def llrs(self, points: ArrayLike, noise_variances: ArrayLike) -> NDArray[np.float32]:
        """ln(P0/P1) of the n bits, priors included, for points = sent + Gaussian noise.

        `noise_variances` is E|noise|² on the scale of the points: one number, or one for each point.
        """
        received, variances = self._checked(points, noise_variances)
        values, variances = received.view(np.float64) / self.unit, variances / (2 * self.unit**2)
        variances = np.repeat(np.clip(variances, 1e-9, 1e30), len(values) // len(variances))
        priors, labels = self.axis[1], amplitudes.axis_labels(self._bits)
        unused = (len(labels) - len(priors)) // 2
        llrs = axis_llrs(values, variances, priors, labels[unused : unused + len(priors)])
        return np.concatenate([llrs[:, :-1].ravel(), llrs[: self.n - self._label_bits, -1]])
