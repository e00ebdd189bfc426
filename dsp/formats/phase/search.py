"""The search for preambles among the peaks, by their phase steps alone."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .constellation import Floats
from .link import PhaseLink
from .preambles import COUNT, PULSES

# Random steps correlate this well with one preamble once in 1e12 tries.
_LEAST_CORRELATION = 0.54
# Between two guesses of the turn, so much phase error is left at worst.
_TURN_ERROR_RAD = 0.25


class Guess(NamedTuple):
    """What a search must assume of the channel."""

    turn_rad: float
    """How far the fiber turns the most likely pulse; another turns as its peak power."""
    conjugated: bool


class Found(NamedTuple):
    peak: int
    """The index of the preamble's first peak."""
    number: int
    guess: Guess


def turn_per_step(link: PhaseLink) -> Floats:
    """What each step within each preamble gains on the way, for a turn of one radian."""
    return np.diff(link.constellation.slots[link.preambles.levels] ** -2.0)


class Search:
    """Correlates the steps between peaks with every preamble's, for fibers up to twice the nominal."""

    def __init__(self, link: PhaseLink) -> None:
        gained = turn_per_step(link)
        most_rad = 2 * link.scale.distance / link.width**2 + 2
        count = min(math.ceil(most_rad * gained.std() / (2 * _TURN_ERROR_RAD)) + 1, 32)
        self._patterns = {}
        for turn_rad in np.linspace(0, most_rad, count).tolist():
            pattern = np.exp(-1j * (link.preambles.steps_rad[:, :-1] + turn_rad * gained)).T
            self._patterns[Guess(turn_rad, False)] = pattern.astype(np.complex64)
            self._patterns[Guess(turn_rad, True)] = pattern.conj().astype(np.complex64)

    def find(self, phases: Floats, guess: Guess | None = None) -> list[Found]:
        """The preambles that lie wholly within these peaks, under one guess or under all."""
        if len(phases) < PULSES:
            return []
        guesses = [guess] if guess else list(self._patterns)
        steps = np.exp(1j * np.diff(phases)).astype(np.complex64)
        windows = np.ascontiguousarray(sliding_window_view(steps, PULSES - 1))
        scores = np.abs(windows @ np.hstack([self._patterns[each] for each in guesses]))
        peaks = np.flatnonzero(scores.max(axis=1) > _LEAST_CORRELATION * (PULSES - 1))
        best = zip(peaks.tolist(), scores[peaks].argmax(axis=1).tolist(), strict=True)
        return [Found(peak, column % COUNT, guesses[column // COUNT]) for peak, column in best]
