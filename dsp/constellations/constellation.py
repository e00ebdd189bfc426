"""Codewords as points of any alphabet, and back."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..frames import gray
from ..frames.shaping import Shaping, composition
from .alphabet import MOST_SHAPED_BITS, Alphabet
from .posterior import Floats, label_llrs


class Constellation:
    """Maps codewords of n bits, of which the first k are information, to points of mean power 1.

    A codeword begins with the shaped bits of all labels, if there are any. The rest of it, which includes the
    parity, gives their other bits in turn, and zeros fill the last point. There are as many points for each
    of `columns`.

    >>> psk = Constellation(Alphabet([1, 1j, -1j, -1]), n=4, k=2)
    >>> psk.map(np.array([0, 1, 1, 1], np.uint8))
    array([ 0.+1.j, -1.+0.j], dtype=complex64)
    """

    alphabet: Alphabet
    """With the probabilities as they are sent."""
    count: int
    """Points for each codeword."""
    shaping: Shaping | None
    """For the link's `shaping`; None if all points are equally likely."""
    bit_places: NDArray[np.int64]
    """For each code bit, its place among the bits of all the points' labels in a row."""

    def __init__(self, alphabet: Alphabet, n: int, k: int, *, columns: int = 1) -> None:
        self.order, self.n, self.alphabet, self.shaping = len(alphabet.points), n, alphabet, None
        self.count = points_for(n, alphabet.bits, columns)
        shaped = alphabet.shaped_bits
        free = [bit for bit in range(alphabet.bits) if bit not in shaped]
        if shaped:
            self._shape(shaped, free, k)
        starts = alphabet.bits * np.arange(self.count)[:, None]
        self.bit_places = np.append(starts + shaped, starts + free)[:n].astype(np.int64)

    @property
    def entropy_bits(self) -> float:
        """Of one point, as sent."""
        return self.alphabet.entropy_bits

    @property
    def kurtosis(self) -> float:
        """E|x|⁴, which is 1 for a constant power and 2 for Gaussian noise."""
        return self.alphabet.power_moment(2)

    def map(self, codeword: NDArray[np.uint8]) -> NDArray[np.complex64]:
        """The points of one codeword."""
        self._check_codeword(codeword)
        bits = np.zeros((self.count, self.alphabet.bits), np.int64)
        bits.ravel()[self.bit_places] = codeword
        labels = bits @ (1 << np.arange(self.alphabet.bits)[::-1])
        return np.asarray(self.alphabet.points[labels], np.complex64)

    def llrs(self, points: ArrayLike, noise_variances: ArrayLike) -> NDArray[np.float32]:
        """ln(P0/P1) of the n bits, priors included, for points = sent + Gaussian noise.

        `noise_variances` is E|noise|² on the scale of the points: one number, or one for each point.
        """
        alphabet = self.alphabet
        rows = label_llrs(*self._checked(points, noise_variances), alphabet.points, alphabet.probabilities)
        return rows.ravel()[self.bit_places].astype(np.float32)

    def _shape(self, shaped: list[int], free: list[int], k: int) -> None:
        alphabet = self.alphabet
        if self.count * len(shaped) > k or len(shaped) > MOST_SHAPED_BITS:
            raise ValueError(
                f"the probabilities of {alphabet.name} do not fit: they depend on {len(shaped)} of a label's "
                f"{alphabet.bits} bits, and this code allows {min(k // self.count, MOST_SHAPED_BITS)}. Its "
                "parity is 0 and 1 equally often, and needs bits such as signs that leave the probability "
                "alone: raise code_rate, change the labels, or leave the points equally likely"
            )
        cube = alphabet.probabilities.reshape((2,) * alphabet.bits).sum(axis=tuple(free), keepdims=True)
        # The matcher's symbols become bits by their Gray labels.
        label_of_symbol = gray.labels(len(shaped)) @ (1 << np.arange(len(shaped))[::-1])
        counts = composition(cube.ravel()[label_of_symbol], self.count)
        self.shaping = Shaping(counts, k)
        sent = counts[np.argsort(label_of_symbol)].reshape(cube.shape) / (self.count << len(free))
        self.alphabet = Alphabet(
            alphabet.points, np.broadcast_to(sent, (2,) * alphabet.bits).ravel(), alphabet.name
        )

    def _check_codeword(self, codeword: NDArray[np.uint8]) -> None:
        if len(codeword) != self.n:
            raise ValueError(f"a codeword has {self.n} bits, not {len(codeword)}")

    def _checked(
        self, points: ArrayLike, noise_variances: ArrayLike
    ) -> tuple[NDArray[np.complex128], Floats]:
        received = np.ascontiguousarray(points, np.complex128).ravel()
        variances = np.asarray(noise_variances, np.float64).ravel()
        if len(received) != self.count or len(variances) not in (1, self.count):
            raise ValueError(f"a codeword has {self.count} points, and one noise variance or one for each")
        if not (np.isfinite(received).all() and (variances >= 0).all()):
            raise ValueError("points must be finite, and noise variances must not be negative")
        return received, variances


def points_for(n: int, bits: int, columns: int) -> int:
    return columns * -(-n // (bits * columns))
