"""Where the levels lie and how wide they are, learned from received eigenvalues and the known composition.

The noise on √λ is close to Gaussian, so the eigenvalues' roots are a mixture of Gaussians whose weights both
ends know. Expectation-maximisation (EM) fits their means and spreads to a histogram.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

MEMORY_PULSES = 30_000
"""What was seen this many pulses ago counts 1/e as much as the present."""
# Roots are in units of the top level's.
_BINS, _HIGHEST_ROOT = 1024, 1.4
_ROOTS = (np.arange(_BINS) + 0.5) * _HIGHEST_ROOT / _BINS
_LEAST_SPREAD, _HARMLESS_SPREAD = 0.001, 0.0025
_LEAST_OUTLIERS = 1e-5
# A smooth curve through all levels counts as so many pulses on each.
_MEAN_PRIOR, _SPREAD_PRIOR = 20, 100
# In nats per pulse. A shift by a third of a spread costs 0.05.
_CONVERGED, _CHANGED = 2e-5, 0.02
_MOST_STEPS = 60
# The detector leaves the roots' scale wandering by about this share.
_WANDER, _STRETCH_SLOTS = 0.002, 1024
# While frames fit, the fit is repeated each time the pulses have doubled, and at the latest after so many.
_MOST_UNFITTED = 150_000


class Mixture(NamedTuple):
    """One entry for each level in use, other than the empty slot."""

    means: Array
    variances: Array
    outliers: float = _LEAST_OUTLIERS

    @classmethod
    def of_bessel(cls, levels: Array, sigma2: Array, top_level: float) -> "Mixture":
        variances = sigma2 / 4 / top_level
        return cls(np.sqrt(levels / top_level + 3 * variances), np.maximum(variances, _LEAST_SPREAD**2))

    def bessel(self, top_level: float) -> tuple[Array, Array]:
        """λ and σ² of the Bessel density with these means and spreads."""
        levels = np.maximum(self.means**2 - 3 * self.variances, 1e-4)
        return levels * top_level, 4 * self.variances * top_level


class LevelLearner:
    """Follows the levels from frame to frame. It starts anew whenever a frame does not fit what it knows.

    `levels` are the eigenvalues that are sent, rising and above 0, and `counts` says how often each is.
    """

    def __init__(self, levels: Array, counts: Array) -> None:
        self._top = float(levels[-1])
        self._nominal = np.sqrt(levels / self._top)
        self._weights = counts / counts.sum()
        self._terms = (self._nominal[:, None] - self._weights @ self._nominal) ** np.arange(3)
        self.mixture = Mixture(self._nominal, np.full(len(counts), 0.01**2))
        self._histogram = np.zeros(_BINS)
        self._log_density = np.zeros(_BINS)
        # For each bin: the log density's slope and curvature against the logarithm of the roots' scale.
        self._pulls = np.zeros((2, _BINS))
        self._expected = 0.0  # the mean log density of what was fitted
        self._fitted = self._unfitted = 0  # pulses since the last new start

    @property
    def bessel(self) -> tuple[Array, Array]:
        return self.mixture.bessel(self._top)

    def learn(self, eigenvalues: NDArray[np.floating]) -> bool:
        """Take one frame's Im λ, of which those that are 0 or NaN are left out. True if the fit has moved."""
        bins = self._bins(eigenvalues.compress(eigenvalues > 0))
        frame, count, known = np.bincount(bins, minlength=_BINS), len(bins), self._histogram.sum()
        if not count:
            return False
        if not known or abs(frame @ self._log_density / count - self._expected) > _CHANGED + _chance(
            min(count, known)
        ):
            self._histogram = frame.astype(np.float64)
            self._fitted, self._unfitted, starts = 0, count, self._starts()
        else:
            self._histogram = self._histogram * math.exp(-count / MEMORY_PULSES) + frame
            self._unfitted += count
            if self._unfitted < min(self._fitted, _MOST_UNFITTED):
                return False
            starts = [self.mixture]
        self._expected, self.mixture = max(map(self._fit, starts), key=lambda fit: fit[0])
        joint, density = self._joint(_ROOTS, self.mixture)
        self._log_density = np.log(density)
        means, variances, _ = self.mixture
        pulls = (joint * (_ROOTS[:, None] - means)) @ (means / variances)
        self._pulls = np.stack([pulls, joint @ (means**2 / variances)]) / density
        self._pulls[:, 0] = 0  # empty slots
        self._fitted, self._unfitted = self._fitted + self._unfitted, 0
        return True

    def steadied(self, eigenvalues: NDArray[np.float32]) -> NDArray[np.float32]:
        """One frame's Im λ, with what is left of a wandering gain taken out, a stretch of slots at a time."""
        starts = np.arange(0, len(eigenvalues), _STRETCH_SLOTS)
        sums = np.add.reduceat(self._pulls.take(self._bins(eigenvalues), axis=1), starts, axis=1)
        slope, curvature = (np.convolve(row, [0.5, 1, 0.5])[1:-1] for row in sums)
        scales = np.exp(-2 * slope / (curvature + _WANDER**-2)).astype(np.float32)
        return np.asarray(eigenvalues * scales.repeat(_STRETCH_SLOTS)[: len(eigenvalues)])

    def misfit(self, levels: Array, sigma2: Array) -> str | None:
        """How what has arrived differs from a density with these λ and σ², if it clearly does."""
        theirs, ours = Mixture.of_bessel(levels, sigma2, self._top), self.mixture
        count = self._histogram.sum()
        # Spreads too small to cause an error count as equal.
        fitted, given = (
            np.log(
                self._joint(
                    _ROOTS,
                    Mixture(each.means, np.maximum(each.variances, _HARMLESS_SPREAD**2), ours.outliers),
                )[1]
            )
            for each in (ours, theirs)
        )
        if self._histogram @ (fitted - given) / count < 2 * _CHANGED + 40 / count:
            return None
        shift = float(self._weights @ ours.means**2 / (self._weights @ theirs.means**2)) - 1
        widening = math.sqrt(self._weights @ ours.variances / (self._weights @ theirs.variances))
        return (
            f"the eigenvalues lie {abs(shift):.1%} {'higher' if shift > 0 else 'lower'} than it expects, "
            f"and spread {widening:.2f} times as wide"
        )

    def _bins(self, eigenvalues: NDArray[np.floating]) -> NDArray[np.intp]:
        roots = np.sqrt(np.fmin(np.fmax(eigenvalues, 0), self._top * _ROOTS[-1] ** 2))
        return np.asarray(roots * (_BINS / _HIGHEST_ROOT / math.sqrt(self._top)), np.intp)

    def _starts(self) -> list[Mixture]:
        """Each level at its own quantile; and, since few pulses make that unsure, all at one scale."""
        shares = np.cumsum(self._histogram) / self._histogram.sum()
        quantiles = _ROOTS[np.searchsorted(shares, np.cumsum(self._weights) - self._weights / 2)]
        scaled = self._nominal * (self._weights @ quantiles) / (self._weights @ self._nominal)
        gap = 1 - self._nominal[-2] if len(scaled) > 1 else 1.0
        variances = np.full(len(scaled), min(gap / 3, 0.03) ** 2)
        return [Mixture(means, variances, 1e-3) for means in (quantiles, scaled)]

    def _joint(self, roots: Array, mixture: Mixture) -> tuple[Array, Array]:
        """The density of each root with each level, and of each root."""
        means, variances, outliers = mixture
        exponents = np.maximum((roots[:, None] - means) ** 2 * (-0.5 / variances), -60)
        joint = np.exp(exponents) * ((1 - outliers) * self._weights / np.sqrt(math.tau * variances))
        return joint, joint.sum(axis=1) + outliers / _HIGHEST_ROOT

    def _fit(self, mixture: Mixture) -> tuple[float, Mixture]:
        """EM from this start. Gives the mean log density too."""
        filled = np.flatnonzero(self._histogram > 1e-3)
        roots, counts = _ROOTS[filled], self._histogram[filled]
        powers, score = roots ** np.arange(3)[:, None], -math.inf
        for _ in range(_MOST_STEPS):
            joint, density = self._joint(roots, mixture)
            last, score = score, float(counts @ np.log(density) / counts.sum())
            if abs(score - last) < _CONVERGED:
                break
            shares, sums, squares = (powers * (counts / density)) @ joint
            scales = self._smooth(sums / self._nominal, shares, self._terms)
            means = (sums + _MEAN_PRIOR * scales * self._nominal) / (shares + _MEAN_PRIOR)
            scatter = squares - 2 * means * sums + means**2 * shares
            usual = np.maximum(
                self._smooth(scatter, shares, self._terms[:, :2]), scatter.sum() / counts.sum() / 2
            )
            variances = (scatter + _SPREAD_PRIOR * usual) / (shares + _SPREAD_PRIOR)
            outliers = float(np.clip(1 - shares.sum() / counts.sum(), _LEAST_OUTLIERS, 0.5))
            mixture = Mixture(means, np.maximum(variances, _LEAST_SPREAD**2), outliers)
        return score, mixture

    @staticmethod
    def _smooth(sums: Array, shares: Array, terms: Array) -> Array:
        """A polynomial through each level's mean, which is flat where too few pulses say otherwise."""
        ridge = np.diag([1e-9, 1e-2, 1e-3][: terms.shape[1]])
        return np.asarray(
            terms @ np.linalg.solve(terms.T @ (terms * shares[:, None]) + ridge, terms.T @ sums)
        )


def _chance(pulses: float) -> float:
    """How far the mean log density of so many pulses may stray for no reason."""
    return 4 / math.sqrt(pulses) + 20 / pulses
