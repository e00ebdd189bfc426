"""Least squares that is fed a frame at a time, and forgets."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Single-precision sums are this exact, and a term that the data hardly tells from others stays small.
_RIDGE = 1e-5


@dataclass(frozen=True)
class Moments:
    """The sums X·Xᵀ and X·Yᵀ of terms X and targets Y, which have a column for each observation.

    >>> Moments.of(np.array([[1.0, 2.0]]), np.array([[3.0, 6.0]])).weights().round(3)
    array([[3.]])
    """

    gram: Floats
    cross: Floats

    @classmethod
    def of(cls, terms: NDArray[Any], targets: Floats) -> "Moments":
        return cls((terms @ terms.T).astype(float), (terms @ targets.T.astype(terms.dtype)).astype(float))

    def after(self, earlier: "Moments", kept: float = 1.0) -> "Moments":
        """These, and a share of the earlier ones."""
        return Moments(self.gram + kept * earlier.gram, self.cross + kept * earlier.cross)

    def weights(self) -> Floats:
        """The W that makes W·X nearest to Y."""
        ridge = np.diag(_RIDGE * np.diag(self.gram) + 1e-30)
        return np.asarray(np.linalg.solve(self.gram + ridge, self.cross).T, float)


def without_line(rows: NDArray[Any], places: NDArray[Any]) -> NDArray[Any]:
    """Each row less the straight line over `places` that fits it best.

    >>> without_line(np.array([[1.0, 5.0, 3.0]]), np.arange(3)).round(6).tolist()
    [[-1.0, 2.0, -1.0]]
    """
    basis = np.stack([np.ones(len(places)), places - places.mean()])
    basis = (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(rows.dtype)
    return np.asarray(rows - (rows @ basis.T) @ basis)
