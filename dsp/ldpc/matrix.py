"""Any binary LDPC code, from its parity-check matrix."""

import warnings
from fractions import Fraction
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import serial
from .code import Code, Decoded
from .elimination import Elimination
from .ones import Ones


class NoFreeBits(ValueError):
    """Only the word of zeros passes the checks."""


class SparseMatrix(Protocol):
    """Any of SciPy's sparse arrays and matrices."""

    def tocoo(self, copy: bool = ...) -> object: ...


class MatrixCode(Code):
    """The words c with H·c = 0 (mod 2), where bit i of a codeword belongs to column i of H."""

    def __init__(self, ones: Ones) -> None:
        checks = ones.checks
        if not checks:
            raise ValueError("the parity-check matrix has no ones, so it checks nothing")
        encoder = Elimination(ones, checks)
        k = len(encoder.information)
        if not k:
            raise NoFreeBits(f"the matrix's {checks} checks leave none of its {ones.n} bits free")
        if ones.n - k < checks and encoder.information[-1] >= k:
            # Only now is it known how many checks are redundant, and so where the parity bits should begin.
            encoder = Elimination(ones, ones.n - k)
        self.n, self.k, self.ones, self._encoder = ones.n, k, ones, encoder
        self.rate, self.frame = str(Fraction(k, ones.n)), "custom"

    def __repr__(self) -> str:
        return f"<LDPC code with n={self.n}, k={self.k} and {self.ones.checks} checks>"

    @property
    def information_positions(self) -> NDArray[np.int64]:
        return self._encoder.information.copy()

    @property
    def has_few_free_bits(self) -> bool:
        """As when the matrix is transposed, which leaves a free bit only for each redundant check."""
        return 4 * self.k < self.n

    def information_first(self, copies: int = 1) -> "MatrixCode":
        """Some codewords as one: the information bits of each in turn, then the other bits of each."""
        n, k, checks = self.n, self.k, self.ones.checks
        information = self.information_positions
        if copies == 1 and information[-1] < k:
            return self
        place = np.argsort(np.concatenate([information, np.setdiff1d(np.arange(n), information)]))
        bits, copy = place[self.ones.bits], np.arange(copies)[:, None]
        columns = np.where(bits < k, copy * k + bits, copies * k + copy * (n - k) + bits - k)
        return MatrixCode(Ones.at((copy * checks + self.ones.rows).ravel(), columns.ravel(), copies * n))

    def _encode(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._encoder.encode(bits)

    def _decode(self, llr: NDArray[np.float32], max_iterations: int, soft: bool) -> Decoded:
        ratios, converged, iterations = serial.decode(llr, self.ones, max_iterations, stops_early=not soft)
        bits = (ratios[self._encoder.information] < 1).astype(np.uint8)
        return Decoded(bits, converged, iterations, np.log(ratios).astype(np.float32) if soft else None)


def from_matrix(matrix: ArrayLike | SparseMatrix) -> Code:
    """The code of the words c with H·c = 0 (mod 2), for a dense or sparse matrix H of zeros and ones.

    k = n − rank(H), so checks may be redundant. Codewords keep the order of H's columns. They begin with the
    information bits if the last n − k columns are independent; `information_positions` says where they are.

    >>> hamming = from_matrix([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
    >>> hamming.encode([1, 0, 0, 0]).tolist()
    [1, 0, 0, 0, 1, 1, 0]
    >>> hamming.decode([0.5, 4, 4, 4, -4, -4, 4]).bits.tolist()
    [1, 0, 0, 0]
    """
    ones = Ones.of_matrix(matrix)
    hint = "; is it transposed? It needs a column for each bit" if ones.checks > ones.n else ""
    try:
        code = MatrixCode(ones)
    except NoFreeBits as error:
        raise ValueError(f"{error}{hint}") from None
    if hint and code.has_few_free_bits:
        warnings.warn(
            f"the matrix's checks leave only {code.k} of its {code.n} bits free{hint}", stacklevel=2
        )
    return code
