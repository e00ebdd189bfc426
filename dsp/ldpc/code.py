"""One code, as its users see it."""

import functools
import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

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
    """What the decoder made of one frame. For a batch, each member is an array with its leading axes."""

    bits: NDArray[np.uint8]
    """The k information bits; the best guess if the decoder did not converge."""
    converged: bool | NDArray[np.bool_]
    """Whether all n bits were decided and satisfy every parity check."""
    iterations: int | NDArray[np.int64]
    """Passes over all checks; 0 if the LLRs' signs were a codeword already, or if all LLRs were 0."""
    llrs: NDArray[np.float32] | None = None
    """With `soft`, what it believes of all n bits. Less the input, clipped at ±10, they are extrinsic."""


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
        """The codeword: the k bits at `information_positions`, and n − k parity bits. Rows are a batch."""
        if _is_batch(bits := np.asarray(bits), self.k):
            return _stacked([self.encode(row) for row in bits.reshape(-1, self.k)], bits, np.uint8, self.n)
        return self._encode(as_bits(bits, self.k, "the LDPC encoder"))

    def decode(
        self, llr: ArrayLike, max_iterations: int = DEFAULT_ITERATIONS, *, soft: bool = False
    ) -> Decoded:
        """Decode n values of ln(P0/P1), or each row of a batch. They may be infinite, or 0, but not NaN.

        With `soft` the result has `llrs`, and the decoder makes all its iterations even once it has
        converged, so that their sizes do not depend on when that was.

        >>> found = dvbs2("1/2", "short").decode(np.full((3, 16200), 2.0), max_iterations=1, soft=True)
        >>> found.converged.tolist(), found.llrs.shape, bool(found.llrs.min() > 2)
        ([True, True, True], (3, 16200), True)
        """
        is_whole = isinstance(max_iterations, numbers.Integral) and not isinstance(max_iterations, bool)
        if not is_whole or not 0 <= max_iterations <= MAX_ITERATIONS:
            raise ValueError(
                f"max_iterations must be a whole number from 0 to {MAX_ITERATIONS}, not {max_iterations!r}"
            )
        if _is_batch(llr := np.asarray(llr), self.n):
            return self._decode_batch(llr, max_iterations, soft)
        values = as_llrs(llr, self.n)
        if values[0] == 0 and not values.any():  # a lost frame: no iteration would change it
            return Decoded(np.zeros(self.k, np.uint8), False, 0, np.zeros_like(values) if soft else None)
        return self._decode(values, int(max_iterations), soft)

    def _decode_batch(self, llr: NDArray[Any], max_iterations: int, soft: bool) -> Decoded:
        found: list[Decoded] = []
        try:
            found.extend(self.decode(row, max_iterations, soft=soft) for row in llr.reshape(-1, self.n))
        except ValueError as error:
            raise type(error)(f"frame {len(found)} of the batch: {error}") from None
        return Decoded(
            _stacked([each.bits for each in found], llr, np.uint8, self.k),
            _stacked([each.converged for each in found], llr, np.bool_),
            _stacked([each.iterations for each in found], llr, np.int64),
            _stacked([each.llrs for each in found], llr, np.float32, self.n) if soft else None,
        )

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return np.concatenate([bits, encoder.parity_of(bits, self._graph)])

    def _decode(self, llr: NDArray[np.float32], max_iterations: int, soft: bool) -> Decoded:
        decode = decoder.decode_softly if soft else decoder.decode
        return Decoded(*decode(llr, self._graph, max_iterations))


def _is_batch(values: NDArray[Any], length: int) -> bool:
    return values.ndim > 1 and values.shape[-1] == length


def _stacked(results: list[Any], batch: NDArray[Any], dtype: type[Any], *each: int) -> NDArray[Any]:
    return np.array(results, dtype).reshape(*batch.shape[:-1], *each)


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
