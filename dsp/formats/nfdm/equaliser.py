"""What the receiver learns from one frame's points, and undoes.

Each carrier has a gain and a phase, which are smooth across the band. Each burst has a phase, a delay, a
gain and a frequency offset, the last of which makes the carriers leak into one another. The known points
give a start. All points then refine it, each with the soft decision that the constellation allows: every
unknown takes a few steps up the slope of the likelihood, scaled by its Fisher information.
"""

from typing import NamedTuple

import numpy as np

from ...constellations import ShapedQam
from ...receiver import ridge
from ...receiver.smoothing import polynomials, smooth
from .bursts import Bursts
from .carriers import Complexes, Floats
from .frame import Frame

_ROUNDS = 3
_ROUGH_DEGREE, _DEGREE = 4, 10
# The two ends' clocks may differ by this share.
_CLOCK_ERROR = 250e-6
_LEAST_VARIANCE = 1e-5
# The known points of a burst have this many times their expected error only if it is ruined.
_RUINED = 12


class Equalised(NamedTuple):
    points: Complexes
    variances: Floats
    """E|noise|² of each."""
    ruined: int
    """The bursts whose known points are far further off than that noise allows."""


class Equaliser:
    def __init__(self, bursts: Bursts, frame: Frame, constellation: ShapedQam) -> None:
        self._bursts, carriers = bursts, bursts.carriers
        self._carriers, self._frame, self._axis = carriers, frame, constellation.axis
        self._nu = carriers.centres
        self._curves = polynomials(self._nu, min(_DEGREE, carriers.count // 8))
        # The outermost carriers also hear the next burst.
        from_edge = np.minimum(np.arange(carriers.count), np.arange(carriers.count)[::-1])
        self._noise_curves = np.column_stack([self._curves[:, :_ROUGH_DEGREE], 0.5**from_edge])

    def equalise(self, rows: Complexes, loads: Floats) -> Equalised:
        """The data's points. `loads` says where the spectrum has peaks, and so more noise."""
        known, nu = self._frame.is_known, self._nu
        points, phases = self._start(rows)
        factors, floors = (
            self._bursts.noise_factors(loads),
            self._bursts.distortion * loads**2 + _LEAST_VARIANCE,
        )
        noise = factors * np.median((np.abs(points - self._frame.known) ** 2 / factors)[known]) / np.log(2)
        so_far = np.zeros((4, len(rows)))
        so_far[0] = phases
        for _ in range(_ROUNDS):
            variances = np.maximum(noise, floors)
            means, squared_errors = self._decide(points, variances)
            pull = 2 * (points - means).conj() / variances
            along, slopes = pull * points, self._carriers.slopes(points)
            by_gain, by_phase = along.real - 2, -along.imag
            # The slope of each point's log-likelihood by its burst's phase, delay, gain and frequency.
            scores = by_phase, by_phase * nu, by_gain, (pull * slopes).real
            steps = np.array([_burst_steps(*pair) for pair in zip(scores, so_far, strict=True)])
            so_far += steps
            phase, delay, gain, frequency = steps[:, :, None]
            curve = _curve_step(by_gain, self._curves[:, 1:]) + 1j * _curve_step(
                by_phase, self._curves[:, 2:]
            )
            # A point's power says as much about its load as about its noise, so that evidence is taken out.
            by_power = variances * (np.abs(points) ** 2 - 1 - variances) / (1 + variances) ** 2
            by_noise = (squared_errors / variances - 1 - by_power * ~known) * (noise > floors)
            noise *= np.exp(np.clip(_curve_step(by_noise, self._noise_curves), -1, 1))
            points = (points - frequency * slopes) * np.exp(-(gain + curve + 1j * (phase + delay * nu)))
        variances = np.maximum(noise, floors)
        excess = np.mean(np.abs(points - self._frame.known) ** 2 / variances, axis=1, where=known)
        variances[excess > _RUINED] *= excess[excess > _RUINED, None]
        return Equalised(points[~known], variances[~known], int(np.count_nonzero(excess > _RUINED)))

    def _start(self, rows: Complexes) -> tuple[Complexes, Floats]:
        """The points as the power and the known points alone correct them, and each burst's phase."""
        rough, known = self._curves[:, : _ROUGH_DEGREE + 1], self._frame.known
        power = (np.abs(rows[1:]) ** 2).mean(axis=0) + np.abs(rows[0]) ** 2 / len(rows)
        rows = rows * np.exp(-rough @ (rough.T @ np.log(power / (1 + 1 / len(rows)) + 1e-30)) / 2)
        heard = rows[0] * known[0].conj()
        rows *= np.exp(-1j * np.angle(rough @ (rough.T @ heard)))
        rows *= np.exp(-1j * self._clock_drift(rows) * np.outer(np.arange(len(rows)), self._nu))
        heard = (rows * known.conj()).sum(axis=1) / self._frame.is_known.sum(axis=1)
        # Unwrapped along a local mean, because a few pilots alone may be off by half a turn.
        ramp = np.angle(np.vdot(heard[:-1], heard[1:])) * np.arange(len(heard))
        level = heard * np.exp(-1j * ramp)
        guide = ramp + np.unwrap(np.angle(np.convolve(level, [1, 2, 3, 2, 1])[2:-2]))
        noise = np.mean(np.abs(rows[0] - heard[0] * known[0]) ** 2) + _LEAST_VARIANCE
        variance = noise / 2 / self._frame.is_known[1:].sum(axis=1).mean()
        phases = smooth(guide + np.angle(heard * np.exp(-1j * guide)), variance)
        rows *= np.exp(-1j * phases)[:, None]
        gain = np.vdot(known, rows).real / self._frame.is_known.sum()
        return rows / max(gain, 0.1), phases

    def _clock_drift(self, rows: Complexes) -> float:
        """By how much the phase's slope across the band grows from burst to burst."""
        burst, carrier = np.nonzero(self._frame.is_known)
        most, step = 2 * np.pi * _CLOCK_ERROR * self._carriers.period, 0.2 / len(rows)
        tried = step * np.arange(-int(most / step), int(most / step) + 1)
        heard = (rows * self._frame.known.conj())[burst, carrier]
        turned = heard * np.exp(-1j * np.outer(tried, burst * self._nu[carrier]))
        sums = np.add.reduceat(turned, np.searchsorted(burst, np.arange(len(rows))), axis=1)
        # Neighbouring bursts have nearly the same step in phase, which sharpens the choice.
        merit = (np.abs(sums[:, 1:]) ** 2).sum(axis=1) + 2 * np.abs(np.vecdot(sums[:, 1:-1], sums[:, 2:]))
        return float(tried[np.argmax(merit - 1e-9 * np.abs(tried))])

    def _decide(self, points: Complexes, variances: Floats) -> tuple[Complexes, Floats]:
        """What each point is expected to be, and its expected squared distance from what was sent."""
        levels, priors = (values.astype(np.float32)[:, None] for values in self._axis)
        errors = points.astype(np.complex64).view(np.float32).ravel() - levels
        exponents = errors**2 * np.repeat(-1 / variances.astype(np.float32), 2)
        weights = priors * np.exp(np.maximum(exponents - exponents.max(axis=0), -60))
        total = weights.sum(axis=0)
        weights *= errors
        means = points - (weights.sum(axis=0) / total).view(np.complex64).reshape(points.shape)
        squared = ((weights * errors).sum(axis=0) / total).reshape(*points.shape, 2).sum(axis=2)
        known, values = self._frame.is_known, self._frame.known
        return np.where(known, values, means), np.where(known, np.abs(points - values) ** 2, squared)


def _burst_steps(scores: Floats, so_far: Floats) -> Floats:
    """The change in one unknown of each burst. Its neighbours count as far as they are found to agree."""
    information = (scores**2).sum(axis=1) + 1e-30
    usual = float(np.median(information))
    return smooth(so_far + scores.sum(axis=1) / np.maximum(information, usual), 1 / usual) - so_far


def _curve_step(scores: Floats, curves: Floats) -> Floats:
    information = (curves.T * ((scores**2).sum(axis=0) + 1)) @ curves
    return np.asarray(curves @ ridge.solve(information, scores.sum(axis=0) @ curves), np.float64)
