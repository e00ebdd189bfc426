"""What the receiver learns from one frame's points, and undoes.

Each carrier has a gain and a phase, which are smooth across the band. Each burst has a phase, a delay, a
gain and a frequency offset, the last of which makes the carriers leak into one another. Two
polarisations are also turned into each other, differently in each burst and across the band. The known points
give a start. All points then refine it, each with the soft decision that the constellation allows: every
unknown takes a few steps up the slope of the likelihood, scaled by its Fisher information.
"""

import math
from typing import NamedTuple

import numpy as np

from ...constellations import Alphabet
from ...receiver import ridge
from ...receiver.phasors import phasors
from ...receiver.smoothing import polynomials, smooth
from .bursts import Bursts
from .carriers import Complexes, Floats, power_of
from .frame import Frame

_ROUNDS = 3
_ROUGH_DEGREE, _DEGREE = 4, 10
# The two ends' clocks may differ by this share.
_CLOCK_ERROR = 250e-6
_LEAST_VARIANCE = 1e-5
# The known points of a burst have this many times their expected error only if it is ruined.
_RUINED = 12
# Each turns the polarisation about one axis of the Poincaré sphere.
_TURNS = 1j * np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


class Equalised(NamedTuple):
    points: Complexes
    variances: Floats
    """E|noise|² of each."""
    ruined: int
    """The bursts whose known points are far further off than that noise allows."""


class Equaliser:
    def __init__(self, bursts: Bursts, frame: Frame, alphabet: Alphabet) -> None:
        self._bursts, carriers = bursts, bursts.carriers
        self._carriers, self._frame, self._alphabet = carriers, frame, alphabet
        self._nu = carriers.centres
        self._curves = polynomials(self._nu, min(_DEGREE, carriers.count // 8))
        self._turns = _TURNS if frame.known.shape[2] == 2 else np.zeros((0, 1, 1), np.complex128)
        # The outermost carriers also hear the next burst.
        from_edge = np.minimum(np.arange(carriers.count), np.arange(carriers.count)[::-1])
        self._noise_curves = np.column_stack([self._curves[:, :_ROUGH_DEGREE], 0.5**from_edge])

    def equalise(self, rows: Complexes, loads: Floats) -> Equalised:
        """The data's points. `loads` says where the spectrum has peaks, and so more noise."""
        known, nu = self._frame.is_known, self._nu
        points, so_far = self._start(rows)
        factors = self._bursts.noise_factors(loads, rows.shape[2])[..., None]
        floors = self._bursts.distortion * loads[..., None] ** 2 + _LEAST_VARIANCE
        noise = (
            factors
            * np.median((np.abs(points - self._frame.known) ** 2 / factors)[known], axis=0)
            / np.log(2)
        )
        for _ in range(_ROUNDS):
            variances = np.maximum(noise, floors)
            means, squared_errors = self._decide(points, variances)
            pull = 2 * (points - means).conj() / variances
            slopes, turned = self._carriers.slopes(points), self._turned(points)
            along, by_turns = _dot(pull, points), _dot(pull, turned)
            by_gain, by_phase = along.real - 2 * points.shape[2], -along.imag
            # The slope of the log-likelihood by each burst's phase, delay, gain, frequency and turns.
            scores = by_phase, by_phase * nu, by_gain, _dot(pull, slopes).real, *by_turns.real
            steps = np.array([_burst_steps(*pair) for pair in zip(scores, so_far, strict=True)])
            so_far += steps
            phase, delay, gain, frequency, *turns = steps[:, :, None]
            curve = _curve_step(by_gain, self._curves[:, 1:]) + 1j * _curve_step(
                by_phase, self._curves[:, 2:]
            )
            # A point's power says as much about its load as about its noise, so that evidence is taken out.
            by_power = variances * (np.abs(points) ** 2 - 1 - variances) / (1 + variances) ** 2
            by_noise = (squared_errors / variances - 1 - by_power * ~known[..., None]) * (noise > floors)
            growth = [_curve_step(each, self._noise_curves) for each in np.moveaxis(by_noise, 2, 0)]
            noise *= np.exp(np.clip(growth, -1, 1)).T
            points = points - frequency[..., None] * slopes
            for turn, by_turn, direction in zip(turns, by_turns, turned, strict=True):
                delays = _curve_step(by_turn.real, self._curves[:, 1:_ROUGH_DEGREE])
                losses = _curve_step(-by_turn.imag, self._curves[:, : _ROUGH_DEGREE - 1])
                points -= (turn + delays + 1j * losses)[..., None] * direction
            points *= (np.exp(-gain - curve.real) * phasors((curve.imag + phase + delay * nu) / -math.tau))[
                ..., None
            ]
        variances = np.maximum(noise, floors)
        excess = np.mean(
            np.abs(points - self._frame.known) ** 2 / variances, axis=(1, 2), where=known[..., None]
        )
        variances[excess > _RUINED] *= excess[excess > _RUINED, None, None]
        return Equalised(points[~known], variances[~known], int(np.count_nonzero(excess > _RUINED)))

    def _start(self, rows: Complexes) -> tuple[Complexes, Floats]:
        """The points as the power and the known points alone correct them, and each burst's unknowns."""
        rough, known = self._curves[:, : _ROUGH_DEGREE + 1], self._frame.known
        counts = self._frame.is_known.sum(axis=1) * known.shape[2]
        power = power_of(rows[1:]).mean(axis=0) + power_of(rows[0]) / len(rows)
        power /= known.shape[2] * (1 + 1 / len(rows))
        rows = rows * np.exp(-rough @ (rough.T @ np.log(power + 1e-30)) / 2)[:, None]
        rows *= np.exp(-1j * np.angle(rough @ (rough.T @ _dot(rows[0], known[0].conj()))))[:, None]
        rows *= phasors(self._clock_drift(rows) / -math.tau * np.outer(np.arange(len(rows)), self._nu))[
            ..., None
        ]
        heard = _dot(rows, known.conj()).sum(axis=1) / counts
        # Unwrapped along a local mean, because a few pilots alone may be off by half a turn.
        ramp = np.angle(np.vdot(heard[:-1], heard[1:])) * np.arange(len(heard))
        level = heard * np.exp(-1j * ramp)
        guide = ramp + np.unwrap(np.angle(np.convolve(level, [1, 2, 3, 2, 1])[2:-2]))
        noise = np.mean(np.abs(rows[0] - heard[0] * known[0]) ** 2) + _LEAST_VARIANCE
        variance = noise / 2 / counts[1:].mean()
        unknowns = np.zeros((4 + len(self._turns), len(rows)))
        phases = unknowns[0] = smooth(guide + np.angle(heard * np.exp(-1j * guide)), variance)
        rows *= np.exp(-1j * phases)[:, None, None]
        for _ in range(_ROUNDS * bool(len(self._turns))):
            # The phase is refined with the turns, since a few pilots hardly tell them apart.
            directions = np.concatenate([[1j * known], self._turned(known)])
            steps = _dot(directions.conj(), rows - known).real.sum(axis=2) / counts
            for unknown, step in zip([unknowns[0], *unknowns[4:]], steps, strict=True):
                step[:] = smooth(unknown + step, variance) - unknown
                unknown += step
            angles = np.linalg.norm(steps[1:], axis=0)[:, None, None]
            back = np.cos(angles) * np.eye(2) - np.sinc(angles / np.pi) * np.tensordot(steps[1:].T, _TURNS, 1)
            rows = rows @ (back * np.exp(-1j * steps[0])[:, None, None])
        return rows / max(np.vdot(known, rows).real / counts.sum(), 0.1), unknowns

    def _turned(self, points: Complexes) -> Complexes:
        """How the points move with each turn of the polarisation."""
        return (points.reshape(-1, points.shape[2]) @ self._turns).reshape(len(self._turns), *points.shape)

    def _clock_drift(self, rows: Complexes) -> float:
        """By how much the phase's slope across the band grows from burst to burst."""
        burst, carrier = np.nonzero(self._frame.is_known)
        most, step = 2 * np.pi * _CLOCK_ERROR * self._carriers.period, 0.2 / len(rows)
        tried = step * np.arange(-int(most / step), int(most / step) + 1)
        heard = _dot(rows, self._frame.known.conj())[burst, carrier]
        turned = heard * phasors(np.outer(tried / -math.tau, burst * self._nu[carrier]))
        sums = np.add.reduceat(turned, np.searchsorted(burst, np.arange(len(rows))), axis=1)
        # Neighbouring bursts have nearly the same step in phase, which sharpens the choice.
        merit = (np.abs(sums[:, 1:]) ** 2).sum(axis=1) + 2 * np.abs(np.vecdot(sums[:, 1:-1], sums[:, 2:]))
        return float(tried[np.argmax(merit - 1e-9 * np.abs(tried))])

    def _decide(self, points: Complexes, variances: Floats) -> tuple[Complexes, Floats]:
        """What each point is expected to be, and its expected squared distance from what was sent."""
        means, squared, _ = self._alphabet.posterior(points, variances)
        known, values = self._frame.is_known[..., None], self._frame.known
        return np.where(known, values, means), np.where(known, np.abs(points - values) ** 2, squared)


def _dot(left: Complexes, right: Complexes) -> Complexes:
    """The sum of the products over the polarisations."""
    return np.asarray(np.einsum("...p,...p->...", left, right))


def _burst_steps(scores: Floats, so_far: Floats) -> Floats:
    """The change in one unknown of each burst. Its neighbours count as far as they are found to agree."""
    information = (scores**2).sum(axis=1) + 1e-30
    usual = float(np.median(information))
    return smooth(so_far + scores.sum(axis=1) / np.maximum(information, usual), 1 / usual) - so_far


def _curve_step(scores: Floats, curves: Floats) -> Floats:
    information = (curves.T * ((scores**2).sum(axis=0) + 1)) @ curves
    return np.asarray(curves @ ridge.solve(information, scores.sum(axis=0) @ curves), np.float64)
