"""One code, as its users see it."""

import functools
import numbers
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..bits import as_bits
from . import decoder, encoder
from .graph import build_graph, read_table
from .llrs import as_llrs
from .rates import parse_rate

DEFAULT_ITERATIONS = 50
MAX_ITERATIONS = 1000


@dataclass(frozen=True, eq=False)
class Decoded:
    """What the decoder made of one frame."""

    bits: NDArray[np.uint8]
    """The k information bits; the best guess if the decoder did not converge."""
    converged: bool
    """Whether all n bits were decided and satisfy every parity check."""
    iterations: int
    """Passes over all checks; 0 if the LLRs' signs were a codeword already, or if all LLRs were 0."""


class Code:
    """An LDPC code with k information bits in n. Get one from `dvbs2`, `from_file` or `from_matrix`.

    The attributes `k` and `n` hold those two numbers.
    """

    def __init__(self, rate: str, frame: str) -> None:
        self.rate = rate
        """k/n, or for DVB-S2 the standard's name for the rate, which for most short frames is not k/n."""
        self.frame = frame
        self.n, self.k, table = read_table(frame, rate)
        self._graph = build_graph(self.n, self.k, table)

    def __repr__(self) -> str:
        return f"dvbs2({self.rate!r}, frame={self.frame!r})"

    @property
    def information_positions(self) -> NDArray[np.int64]:
        """Where a codeword holds its k information bits, in rising order. For DVB-S2 they come first."""
        return np.arange(self.k)

    def encode(self, bits: ArrayLike) -> NDArray[np.uint8]:
        """The codeword: the k bits at `information_positions`, and n − k parity bits."""
        return self._encode(as_bits(bits, self.k, "the LDPC encoder"))

    def decode(self, llr: ArrayLike, max_iterations: int = DEFAULT_ITERATIONS) -> Decoded:
        """Decode n values of ln(P0/P1). They may be infinite, or 0 for an erased bit, but not NaN."""
        is_whole = isinstance(max_iterations, numbers.Integral) and not isinstance(max_iterations, bool)
        if not is_whole or not 0 <= max_iterations <= MAX_ITERATIONS:
            raise ValueError(
                f"max_iterations must be a whole number from 0 to {MAX_ITERATIONS}, not {max_iterations!r}"
            )
        values = as_llrs(llr, self.n)
        if values[0] == 0 and not values.any():  # a lost frame: no iteration would change it
            return Decoded(np.zeros(self.k, np.uint8), converged=False, iterations=0)
        return self._decode(values, int(max_iterations))

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.concatenate([bits, encoder.parity_of(bits, self._graph)])

    def _decode(self, llr: NDArray[np.float32], max_iterations: int) -> Decoded:
        return Decoded(*decoder.decode(llr, self._graph, max_iterations))


def dvbs2(rate: str | float | Fraction, frame: str = "normal") -> Code:
    """The code of this rate (see `parse_rate`) for the "normal" (n = 64,800) or "short" (16,200) frame.

    >>> dvbs2(0.5, "short").k
    7200
    """
    name, size = parse_rate(rate), str(frame).strip().lower()
    if size not in ("normal", "short"):
        raise ValueError(f"frame must be 'normal' or 'short', not {frame!r}")
    if (name, size) == ("9/10", "short"):
        raise ValueError("DVB-S2 has no short frame at rate 9/10; the highest is 8/9")
    return _cached_code(name, size)


_cached_code = functools.cache(Code)
