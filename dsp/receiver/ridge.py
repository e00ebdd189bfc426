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


class LeaveOneOut:
    """A real `fit` in which no observation takes part in its own correction.

    >>> LeaveOneOut(np.ones((3, 1))).from_others(np.array([[0.0], [2.0], [4.0]])).ravel().round(6)
    array([3., 2., 1.])
    """

    def __init__(self, terms: NDArray[np.float64], ridge: ArrayLike = 0.0, trust: ArrayLike = 1.0) -> None:
        self._terms, weighted = terms, terms.T * np.asarray(trust)
        self._solver = solve(weighted @ terms, np.eye(terms.shape[1]), ridge) @ weighted
        self._leverage = np.einsum("nk,kn->n", terms, self._solver).clip(max=0.99)[:, None]

    def from_others(self, values: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each row as a fit to all other rows gives it."""
        residuals = values - self._terms @ (self._solver @ values)
        return np.asarray(values - residuals / (1 - self._leverage))


def without_line(rows: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    """Each row less the straight line over `places` that fits it best.

    >>> without_line(np.array([[1.0, 5.0, 3.0]]), np.arange(3)).round(6).tolist()
    [[-1.0, 2.0, -1.0]]
    """
    basis = np.stack([np.ones(len(places)), places - places.mean()])
    basis = (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(rows.dtype)
    return np.asarray(rows - (rows @ basis.T) @ basis)
