"""From a stretch of field to the discrete spectrum of each burst in it, with no knowledge of the channel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...nft.bound_states import BoundStates, bound_states
from .alphabet import Floats
from .link import MultiSolitonLink
from .transmitter import Field, chirped, phasors

MOST_CLOCK_ERROR = 200e-6
_CLOCK_SEGMENTS = 16
_HARMONICS = 4
_TRIED_EDGES = 4
# How much the power depends on the time within a period, where noise alone gives 1.
_LEAST_RHYTHM = 2.0
_PROBED_BURSTS = 96
# The chirps that are tried, in radians at a typical peak. A parabola through them gives the best.
_PROBED_CHIRPS = np.array([-0.05, 0.1, 0.25])


class Channel(NamedTuple):
    """What the front end found."""

    gain_db: float
    """From the design's launch power to the received one."""
    frequency_offset_hz: float
    clock_error_ppm: float
    """By how much the bursts are longer than designed."""


class FrontEnd:
    """Finds the bursts' timing, the frequency offset and the gain, from what any data leave the same."""

    def __init__(self, link: MultiSolitonLink) -> None:
        self._link, self._period = link, link.burst_samples
        self._usual_turn = _turn(link.burst.typical(0, link.times(self._period)).ravel())

    def glances(self, field: Field) -> Iterator[tuple[int, BoundStates]]:
        """Samples at which the first whole burst may begin, each with a rough spectrum of every burst.

        The darkest moment of the period may lie between two solitons of one burst, so several are tried.
        """
        link, field = self._link, _levelled(field, self._period)[0]
        powers = _powers(field, self._period)
        profile = powers.mean(axis=0)
        if len(powers) * profile.var() <= _LEAST_RHYTHM * powers.var(axis=1).mean():
            return
        smooth, turn = _smoothed(profile), _turn(field) - self._usual_turn
        dips = np.flatnonzero((smooth <= np.roll(smooth, 1)) & (smooth < np.roll(smooth, -1)))
        for edge in dips[np.argsort(smooth[dips])[:_TRIED_EDGES]].tolist():
            bursts = self._cut(field, np.arange(edge, len(field) - self._period + 1, self._period), turn)
            energies = np.sum(bursts.real**2 + bursts.imag**2, axis=1, keepdims=True) * link.dt
            bursts *= np.sqrt(link.burst.energy / (energies + 1e-20))
            yield edge, bound_states(bursts, link.dt, link.burst.eigenvalues, most_passes=3)

    def measure(self, field: Field, start: int, count: int) -> tuple[BoundStates, Channel, int]:
        """The spectra of `count` bursts from about `start` on, the channel, and where the last one ends."""
        link, period = self._link, self._period
        field, level = _levelled(field, period)
        inside = field[start : start + count * period]
        drift, turn = _drift(_powers(inside, period)), _turn(inside) - self._usual_turn
        ideal = np.arange(count) * (period + drift)
        offsets = np.rint(ideal).astype(np.int64)
        profile = _powers(self._cut(field, start + offsets, 0).ravel(), period).mean(axis=0)
        near = np.arange(-(period // 8), period // 8 + 1)
        starts = start + offsets + near[np.argmin(_smoothed(profile)[near])]
        bursts = self._cut(field, starts, turn)
        gain = math.sqrt(self._energy(bursts) / link.burst.energy)
        bursts *= np.float32(1 / gain)
        eigenvalues, log_b = self._transform(chirped(bursts, -self._chirp(bursts)))
        # The bursts were cut at whole samples, and a delay τ multiplies b by exp(−2iλτ).
        log_b -= 2j * eigenvalues * (offsets - ideal)[:, None] * link.dt
        # What is left of the frequency offset has moved all eigenvalues sideways.
        designed = link.burst.eigenvalues
        moved = np.average(np.median(eigenvalues.real, axis=0) - designed.real, weights=designed.imag)
        channel = Channel(
            20 * math.log10(gain * level / link.field_unit_sqrt_w),
            (turn - 2 * float(moved) * link.dt) / math.tau * link.sample_rate_hz,
            1e6 * drift / period,
        )
        return BoundStates(eigenvalues, log_b), channel, int(starts[-1]) + period

    def _transform(self, bursts: Field) -> BoundStates:
        return bound_states(bursts, self._link.dt, self._link.burst.eigenvalues)

    def _cut(self, field: Field, starts: NDArray[np.int64], turn: float) -> Field:
        """A row for each burst, with the frequency offset taken out."""
        bursts = np.lib.stride_tricks.sliding_window_view(field, self._period)[starts]
        if turn:
            bursts *= phasors(-turn * starts)[:, None]
            bursts *= phasors(-turn * np.arange(self._period))
        return np.asarray(bursts)

    def _energy(self, bursts: Field) -> float:
        """Of a burst, less the noise that shows at the edges of the band."""
        spectra = np.abs(np.fft.fft(bursts[:_PROBED_BURSTS])) ** 2
        noise = np.median(spectra[:, np.abs(np.fft.fftfreq(self._period)) > 0.4]) / math.log(2)
        total = float(np.median(np.sum(bursts.real**2 + bursts.imag**2, axis=1)))
        return max(total - float(noise), total / 4, 1e-20) * self._link.dt

    def _chirp(self, bursts: Field) -> float:
        """The chirp that leaves the eigenvalues steadiest. It depends on the spans, which are not known."""
        chirps = _PROBED_CHIRPS / self._link.burst.usual_extent.peak
        found = (self._transform(chirped(bursts[:_PROBED_BURSTS], -chirp)).eigenvalues for chirp in chirps)
        spreads = [np.abs(each - each.mean(axis=0)).mean() ** 2 for each in found]
        bend, slope, _ = np.polyfit(chirps, spreads, 2)
        best = -slope / (2 * bend) if bend > 0 else chirps[np.argmin(spreads)]
        return float(np.clip(best, chirps[0], 2 * chirps[-1]))


def _levelled(field: Field, period: int) -> tuple[Field, float]:
    """The field over the peak of its strong bursts, with any spike far above that cut down; and that peak.

    So squares neither overflow nor vanish in any instrument's units, and a spike ruins only its own burst.
    """
    sizes = np.abs(field)
    peaks = sizes[: len(field) // period * period].reshape(-1, period).max(axis=1)
    level = max(float(np.quantile(peaks, 0.9)), 1e-35)
    return field * (1 / np.maximum(sizes / 3, np.float32(level))), level


def _turn(field: Field) -> float:
    """The mean phase step from sample to sample, which white noise leaves as it is."""
    return float(np.angle(np.sum(field[1:] * field[:-1].conj())))


def _powers(field: Field, period: int) -> Floats:
    whole = field[: len(field) // period * period].reshape(-1, period)
    return np.asarray(whole.real**2 + whole.imag**2, np.float64)


def _smoothed(profile: Floats) -> Floats:
    """By a Gaussian, a 32nd of the period wide, and centred between a sample and the one before."""
    harmonics = np.arange(len(profile) // 2 + 1)
    response = np.exp(-((math.tau * harmonics / 32) ** 2) / 2 - 1j * math.pi * harmonics / len(profile))
    return np.fft.irfft(np.fft.rfft(profile) * response, len(profile))


def _drift(powers: Floats) -> float:
    """The samples per burst by which the bursts slip: that which makes their mean profile sharpest."""
    count, period = powers.shape
    length = max(1, count // _CLOCK_SEGMENTS)
    segments = powers[: count // length * length].reshape(-1, length, period).sum(axis=1)
    harmonics = np.arange(1, _HARMONICS + 1)
    quarters = int(4 * MOST_CLOCK_ERROR * count * period)
    drifts = np.arange(-quarters, quarters + 1) / (4 * count)
    slips = np.multiply.outer(drifts, np.outer(np.arange(len(segments)) * length, harmonics))
    sums = np.sum(phasors(slips * (math.tau / period)) * np.fft.rfft(segments)[:, harmonics], axis=1)
    return float(drifts[np.argmax(np.sum(np.abs(sums) ** 2, axis=1))])
