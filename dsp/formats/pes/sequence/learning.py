"""The sequence receiver that learns its model from its own soft decisions (expectation-maximisation)."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....receiver.pulses.levels import MEMORY_PULSES
from ..format import Format
from . import context
from .branches import find_branches
from .fitting import distance, fit_model, model_levels
from .guess import first_guess
from .model import Array, Model
from .moments import pair_moments
from .receiver import Observed, Paths, llrs_of, priors

# A new start takes some rounds over a frame's first pulses, and then some over all.
_FIRST_PULSES = 3000
_MOST_ROUNDS = 10
# In nats per pulse.
_CONVERGED = 0.005
# If a frame's mean squared distance from the model changes by the first share, older frames are forgotten;
# if by the second, the model is too.
_CHANGED, _UNLIKE = 0.08, 0.35
# Until so many pulses have been seen, a frame is searched again after it has been learned from.
_ENOUGH_PULSES = 5000
_SECOND_PULSE = np.ix_([0, 3, 4], [0, 3, 4])
# What is left of a pair's balancing weight after each fit. Chance would otherwise make the weights wander.
_LEAK = 0.85
# Holds the context's coefficients within about 0.1 of their last values, where the data say nothing.
_RIDGE = 100.0


class Evidence(NamedTuple):
    """Sums over pairs of pulses, so that those of several frames add up."""

    moments: Array
    expected: Array  # how often each pair of levels is due, by the composition
    normal: Array  # the normal equations for the context's coefficients
    target: Array

    @property
    def pairs(self) -> float:
        return float(self.moments[..., 0, 0].sum())

    def after(self, older: "Evidence") -> "Evidence":
        kept = math.exp(-self.pairs / MEMORY_PULSES)
        return Evidence(*(new + kept * old for new, old in zip(self, older, strict=True)))


class LearningReceiver:
    """Gives each frame's LLRs. It starts anew, on the frame itself, whenever that does not fit its model."""

    def __init__(self, format: Format) -> None:
        self.model: Model | None = None
        self._format, self._levels, self._priors = format, model_levels(format), priors(format)
        self._sound = self._tainted = False
        # All the rest is set by the first frame.
        self._evidence: Evidence
        self._coefficients: Array  # of the context's terms
        self._balance: Array  # a weight for each pair of levels
        self._usual: float  # the distance of the pairs that the model was fitted to
        self._explained: float  # the share of pulses that were in pairs
        self._unfitted: float  # pulses since the last fit

    def llrs(self, frame: NDArray[np.void]) -> NDArray[np.float32]:
        format = self._format
        if (seen := Observed.of(frame, format)) is None:
            return np.zeros(format.information_bits + format.parity_bits, np.float32)
        return llrs_of(self._learn(seen), seen.closed, format)

    def _learn(self, seen: Observed) -> Paths:
        """A model that was fitted to a damaged frame may never recover, so a sound frame ends it."""
        was_sound, self._sound = self._sound, seen.closed and self._has_its_pulses(seen)
        if self.model is None or (self._sound and self._tainted):
            self._tainted = not self._sound
            return self._start_anew(seen)
        if was_sound and not self._sound:
            return self._search(seen)[0]
        self._tainted = not self._sound
        return self._follow(seen, self.model) or self._start_anew(seen)

    def _has_its_pulses(self, seen: Observed) -> bool:
        due = float(self._format.data_counts[1:].sum())
        return abs(len(seen.times) - due) < 0.01 * due + 3 * math.sqrt(due)

    def _follow(self, seen: Observed, model: Model) -> Paths | None:
        paths, evidence = self._search(seen)
        count, known = len(seen.times), self._evidence.pairs
        by_chance = 4 / math.sqrt(min(count, known) + 1) + 100 / (known + 1)
        change = abs(math.log((distance(evidence.moments, model, self._levels) + 0.1) / (self._usual + 0.1)))
        if change > _UNLIKE + by_chance or abs(evidence.pairs / count - self._explained) > 0.1 + by_chance:
            return None
        if change > _CHANGED + by_chance:
            self._fit(evidence)
            return self._search(seen)[0]
        self._evidence = evidence.after(self._evidence)
        self._unfitted += count
        if self._unfitted >= known / 4:
            self._fit(self._evidence)
            if known < _ENOUGH_PULSES:
                return self._search(seen)[0]
        return paths

    def _start_anew(self, seen: Observed) -> Paths:
        self.model, travel = first_guess(seen, self._format)
        self._coefficients = np.zeros(context.TERMS)
        self._coefficients[context.TRAVEL] = travel
        self._balance = np.ones(self.model.pair_scales.shape)
        first = Observed(seen.times[:_FIRST_PULSES], seen.eigenvalues[:_FIRST_PULSES], closed=False)
        for pulses in (first, seen) if len(seen.times) > _FIRST_PULSES else (seen,):
            sharpness = -math.inf
            for _ in range(_MOST_ROUNDS):
                evidence = self._search(pulses)[1]
                scales = self._fit(evidence).pair_scales
                last, sharpness = (
                    sharpness,
                    np.vdot(evidence.moments[..., 0, 0], np.log(scales)) / (evidence.pairs + 1),
                )
                if sharpness - last < _CONVERGED:
                    break
        self._explained = evidence.pairs / len(seen.times)
        return self._search(seen)[0]

    def _search(self, seen: Observed) -> tuple[Paths, Evidence]:
        """The trellis's first pass, and what it tells about the channel."""
        assert self.model is not None
        model = self.model._replace(pair_scales=self.model.pair_scales * self._balance)
        terms = context.terms(seen.times, seen.eigenvalues, 2 * self._priors.halves[-1])
        terms = context.tamed(terms, self._coefficients)
        times = seen.times - np.append(0, np.cumsum(self._coefficients @ terms))
        shaped = int(np.searchsorted(seen.times, self._priors.shaped_end))
        known = self._priors._replace(shaped_end=float(times[shaped]) if shaped < len(times) else math.inf)

        paths = find_branches(times, seen.eigenvalues, seen.closed, known, model)
        moments, precisions, pulls = pair_moments(
            paths[0], paths[2], times, seen.eigenvalues, known, model, self._levels
        )
        shares = known.pulses / known.pulses.sum(axis=1, keepdims=True)
        by_part = np.stack([1 - known.empties, known.empties]) * (shaped, len(times) - shaped)
        expected = np.einsum("sp,pa,pb->sab", by_part, shares, shares)
        normal = (terms * precisions) @ terms.T
        return paths, Evidence(moments, expected, normal, terms @ pulls + normal @ self._coefficients)

    def _fit(self, evidence: Evidence) -> Model:
        moments = evidence.moments
        pulses = moments.sum(axis=(0, 1))[:, *_SECOND_PULSE]
        self.model = fit_model(pulses, moments, self._levels, decided=True)
        ridge = _RIDGE * np.eye(context.TERMS)
        best = np.linalg.solve(evidence.normal + ridge, evidence.target + ridge @ self._coefficients)
        # The new model has taken up part of the same errors, so a whole step would overshoot.
        self._coefficients = (self._coefficients + best) / 2

        # Left alone, the decisions drift to pairs of levels that fit better, but were not sent so often.
        found = moments[..., 0, 0]
        due = evidence.expected * (found.sum() / evidence.expected.sum())
        self._balance = np.clip(self._balance**_LEAK * (due + 30) / (found + 30), 0.1, 10)

        self._evidence, self._unfitted = evidence, 0.0
        self._usual = distance(moments, self.model, self._levels)
        return self.model
