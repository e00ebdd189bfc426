"""From a frame's measured spectra to estimates of what was sent, learned from that frame alone.

Noise that moves an eigenvalue also changes how its b turns from there on, and how it pushes its neighbours.
So the errors of all eigenvalues, which the receiver sees, foretell most of the error in each ln b.
"""

from typing import NamedTuple

import numpy as np

from ...nft.bound_states import BoundStates, Complexes
from ...receiver import ridge
from ...receiver.smoothing import from_neighbours
from . import carrier
from .alphabet import Floats, as_rows, wrapped
from .frame import Frame
from .regression import eigenvalue_shifts, interactions, regression, with_ramp

_MOST_ROUNDS = 6
_SETTLED = 0.93  # of the variance that the round before left
# Decisions that are firmer than the noise warrants learn in fewer rounds.
_FIRM = 0.5
_BURSTS_PER_TERM = 10
_LEAST_VARIANCE = 1e-6
# A burst with so little trust is ruined. Noise does that to a few.
_RUINED, _MOST_RUINED = 0.01, 0.02
# From burst to burst, in steps of the coarsest phases. Beyond it the carrier slips.
_MOST_WANDER = 0.25


class Estimate(NamedTuple):
    rows: Floats
    variances: Floats
    """Of the error in each value."""
    damage: str | None = None
    """What shows that the lock did not hold through the frame."""


def equalise(spectra: BoundStates, frame: Frame, use_eigenvalues: bool = True) -> Estimate:
    """Start from the pilots, then learn from soft decisions on all bursts."""
    shifts, trust = eigenvalue_shifts(spectra.eigenvalues)
    learner = _Learner(spectra.log_b, shifts * use_eigenvalues, trust, frame)
    learner.find_carrier()
    learner.learn(_FIRM)
    # While the errors were still large, the carrier may have slipped by a whole step of phase.
    learner.find_carrier()
    learner.add_interactions()
    for _ in range(_MOST_ROUNDS):
        before = learner.variances.mean()
        learner.learn(_FIRM)
        if learner.variances.mean() > _SETTLED * before:
            break
    learner.learn(1.0)
    return learner.estimate()


class _Learner:
    """What was measured is what was sent, plus a fitted error, the lasers' phase, and noise."""

    def __init__(self, log_b: Complexes, shifts: Complexes, trust: Floats, frame: Frame) -> None:
        self._frame, self._trust, self._shifts = frame, trust, as_rows(shifts)
        self._phases = np.arange(2 * log_b.shape[1]) >= log_b.shape[1]
        own, variances, _ = _less_own_shifts(log_b, shifts, trust, frame)
        self._rows = self._measured = own - self._fit_to_pilots(own)
        self._fitted = np.zeros_like(own)
        self._regression = regression(self._shifts, trust)
        self.variances = np.tile(variances / 2, 2)

    def find_carrier(self) -> None:
        self._rows, phases = self._measured - self._fitted, self._phases
        added, self.variances[phases], self._wander = carrier.acquire(
            self._rows[:, phases], self._frame, self.variances[phases], self._trust
        )
        self._rows[:, phases] -= added

    def add_interactions(self) -> None:
        terms = np.hstack([self._shifts, interactions(self._rows - self._residuals(_FIRM)[0])])
        if len(terms) >= _BURSTS_PER_TERM * terms.shape[1]:
            self._regression = regression(terms, self._trust)

    def learn(self, softness: float) -> None:
        """No value takes part in its own correction, so a wrong decision cannot confirm itself."""
        residuals, doubts = self._residuals(softness)
        decided = self._rows - residuals
        errors, phases = self._measured - decided, self._phases
        common = np.average((errors - self._fitted)[:, phases], axis=1, weights=1 / self.variances[phases])
        errors -= np.outer(from_neighbours(common, self._trust), phases)
        self._fitted = self._regression.from_others(errors)
        errors -= self._fitted
        # What is left is correlated within a burst, so each value learns from the others' decisions.
        precision = np.linalg.inv(_covariance(errors, doubts, self._trust))
        self.variances = 1 / np.diag(precision)
        self._rows = decided + errors @ precision * self.variances

    def estimate(self) -> Estimate:
        variances = self.variances / self._trust[:, None]
        # Decisions flatter the errors once many of them are wrong. The pilots do not.
        excess = np.mean(self._pilot_errors() ** 2 / variances[self._frame.known], axis=0)
        variances *= np.maximum(excess.reshape(2, -1).mean(1), 1)[1 * self._phases]
        return Estimate(self._rows, variances, self._damage())

    def _damage(self) -> str | None:
        bursts, counts = self._frame.bursts, self._frame.alphabet.phase_counts
        if (ruined := np.count_nonzero(self._trust < _RUINED)) > _MOST_RUINED * bursts + 1:
            return f"the eigenvalues of {ruined} of its {bursts} bursts are far from the others'"
        if self._wander > (_MOST_WANDER * 2 * np.pi / counts.min()) ** 2:
            return "the carrier's phase moves too fast between its pilots to be followed"
        return None

    def _residuals(self, softness: float) -> tuple[Floats, Floats]:
        variances = softness * self.variances / self._trust[:, None]
        residuals, doubts = self._frame.alphabet.errors(self._rows, variances)
        residuals[self._frame.known], doubts[self._frame.known] = self._pilot_errors(), 0
        return residuals, doubts

    def _pilot_errors(self) -> Floats:
        errors = self._rows[self._frame.known] - self._frame.pilots
        return np.where(self._phases, wrapped(errors), errors)

    def _fit_to_pilots(self, rows: Floats) -> Floats:
        """The errors that follow from all eigenvalues' shifts, but for what all phases have in common."""
        known, trust = self._frame.known, self._trust[self._frame.known]
        errors = rows[known] - self._frame.pilots
        errors[:, self._phases] = carrier.split(errors[:, self._phases], trust)[2]
        terms = with_ramp(self._shifts)
        return np.asarray(terms @ ridge.fit(terms[known], errors, [1e-9] + [1] * (terms.shape[1] - 1), trust))


def _less_own_shifts(log_b: Complexes, shifts: Complexes, trust: Floats, frame: Frame) -> Estimate:
    """The rows of ln b − c·δλ − offset, and the variances of their magnitudes.

    The pilots' magnitudes, which the lasers leave alone, give both parts of each eigenvalue's own complex c.
    """
    log_b, known = log_b.copy(), frame.known
    variances, weights = np.empty(log_b.shape[1]), trust[known]
    for k, shift in enumerate(shifts.T):
        terms = np.column_stack([np.ones(len(weights)), shift[known].real, -shift[known].imag])
        errors = log_b[known, k].real - frame.pilots[:, k]
        fit = ridge.fit(terms, errors, [1e-9, 0.1, 0.1], weights)
        log_b[:, k] -= fit[0] + complex(*fit[1:]) * shift
        variances[k] = weights @ (errors - terms @ fit) ** 2 / (len(weights) - 3)
    return Estimate(as_rows(log_b), variances + _LEAST_VARIANCE)


def _covariance(errors: Floats, doubts: Floats, trust: Floats) -> Floats:
    """Drawn toward its diagonal, the more so the fewer bursts there are."""
    bursts, columns = errors.shape
    products = (errors.T * trust) @ errors / bursts
    share = bursts / (bursts + 4 * columns)
    diagonal = (1 - share) * np.diag(products) + trust @ doubts / bursts + _LEAST_VARIANCE
    return np.asarray(share * products + np.diag(diagonal))
