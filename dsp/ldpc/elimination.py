"""An encoder for any parity-check matrix, by elimination that keeps the matrix sparse.

Most checks can be put in an order in which each settles one new parity bit. The few that are left over
form a small dense system for the remaining parity bits, the gap, as in Richardson and Urbanke's method.
Redundant checks vanish in that system.
"""

import heapq

import numpy as np
from numpy.typing import NDArray

from ..kernels.jit import kernel
from .ones import Indices, Ones

_MOST_DENSE_BITS = 2**33


class Elimination:
    """Chooses the parity bits, among the last `candidates` columns if it can, and computes them."""

    def __init__(self, ones: Ones, candidates: int) -> None:
        checks = [list(check) for check in dict.fromkeys(map(tuple, ones.lists()))]
        ordered, left_over = _triangulate(checks, ones.n, max(0, ones.n - candidates))
        if len(left_over) * ones.n > _MOST_DENSE_BITS:
            raise ValueError(
                f"the matrix leaves {len(left_over):,} checks on {ones.n:,} bits to dense elimination, which "
                "takes too much memory; remove redundant checks, or put a triangular parity part last"
            )
        self._ordered, self._left_over = Ones.of_lists(ordered, ones.n), Ones.of_lists(left_over, ones.n)
        self._words = -(-len(left_over) // 64)
        # Row i is an effect on the left-over checks whose first one is at i, then the gap bits that have it.
        self._basis = np.zeros((len(left_over), 2 * self._words), np.uint64)
        self._gap = self._choose_gap(_effects(ordered, left_over, ones.n))
        self.information = np.setdiff1d(np.arange(ones.n), [*self._gap, *(check[0] for check in ordered)])
        """The columns of the information bits, in rising order."""

    def encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        codeword = np.zeros(self._ordered.n, np.uint8)
        codeword[self.information] = bits
        _settle(codeword, self._ordered.starts, self._ordered.bits)
        if len(self._gap):
            failed = np.bitwise_xor.reduceat(codeword[self._left_over.bits], self._left_over.starts[:-1])
            vector = self._vector(np.packbits(failed, bitorder="little").tobytes())
            _reduce(vector, self._basis)
            gap_bytes = vector[self._words :].view(np.uint8)
            codeword[self._gap] = np.unpackbits(gap_bytes, count=len(self._gap), bitorder="little")
            _settle(codeword, self._ordered.starts, self._ordered.bits)
        return codeword

    def _choose_gap(self, effects: list[int]) -> Indices:
        """The last columns with independent effects."""
        gap: list[int] = []
        for column in reversed(range(len(effects))):
            if effects[column] and len(gap) < len(self._basis):
                marked = effects[column] | 1 << 64 * self._words + len(gap)
                vector = self._vector(marked.to_bytes(16 * self._words, "little"))
                if (first := _reduce(vector, self._basis)) >= 0:
                    self._basis[first] = vector
                    gap.append(column)
        return np.array(gap, np.int64)

    def _vector(self, packed: bytes) -> NDArray[np.uint64]:
        return np.frombuffer(bytearray(packed.ljust(16 * self._words, b"\0")), np.uint64)


def _triangulate(checks: list[list[int]], n: int, first: int) -> tuple[list[list[int]], list[list[int]]]:
    """Checks in an order in which each settles its first bit, a bit from `first` on; and the other checks."""
    open_bits = [{bit for bit in check if bit >= first} for check in checks]
    checks_of: list[list[int]] = [[] for _ in range(n)]
    for row, bits in enumerate(open_bits):
        for bit in bits:
            checks_of[bit].append(row)
    queue = sorted((len(bits), row) for row, bits in enumerate(open_bits))
    ordered: dict[int, list[int]] = {}
    while queue:
        row = heapq.heappop(queue)[1]
        if not (closing := sorted(open_bits[row])):
            continue
        # The check's other open bits are taken as known: they are gap bits or information bits.
        ordered[row] = [closing[-1], *(bit for bit in checks[row] if bit != closing[-1])]
        for bit in closing:
            for other in checks_of[bit]:
                open_bits[other].remove(bit)
                if open_bits[other]:
                    heapq.heappush(queue, (len(open_bits[other]), other))
    return list(ordered.values()), [check for row, check in enumerate(checks) if row not in ordered]


def _effects(ordered: list[list[int]], left_over: list[list[int]], n: int) -> list[int]:
    """For each bit that no check settles, a mask of the left-over checks that it flips in the end."""
    effects = [0] * n
    for row, check in enumerate(left_over):
        for bit in check:
            effects[bit] |= 1 << row
    for check in reversed(ordered):
        if effect := effects[check[0]]:
            for bit in check:
                effects[bit] ^= effect
    return effects


@kernel
def _settle(codeword: NDArray[np.uint8], starts: Indices, bits: Indices) -> None:
    for check in range(len(starts) - 1):
        total = 0
        for edge in range(starts[check] + 1, starts[check + 1]):
            total ^= codeword[bits[edge]]
        codeword[bits[starts[check]]] = total


@kernel
def _reduce(vector: NDArray[np.uint64], basis: NDArray[np.uint64]) -> int:
    """Cancel the vector's ones with rows of the basis. Return the first that has no row, or else −1."""
    for first in range(len(basis)):
        word, mask = first // 64, np.uint64(1) << np.uint64(first % 64)
        if vector[word] & mask:
            row = basis[first]
            if not row[word]:
                return first
            for i in range(len(vector)):
                vector[i] ^= row[i]
    return -1
