"""Least squares with a ridge, which keeps small what the data hardly tell."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def solve(gram: NDArray[Any], cross: NDArray[Any], ridge: ArrayLike = 0.0) -> NDArray[Any]:
    """(gram + diag(ridge))⁻¹·cross. The ridge is one number, or one for each term."""
    return np.asarray(np.linalg.solve(gram + np.diag(np.broadcast_to(ridge, len(gram))), cross))


def fit(
    terms: NDArray[Any], values: NDArray[Any], ridge: ArrayLike = 0.0, trust: ArrayLike = 1.0
) -> NDArray[Any]:
    """The w that minimises Σ trust·|values − terms·w|² + Σ ridge·|w|², with a row for each observation.

    >>> fit(np.array([[1.0], [2.0]]), np.array([3.0, 6.0]), ridge=2.5)
    array([2.])
    """
    weighted = terms.conj().T * trust
    return solve(weighted @ terms, weighted @ values, ridge)


@dataclass(frozen=True)
class Moments:
    """A real fit that is fed a frame at a time, and forgets.

    These are the sums X·Xᵀ and X·Yᵀ of terms X and targets Y, which have a column for each observation.

    >>> Moments.of(np.array([[1.0, 2.0]]), np.array([[3.0, 6.0]])).weights().round(3)
    array([[3.]])
    """

    gram: NDArray[np.float64]
    cross: NDArray[np.float64]

    @classmethod
    def of(cls, terms: NDArray[Any], targets: NDArray[np.float64]) -> "Moments":
        return cls((terms @ terms.T).astype(float), (terms @ targets.T.astype(terms.dtype)).astype(float))

    def after(self, earlier: "Moments", kept: float = 1.0) -> "Moments":
        """These, and a share of the earlier ones."""
        return Moments(self.gram + kept * earlier.gram, self.cross + kept * earlier.cross)

    def weights(self, share: float = 1e-5) -> NDArray[np.float64]:
        """The W that makes W·X nearest to Y. The ridge is this share of each term's own sum.

        The default is as exact as sums in single precision are.
        """
        return solve(self.gram, self.cross, share * np.diag(self.gram) + 1e-30).T
