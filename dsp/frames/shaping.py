"""Probabilistic shaping ahead of a systematic code."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import ccdm
from . import gray

Bits = NDArray[np.uint8]


def composition(pmf: ArrayLike, length: int) -> NDArray[np.int64]:
    """Whole counts that add up to `length`, as near to the distribution as they can be."""
    shares = np.asarray(pmf, float)
    ideal = shares / shares.sum() * length
    counts: NDArray[np.int64] = np.floor(ideal).astype(np.int64)
    # Rounded remainders, so that the last digits of the distribution cannot break a tie.
    neediest = np.argsort(np.round(counts - ideal, 3), kind="stable")
    counts[neediest[: length - counts.sum()]] += 1
    return counts


class Shaping:
    """Turns a frame into k information bits: the Gray labels of a matcher's word, then uniform bits.

    Symbol i occurs `counts[i]` times. The uniform bits and the code's parity are left for what needs no
    shaping, such as signs and phases.

    >>> shaping = Shaping([5, 2, 1, 0], information_bits=20)
    >>> shaping.label_bits, shaping.frame_bits
    (16, 11)
    """

    def __init__(self, counts: ArrayLike, information_bits: int) -> None:
        self.matcher = ccdm.Matcher(counts)
        self.width = (len(self.matcher.counts) - 1).bit_length()
        self.label_bits = self.width * self.matcher.n
        if self.label_bits > information_bits:
            raise ValueError(
                f"the shaped symbols' labels take {self.label_bits} bits, but the code has only "
                f"{information_bits} information bits: raise code_rate, or use fewer levels"
            )
        self.frame_bits = self.matcher.k + information_bits - self.label_bits

    def shape(self, frame: Bits) -> Bits:
        labels = gray.to_bits(self.matcher.match(frame[: self.matcher.k]), self.width)
        return np.concatenate([labels, frame[self.matcher.k :]])

    def unshape(self, bits: Bits) -> Bits:
        """The frame. If no frame gives these bits, a best guess, which its CRC then rejects."""
        try:
            matched = self.matcher.unmatch(gray.to_symbols(bits[: self.label_bits], self.width))
        except ccdm.InvalidWord as error:
            matched = error.bits
        return np.concatenate([matched, bits[self.label_bits :]])
