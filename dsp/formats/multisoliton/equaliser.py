"""From a frame's measured spectra to estimates of what was sent, learned from that frame alone.

Noise that moves an eigenvalue also changes how its b turns from there on, and how it pushes its neighbours.
So the errors of all eigenvalues, which the receiver sees, foretell most of the error in each ln b.
"""

from typing import NamedTuple

import numpy as np

from ...nft.bound_states import BoundStates, Complexes
from . import carrier
from .alphabet import Floats, as_rows, wrapped
from .frame import Frame

_ROUNDS = 3
_LEAST_VARIANCE = 1e-6
# As if so many more bursts had agreed with the first guess. That matters in very short frames.
_PRIOR_BURSTS = 4.0


class Estimate(NamedTuple):
    rows: Floats
    variances: Floats
    """Of the error in each value."""


def equalise(spectra: BoundStates, frame: Frame, use_eigenvalues: bool = True) -> Estimate:
    """Start from the pilots, then learn from soft decisions on all bursts."""
    known, count = frame.known, spectra.log_b.shape[1]
    shifts, trust = _shifts(spectra)
    if not use_eigenvalues:
        shifts = np.zeros_like(shifts)
    measured, variances = _first_guess(spectra, shifts, frame, trust)
    added, phase_variances = carrier.acquire(measured[:, count:], frame, variances, trust)
    rows = measured - np.hstack([np.zeros_like(added), added])
    variances = np.concatenate([variances, phase_variances])

    regression = _Regression(as_rows(shifts), trust)
    fitted = np.zeros_like(rows)
    for _ in range(_ROUNDS):
        residuals, doubts = frame.alphabet.errors(rows, variances / trust[:, None])
        residuals[known], doubts[known] = _pilot_errors(rows, frame), 0
        errors = measured - rows + residuals
        # No burst takes part in its own correction, so a wrong decision cannot confirm itself.
        common = np.average((errors - fitted)[:, count:], axis=1, weights=1 / variances[count:])
        lasers = np.outer(carrier.from_neighbours(common, trust), np.arange(2 * count) >= count)
        fitted = regression.from_others(errors - lasers)
        left = errors - lasers - fitted
        # What is left is correlated within a burst, so each value learns from the others' decisions.
        precision = np.linalg.inv(_covariance(left, doubts, trust))
        variances = 1 / np.diag(precision)
        rows = measured - errors + left @ precision * variances

    # Decisions flatter the errors once many of them are wrong. The pilots do not.
    excess = np.mean(_pilot_errors(rows, frame) ** 2 * trust[known, None] / variances, axis=0)
    variances *= np.repeat(np.maximum(excess.reshape(2, count).mean(axis=1), 1), count)
    return Estimate(rows, variances / trust[:, None])


def _shifts(spectra: BoundStates) -> tuple[Complexes, Floats]:
    """The eigenvalues' errors in units of their spread, and each burst's weight, which large ones lower."""
    shifts = as_rows(spectra.eigenvalues)
    shifts -= np.median(shifts, axis=0)
    spread = 1.48 * np.median(np.abs(shifts), axis=0) + 1e-4
    trust = 1 / (1 + np.minimum(np.mean((shifts / spread) ** 2, axis=1) / 5, 1e3) ** 2)
    real, imaginary = np.hsplit(shifts, 2)
    return (real + 1j * imaginary) / np.hypot(*spread.reshape(2, -1)), trust


def _first_guess(
    spectra: BoundStates, shifts: Complexes, frame: Frame, trust: Floats
) -> tuple[Floats, Floats]:
    """The rows of ln b − c·δλ − offset, and the variances of their magnitudes.

    The pilots' magnitudes, which the lasers leave alone, give both parts of each eigenvalue's own complex c.
    """
    log_b, known = spectra.log_b.copy(), frame.known
    variances, weights = np.empty(log_b.shape[1]), trust[known]
    for k, shift in enumerate(shifts.T):
        terms = np.column_stack([np.ones(len(weights)), shift[known].real, -shift[known].imag])
        errors = log_b[known, k].real - frame.pilots[:, k]
        normal = (terms.T * weights) @ terms + np.diag([0, 0.1, 0.1])
        fit = np.linalg.solve(normal, (terms.T * weights) @ errors)
        log_b[:, k] -= fit[0] + complex(*fit[1:]) * shift
        variances[k] = weights @ (errors - terms @ fit) ** 2 / (len(weights) - 3)
    return as_rows(log_b), variances + _LEAST_VARIANCE


def _pilot_errors(rows: Floats, frame: Frame) -> Floats:
    magnitudes, phases = np.hsplit(rows[frame.known] - frame.pilots, 2)
    return np.hstack([magnitudes, wrapped(phases)])


def _covariance(errors: Floats, doubts: Floats, trust: Floats) -> Floats:
    """Drawn toward its diagonal, the more so the fewer bursts there are."""
    bursts, columns = errors.shape
    products = (errors.T * trust) @ errors / bursts
    share = bursts / (bursts + 4 * columns)
    diagonal = (1 - share) * np.diag(products) + trust @ doubts / bursts + _LEAST_VARIANCE
    return np.asarray(share * products + np.diag(diagonal))


class _Regression:
    """Weighted least squares on the eigenvalues' errors, a constant, and a ramp for what the clock left."""

    def __init__(self, shifts: Floats, trust: Floats) -> None:
        self._terms = np.column_stack([np.ones(len(shifts)), np.linspace(-1, 1, len(shifts)), shifts])
        ridge = np.diag([1e-9] + [_PRIOR_BURSTS] * (1 + shifts.shape[1]))
        weighted = self._terms.T * trust
        self._solver = np.linalg.solve(weighted @ self._terms + ridge, weighted)
        self._leverage = np.einsum("nk,kn->n", self._terms, self._solver).clip(max=0.99)[:, None]

    def from_others(self, values: Floats) -> Floats:
        """Each row as a fit to all other rows gives it."""
        residuals = values - self._terms @ (self._solver @ values)
        return np.asarray(values - residuals / (1 - self._leverage))
