"""What the receiver learns: how to undo the neighbours' push and the fiber's turn, and what error remains."""

import functools
from typing import NamedTuple

import numpy as np

from ...receiver import lattice
from ...receiver.ridge import Moments, without_line
from .constellation import Floats
from .features import REACH
from .frame import EDGE, STEP, Frame
from .link import PhaseLink

# The share of its sums that a frame hands on: for the weights, and for the errors, which only preambles show.
_KEPT, _KEPT_OF_ERRORS = 0.85, 0.95
_FIRST_ROUNDS = 6
# After so many frames, the weights learn from one frame in `_REST`.
_YOUNG_FRAMES, _REST = 8, 5
_LEAST_SIGMA = 0.07


class Reading(NamedTuple):
    """A frame with what was learnt applied, in the rows and units of `Frame.raw`."""

    estimates: Floats
    sigmas: Floats
    correlations: list[float]
    """Of one error with the next."""
    edges: Floats
    """The soft decisions."""
    hints: Floats
    """How far the decisions moved the edges around each step, which tells of the pulses' true amplitudes."""
    hinted: Floats
    """What the hints added to each step."""
    slopes: Floats
    """The drift over a frame, from the sampling clock and from the lasers' frequency."""


class _Errors(NamedTuple):
    """Sums over the known pulses."""

    hints: Moments
    sizes: Moments
    edge_pairs: Moments
    step_pairs: Moments

    def after(self, earlier: "_Errors", kept: float = 1.0) -> "_Errors":
        return _Errors(*(new.after(old, kept) for new, old in zip(self, earlier, strict=True)))


class Equaliser:
    """Corrects each edge and step by a weighted sum of its features.

    The weights are first fitted to the preambles of the given frames, and from then on to every frame's own
    soft decisions as well (expectation maximisation). The errors' size is only ever taken from preambles.
    """

    def __init__(self, link: PhaseLink, frames: list[Frame]) -> None:
        self._rises = link.counts / link.counts.sum()
        self._slopes: Floats = np.zeros(2)
        self._weights = _total([_known_moments(frame) for frame in frames]).weights()
        self._hint_weights: Floats = np.zeros(5)
        self._correlations = [0.0, 0.0]
        self._frames = len(frames)
        # Errors at the very pulses that the weights were fitted to are smaller than all others.
        fitted = min(self._weights.shape[1] / sum(len(frame.known) for frame in frames), 0.8)
        flattery = (1 + fitted) / (1 - fitted)
        errors = [_errors(frame, self._estimate(frame)[0]) for frame in frames]
        sizes = [Moments.of(f.difficulty[:, f.known], e**2) for f, e in zip(frames, errors, strict=True)]
        self._fit_sizes(_total(sizes), flattery)
        for done in range(1, _FIRST_ROUNDS + 1):
            read = [(frame, self.read(frame)) for frame in frames]
            self._moments = _total([_decided_moments(*each) for each in read])
            self._weights = self._moments.weights()
            self._errors = functools.reduce(_Errors.after, [_error_sums(*each) for each in read])
            # As the data takes over from the preambles, their errors flatter less.
            self._fit_errors(flattery ** (1 - 0.5 * done / _FIRST_ROUNDS))
            self._slopes = read[0][1].slopes

    def read(self, frame: Frame) -> Reading:
        estimates, slopes = self._estimate(frame)
        variances = np.maximum(self._size_weights @ frame.difficulty, 0.4 * self.sigmas[:, None] ** 2)
        sigmas = np.maximum(np.sqrt(variances), _LEAST_SIGMA)
        edges = lattice.posterior(estimates[EDGE], sigmas[EDGE], self._correlations[EDGE], self._rises).mean
        moved = edges - estimates[EDGE]
        hints = np.stack([np.roll(moved, shift) for shift in (-2, -1, 0, 1, 2)])
        hinted = self._hint_weights @ hints
        estimates[STEP] += hinted
        return Reading(estimates, sigmas, self._correlations, edges, hints, hinted, slopes)

    def surprise(self, frame: Frame, reading: Reading) -> float:
        """The squared errors in the frame's preambles over what was expected: about 1 while all is well."""
        errors = _errors(frame, reading.estimates) / reading.sigmas[:, frame.known]
        return float(np.mean(errors**2, axis=1).max())

    def learn(self, frame: Frame, reading: Reading) -> None:
        """Take in one more frame. Fitting the weights is the costliest step, so settled ones often rest."""
        self._frames += 1
        if self._frames < _YOUNG_FRAMES or self._frames % _REST == 0 or self.surprise(frame, reading) > 1.6:
            self._moments = _decided_moments(frame, reading).after(self._moments, _KEPT)
            self._weights = self._moments.weights()
        self._errors = _error_sums(frame, reading).after(self._errors, _KEPT_OF_ERRORS)
        self._fit_errors(1.0)
        self._slopes = reading.slopes

    def _estimate(self, frame: Frame) -> tuple[Floats, Floats]:
        """The corrected values, on the line that the preambles fix: delay and clock, or frequency."""
        estimates = frame.raw + self._weights.astype(np.float32) @ frame.features
        ramp = (np.arange(estimates.shape[1]) - frame.known.mean()) / (frame.data.stop - frame.data.start)
        errors, lever = _errors(frame, estimates), ramp[frame.known]
        offsets = errors.mean(axis=1, keepdims=True)
        # A single preamble is too short to show a slope, so then the last frame's serves.
        slopes = errors @ lever / (lever @ lever) if len(frame.preambles) > 1 else self._slopes
        return estimates + offsets + np.outer(slopes, ramp), slopes

    def _fit_errors(self, inflation: float) -> None:
        self._hint_weights = self._errors.hints.weights()[0]
        pairs = self._errors.edge_pairs, self._errors.step_pairs
        self._correlations = [float(np.clip(each.weights()[0, 0], -0.7, 0.7)) for each in pairs]
        self._fit_sizes(self._errors.sizes, inflation)

    def _fit_sizes(self, sizes: Moments, inflation: float) -> None:
        self._size_weights = inflation * sizes.weights()
        self.sigmas: Floats = np.sqrt(inflation * sizes.cross[0] / sizes.gram[0, 0])
        """The errors' root mean square, for edges and for steps."""


def _errors(frame: Frame, estimates: Floats) -> Floats:
    return frame.truth - estimates[:, frame.known]


def _known_moments(frame: Frame) -> Moments:
    terms = without_line(frame.features[:, frame.known], frame.known)
    return Moments.of(terms, without_line(_errors(frame, frame.raw), frame.known))


def _decided_moments(frame: Frame, reading: Reading) -> Moments:
    steps = reading.estimates[STEP], reading.sigmas[STEP], reading.correlations[STEP]
    targets = np.stack([reading.edges, lattice.posterior(*steps, np.zeros(0)).mean])
    targets[:, frame.known] = frame.truth
    inner = np.arange(REACH, targets.shape[1] - REACH)
    terms = without_line(frame.features[:, REACH:-REACH], inner)
    return Moments.of(terms, without_line((targets - frame.raw)[:, inner], inner))


def _error_sums(frame: Frame, reading: Reading) -> _Errors:
    errors = _errors(frame, reading.estimates)
    return _Errors(
        Moments.of(reading.hints[:, frame.known], errors[STEP:] + reading.hinted[frame.known]),
        Moments.of(frame.difficulty[:, frame.known], errors**2),
        *(Moments.of(row[None, :-1], row[None, 1:]) for row in errors / reading.sigmas[:, frame.known]),
    )


def _total(parts: list[Moments]) -> Moments:
    return functools.reduce(Moments.after, parts)
