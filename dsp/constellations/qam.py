"""Square QAM with probabilistic amplitude shaping."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..frames import gray
from ..frames.shaping import Shaping, composition
from . import amplitudes
from .demapping import axis_llrs


class ShapedQam:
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

    count: int
    """Points for each codeword."""
    shaping: Shaping | None
    """For the link's `shaping`; None if all points are equally likely."""
    pmf: NDArray[np.float64]
    """How likely each of the amplitudes 1, 3, 5, … is."""
    unit: float
    """The amplitude 1 on the scale of the points, which is half of their spacing."""

    def __init__(self, order: int, n: int, k: int, entropy_bits: float | None = None) -> None:
        self.order, self.n = order, n
        self._bits = amplitudes.axis_bits(order)
        self.count = -(-n // (2 * self._bits))
        self._label_bits = 2 * self.count * (self._bits - 1)
        if self._label_bits > n:
            raise ValueError(f"a codeword of {n} bits is too short for {order}-QAM")
        self.pmf, self.shaping = amplitudes.maxwell_boltzmann(order, entropy_bits), None
        if np.ptp(self.pmf):
            counts = composition(self.pmf, 2 * self.count)
            self.pmf, self.shaping = counts / counts.sum(), Shaping(counts, k)
        self.unit = 1 / math.sqrt(2 * self.pmf @ np.arange(1, 2 * len(self.pmf), 2.0) ** 2)

    @property
    def entropy_bits(self) -> float:
        """Of one point, as sent."""
        return amplitudes.entropy_of(self.pmf)

    @property
    def kurtosis(self) -> float:
        """E|x|⁴, which is 1 for a constant power and 2 for Gaussian noise."""
        return amplitudes.power_moment(self.pmf, 2)

    @property
    def axis(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The levels of I or Q that are in use, on the scale of the points, and their probabilities."""
        levels, priors = amplitudes.both_signs(np.trim_zeros(self.pmf, "b"))
        return levels * self.unit, priors

    def map(self, codeword: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """The points of one codeword."""
        if len(codeword) != self.n:
            raise ValueError(f"a codeword has {self.n} bits, not {len(codeword)}")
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
        values = np.ascontiguousarray(points, np.complex128).ravel().view(np.float64) / self.unit
        variances = np.asarray(noise_variances, np.float64).ravel() / (2 * self.unit**2)
        if len(values) != 2 * self.count or len(variances) not in (1, self.count):
            raise ValueError(f"a codeword has {self.count} points, and one noise variance or one for each")
        if not (np.isfinite(values).all() and (variances >= 0).all()):
            raise ValueError("points must be finite, and noise variances must not be negative")
        variances = np.repeat(np.clip(variances, 1e-9, 1e30), len(values) // len(variances))
        priors, labels = self.axis[1], amplitudes.axis_labels(self._bits)
        unused = (len(labels) - len(priors)) // 2
        llrs = axis_llrs(values, variances, priors, labels[unused : unused + len(priors)])
        return np.concatenate([llrs[:, :-1].ravel(), llrs[: self.n - self._label_bits, -1]])
