"""From a frame's measured spectra to estimates of what was sent, learned from that frame alone.

Noise that moves an eigenvalue also changes how its b turns from there on, and how it pushes its neighbours.
So the errors of all eigenvalues, which the receiver sees, foretell most of the error in each ln b.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...nft.bound_states import BoundStates, Complexes
from ...receiver import ridge
from ...receiver.smoothing import from_neighbours
from . import carrier
from .alphabet import Floats, as_log_b, as_rows, wrapped
from .frame import Frame
from .regression import eigenvalue_shifts, interactions, regression, with_ramp

_MOST_ROUNDS = 6
_SETTLED = 0.93  # of the variance that the round before left
# Decisions that are firmer than the noise warrants learn in fewer rounds.
_FIRM = 0.5
_BURSTS_PER_TERM = 10
_LEAST_VARIANCE = 1e-6
# After a first guess, the pilots may have little left to tell.
_PILOT_RIDGES: tuple[float, ...] = (1.0, 10.0, 100.0, 1e4)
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


def equalise(
    spectra: BoundStates, frame: Frame, use_eigenvalues: bool = True, coupling: Complexes | None = None
) -> Estimate:
    """Start from the pilots, then learn from soft decisions on all bursts.

    On two polarisations `spectra` holds ln c in the place of ln b. `coupling` is a first guess of how
    its errors follow the eigenvalues'.
    """
    shifts, trust = eigenvalue_shifts(spectra.eigenvalues)
    log_b, parts, ridges = spectra.log_b, as_rows(spectra.eigenvalues), _PILOT_RIDGES[:1]
    usual = np.median(parts, axis=0, keepdims=True)
    if use_eigenvalues and coupling is not None:
        log_b, ridges = (log_b.T - ((parts - usual) @ coupling).T).T, _PILOT_RIDGES
    log_b = _less_drift(log_b, as_log_b(usual)[0], trust, frame)
    learner = _Learner(log_b, shifts * use_eigenvalues, trust, frame, ridges)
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

    def __init__(
        self, log_b: Complexes, shifts: Complexes, trust: Floats, frame: Frame, ridges: Sequence[float]
    ) -> None:
        self._frame, self._trust, self._shifts = frame, trust, as_rows(shifts)
        self._phases = np.repeat([False, True], len(frame.alphabet.phase_counts))
        own, variances, _ = _less_own_shifts(log_b, shifts, trust, frame)
        self._rows = self._measured = own - self._fit_to_pilots(own, ridges)
        self._fitted = np.zeros_like(own)
        self._regression = regression(self._shifts, trust)
        self.variances = np.tile(variances / 2, 2 * frame.alphabet.columns)

    def find_carrier(self) -> None:
        self._rows, phases = self._measured - self._fitted, self._phases
        added, self.variances[phases], self._wander = carrier.acquire(
            self._rows[:, phases], self._frame, self.variances[phases], self._trust
        )
        self._rows[:, phases] -= added

    def add_interactions(self) -> None:
        decided = self._rows - self._residuals(_FIRM)[0]
        terms = np.hstack([self._shifts, interactions(decided, self._frame.alphabet.columns)])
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

    def _fit_to_pilots(self, rows: Floats, ridges: Sequence[float]) -> Floats:
        """The errors that follow from all eigenvalues' shifts, but for what all phases have in common."""
        known, trust = self._frame.known, self._trust[self._frame.known]
        errors, terms = _own_errors(rows[known], trust, self._frame), with_ramp(self._shifts)

        def misfit(each: list[float]) -> float:
            guesses = ridge.LeaveOneOut(terms[known], each, trust).from_others(errors)
            return float(np.sum(trust @ (errors - guesses) ** 2))

        best = min(([1e-9] + [each] * (terms.shape[1] - 1) for each in ridges), key=misfit)
        return np.asarray(terms @ ridge.fit(terms[known], errors, best, trust))


def _own_errors(pilots: Floats, trust: Floats, frame: Frame) -> Floats:
    """The errors in the rows of the known bursts, without what their phases have in common."""
    magnitudes, phases = np.hsplit(pilots - frame.pilots, 2)
    return np.hstack([magnitudes, carrier.split(phases, trust)[2]])


def _less_drift(log_b: Complexes, eigenvalues: Complexes, trust: Floats, frame: Frame) -> Complexes:
    """Without what is left of the clock's error, which delays all solitons alike: by τ, which adds −2iλτ."""
    known, weights = frame.known, trust[frame.known]
    ramp = np.arange(frame.bursts) - np.average(np.flatnonzero(known), weights=weights)
    turns = -2j * (eigenvalues - eigenvalues.real.mean())
    by_row = np.concatenate(
        [turns.real, *[0 * turns.real] * (log_b.ndim - 2), *[turns.imag] * (log_b.ndim - 1)]
    )
    moved = (weights * ramp[known]) @ _own_errors(as_rows(log_b[known]), weights, frame) @ by_row
    drift = moved / (weights @ ramp[known] ** 2 * (by_row @ by_row) + 1e-30)
    return np.asarray((log_b.T - drift * np.outer(turns, ramp)).T)


def _less_own_shifts(log_b: Complexes, shifts: Complexes, trust: Floats, frame: Frame) -> Estimate:
    """The rows of ln b − c·δλ − offset, and the variances of their magnitudes.

    The pilots' magnitudes, which the lasers leave alone, give both parts of each eigenvalue's own complex c.
    """
    log_b, known = log_b.copy(), frame.known
    variances, weights, sizes = np.empty(log_b.shape[1]), trust[known], as_rows(log_b[known])
    for k, shift in enumerate(shifts.T):
        terms = np.column_stack([np.ones(len(weights)), shift[known].real, -shift[known].imag])
        errors = sizes[:, k] - frame.pilots[:, k]
        fit = ridge.fit(terms, errors, [1e-9, 0.1, 0.1], weights)
        log_b.T[..., k, :] -= fit[0] + complex(*fit[1:]) * shift
        variances[k] = weights @ (errors - terms @ fit) ** 2 / (len(weights) - 3)
    return Estimate(as_rows(log_b), variances + _LEAST_VARIANCE)


def _covariance(errors: Floats, doubts: Floats, trust: Floats) -> Floats:
    """Drawn toward its diagonal, the more so the fewer bursts there are."""
    bursts, columns = errors.shape
    products = (errors.T * trust) @ errors / bursts
    share = bursts / (bursts + 4 * columns)
    diagonal = (1 - share) * np.diag(products) + trust @ doubts / bursts + _LEAST_VARIANCE
    return np.asarray(share * products + np.diag(diagonal))
