"""Constant-composition distribution matching by finite-precision arithmetic coding.

The k input bits are the point u/2^k of [0, 1). Each symbol narrows an interval around that point,
in proportion to the symbols that are still to be placed. Why this is invertible for every input:

1. With m symbols left, an interval of integer width R is cut into m shares of ⌈R/m⌉, and the last
   share is trimmed to fit. The parts cover the interval, so every point leads to a word.
2. R stays above 2^46, so rounding up widens a part by a factor under 1 + m/2^46. Over a word of
   at most 64,800 symbols, that costs less than 2^-14 bits.
3. k is below log2 of the number of words by more than that. So no word's interval is wider than
   2^-k, and none holds two points.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .bits import as_bits
from .kernels.jit import kernel

__all__ = ["InvalidWord", "Matcher"]

MAX_ORDER = 64
MAX_LENGTH = 64_800

_WINDOW_BITS = 62
_DIGIT_BITS = 16
_KEPT_BITS = _WINDOW_BITS - _DIGIT_BITS
_ROUNDING_BITS = 2.0**-13  # twice the bound above; the rest covers lgamma's error of about 1e-9


class InvalidWord(ValueError):
    """No input of the matcher gives this word."""

    bits: NDArray[np.uint8]
    """A best guess at the k input bits: those well before the first wrong symbol are right."""


class Matcher:
    """Maps k bits, one to one, to words of n symbols in which symbol i appears `counts[i]` times.

    >>> matcher = Matcher([3, 0, 2, 1])
    >>> matcher.k, matcher.n
    (5, 6)
    >>> matcher.match([1, 0, 1, 1, 0]).tolist()
    [2, 0, 3, 2, 0, 0]
    >>> matcher.unmatch([2, 0, 3, 2, 0, 0]).tolist()
    [1, 0, 1, 1, 0]
    """

    def __init__(self, counts: Sequence[int] | ArrayLike) -> None:
        self.counts = _checked_counts(counts)
        self.n = sum(self.counts)
        self.k = _input_length(self.counts)
        # Symbol i owns the shares from _starts[i] up to _starts[i + 1].
        self._starts = np.full(MAX_ORDER + 1, self.n, np.uint16)
        self._starts[: len(self.counts)] = np.cumsum((0, *self.counts[:-1]))

    def __repr__(self) -> str:
        return f"Matcher({list(self.counts)})"

    def match(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The n symbol indices that stand for k bits."""
        # Leading zeros align the point with the window; the window takes four digits at first.
        lead = np.zeros(4 * _DIGIT_BITS - _WINDOW_BITS, np.uint8)
        packed = np.packbits(np.concatenate((lead, as_bits(bits, self.k, "the matcher"))))
        digits = np.zeros(len(packed) // 2 + 5, ">u2")
        digits.view(np.uint8)[: len(packed)] = packed
        word = np.empty(self.n, np.uint8)
        _word_around(digits.astype(np.uint16), self._starts.copy(), word)
        return word

    def unmatch(self, symbols: ArrayLike) -> NDArray[np.uint8]:
        """The k bits that `match` turns into these symbols. Raises `InvalidWord` if there are none."""
        digits = np.empty(self.n + 5, np.int64)  # a symbol carries under 16 bits
        written, width, misplaced = _interval_of(self._checked_word(symbols), self._starts.copy(), digits)
        digits = digits[:written]
        low = int.from_bytes(digits.astype(">u2").tobytes(), "big") >> (4 * _DIGIT_BITS - _WINDOW_BITS)
        spare_bits = _WINDOW_BITS + _DIGIT_BITS * (len(digits) - 4) - self.k
        point = min(-(-low >> spare_bits), (1 << self.k) - 1)
        packed = np.frombuffer(point.to_bytes(self.k // 8 + 1, "big"), np.uint8)
        bits = np.unpackbits(packed)[8 - self.k % 8 :]
        if misplaced:
            error = InvalidWord(f"the word has the wrong composition: {misplaced} symbols do not fit")
        elif not low <= point << spare_bits < low + width:
            error = InvalidWord("the word has the right composition, but no input maps to it")
        else:
            return bits
        error.bits = bits
        raise error

    def _checked_word(self, symbols: ArrayLike) -> NDArray[np.uint8]:
        word = np.asarray(symbols)
        if word.shape != (self.n,):
            raise ValueError(f"the dematcher takes {self.n} symbols, not an array of shape {word.shape}")
        if word.dtype.kind not in "iu":
            raise ValueError(f"symbols must be integers, not {word.dtype}")
        if word.dtype != np.uint8:
            word = np.where((word < 0) | (word > MAX_ORDER), MAX_ORDER, word)
        return word.astype(np.uint8)


def _checked_counts(counts: Sequence[int] | ArrayLike) -> tuple[int, ...]:
    array = np.asarray(counts)
    if array.ndim != 1 or not 1 <= len(array) <= MAX_ORDER:
        raise ValueError(f"counts must list 1 to {MAX_ORDER} symbols, not have shape {array.shape}")
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (array == np.round(array))):
        raise ValueError(f"counts must be whole numbers, not {array.tolist()}")
    whole = tuple(int(count) for count in array)
    if min(whole) < 0:
        raise ValueError(f"counts must not be negative, but one is {min(whole)}")
    if not 1 <= sum(whole) <= MAX_LENGTH:
        raise ValueError(f"counts must add up to between 1 and {MAX_LENGTH} symbols, not {sum(whole)}")
    return whole


def _input_length(counts: tuple[int, ...]) -> int:
    n = sum(counts)
    if max(counts) == n - 1 and n.bit_count() == 1:
        return n.bit_length() - 1  # 2^k words, and every division is exact
    log_words = math.lgamma(n + 1) - math.fsum(math.lgamma(count + 1) for count in counts)
    return max(0, math.floor(log_words / math.log(2) - _ROUNDING_BITS))


def match_plainly(counts: Sequence[int], bits: Sequence[int]) -> list[int]:
    """What `Matcher.match` computes, in Python's unbounded integers."""
    left = list(counts)
    width, word = 1 << _WINDOW_BITS, []
    point = Fraction(int("".join(map(str, [0, *bits])), 2) * width, 1 << len(bits))
    while sum(left):
        share = -(-width // sum(left))
        symbol = 0
        while point >= share * left[symbol]:
            point -= share * left[symbol]
            width -= share * left[symbol]
            symbol += 1
        width = min(width, share * left[symbol])
        left[symbol] -= 1
        word.append(symbol)
        while width <= 1 << _KEPT_BITS:
            width <<= _DIGIT_BITS
            point *= 1 << _DIGIT_BITS
    return word


@kernel
def _word_around(digits: NDArray[np.uint16], starts: NDArray[np.uint16], word: NDArray[np.uint8]) -> None:
    """Write the word whose interval holds the point with these digits. `starts` is used up."""
    n = len(word)
    width = 1 << _WINDOW_BITS
    point = 0  # from the interval's lower end
    for read in range(4):
        point = point << _DIGIT_BITS | digits[read]
    for position in range(n):
        share = np.int64(np.uint64(width + n - position - 1) // np.uint64(n - position))
        target = np.uint16(np.uint64(point) // np.uint64(share))
        above = np.uint16(0)
        for i in range(1, MAX_ORDER + 1):
            above = np.uint16(above + (starts[i] > target))
            starts[i] -= starts[i] > target
        symbol = MAX_ORDER - above
        word[position] = symbol
        low = share * starts[symbol]
        width = min(width, share * (starts[symbol + 1] + 1)) - low
        point -= low
        while width <= 1 << _KEPT_BITS:
            read += 1
            point = point << _DIGIT_BITS | digits[read]
            width <<= _DIGIT_BITS


@kernel
def _interval_of(
    word: NDArray[np.uint8], starts: NDArray[np.uint16], digits: NDArray[np.int64]
) -> tuple[int, int, int]:
    """Write the digits of a word's lower end. Return their number, its width, and the symbols replaced."""
    n = len(word)
    written = misplaced = low = 0
    width = 1 << _WINDOW_BITS
    for position in range(n):
        symbol = int(np.int64(word[position]))
        if symbol >= MAX_ORDER or starts[symbol] == starts[symbol + 1]:
            misplaced += 1
            symbol = 0
            while starts[symbol + 1] == 0:
                symbol += 1
        share = np.int64(np.uint64(width + n - position - 1) // np.uint64(n - position))
        start = starts[symbol]
        width = min(width, share * starts[symbol + 1]) - share * start
        low += share * start
        for i in range(1, MAX_ORDER + 1):
            starts[i] -= starts[i] > start
        while width <= 1 << _KEPT_BITS:
            digits[written] = low >> _KEPT_BITS
            written += 1
            low = (low & ((1 << _KEPT_BITS) - 1)) << _DIGIT_BITS
            width <<= _DIGIT_BITS
    for _ in range(4):
        digits[written] = low >> _KEPT_BITS
        written += 1
        low = (low & ((1 << _KEPT_BITS) - 1)) << _DIGIT_BITS
    for i in range(written - 1, 0, -1):
        digits[i - 1] += digits[i] >> _DIGIT_BITS
        digits[i] &= (1 << _DIGIT_BITS) - 1
    return written, width, misplaced
