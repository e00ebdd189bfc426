"""From a stretch of field to the bursts in it, in normalised units, with no knowledge of the channel."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...nft.bound_states import BoundStates, bound_states
from ...receiver import rhythm
from ...receiver.history import Field
from ...receiver.phasors import phasors
from .alignment import Aligner
from .link import MultiSolitonLink
from .transmitter import chirped

MOST_CLOCK_ERROR = 200e-6
_TRIED_EDGES = 4
# How much the power depends on the time within a period, where noise alone gives 1.
_LEAST_RHYTHM = 2.0
_PROBED_BURSTS = 96
# The chirps that are tried, in radians at a typical peak. A parabola through them gives the best.
_PROBED_CHIRPS = np.array([-0.05, 0.1, 0.25])


class Cut(NamedTuple):
    bursts: Field
    """By burst and sample and, if there are two, by polarisation."""
    gain_db: float
    frequency_offset_hz: float
    clock_offset_ppm: float
    """By how much the bursts are longer than designed."""
    end: int
    """Where the last one ends."""
    polarisation: dict[str, float]
    """The DGD and the PDL that were undone; empty for one polarisation."""


class FrontEnd:
    """Finds the bursts' timing, the frequency offset and the gain, from what any data leave the same."""

    def __init__(self, link: MultiSolitonLink) -> None:
        self._link, self._period = link, link.burst_samples
        self._usual_turns = rhythm.turns_per_sample(
            np.concatenate(link.burst.typical(0, link.times(self._period)))
        )
        self._aligner = Aligner(link) if link.polarisations == 2 else None

    def glances(self, field: Field) -> Iterator[tuple[int, BoundStates]]:
        """Samples at which the first whole burst may begin, each with a rough spectrum of every burst.

        The darkest moment of the period may lie between two solitons of one burst, so several are tried.
        """
        link, field = self._link, rhythm.levelled(field, self._period)[0]
        powers = rhythm.powers_of(field, self._period)
        profile = powers.mean(axis=0)
        if len(powers) * profile.var() <= _LEAST_RHYTHM * powers.var(axis=1).mean():
            return
        smooth, turns = rhythm.smoothed(profile), rhythm.turns_per_sample(field) - self._usual_turns
        dips = np.flatnonzero((smooth <= np.roll(smooth, 1)) & (smooth < np.roll(smooth, -1)))
        for edge in dips[np.argsort(smooth[dips])[:_TRIED_EDGES]].tolist():
            bursts = self._rows(field, np.arange(edge, len(field) - self._period + 1, self._period), turns)
            bursts *= np.sqrt(link.burst.energy / (_energies(bursts) * link.dt + 1e-20))
            yield edge, bound_states(bursts, link.dt, link.burst.eigenvalues, most_passes=3)

    def cut(self, field: Field, start: int, count: int) -> Cut:
        """So many bursts from about `start` on."""
        link, period = self._link, self._period
        field, level = rhythm.levelled(field, period)
        inside = field[start : start + count * period]
        drift = rhythm.drift_of(rhythm.powers_of(inside, period), MOST_CLOCK_ERROR)
        turns = rhythm.turns_per_sample(inside) - self._usual_turns
        ideal = np.arange(count) * (period + drift)
        offsets = np.rint(ideal).astype(np.int64)
        rough = self._rows(field, start + offsets, 0).reshape(-1, *field.shape[1:])
        profile = rhythm.powers_of(rough, period).mean(axis=0)
        near = np.arange(-(period // 8), period // 8 + 1)
        starts = start + offsets + near[np.argmin(rhythm.smoothed(profile)[near])]
        bursts = self._rows(field, starts, turns)
        if drift:
            delays = phasors(np.outer(ideal - offsets, np.fft.fftfreq(period)))
            planes = np.moveaxis(bursts, (0, 1), (-2, -1))
            planes[:] = np.fft.ifft(np.fft.fft(planes) * delays)
        gain = math.sqrt(self._energy(bursts) / link.burst.energy)
        bursts *= np.float32(1 / gain)
        undone = {}
        if self._aligner:
            bursts, undone["dgd_ps"], undone["pdl_db"] = self._aligner.align(bursts)
        chirp, moved = self._probe(bursts[:_PROBED_BURSTS])
        return Cut(
            chirped(bursts, -chirp),
            20 * math.log10(gain * level / link.field_unit_sqrt_w),
            (turns - moved * link.dt / math.pi) * link.sample_rate_hz,
            1e6 * drift / period,
            int(starts[-1]) + period,
            undone,
        )

    def _rows(self, field: Field, starts: NDArray[np.int64], turns: float) -> Field:
        """A row for each burst, with the frequency offset taken out."""
        bursts = np.lib.stride_tricks.sliding_window_view(field, self._period, axis=0)[starts]
        bursts = np.ascontiguousarray(np.moveaxis(bursts, -1, 1))
        if turns:
            planes = np.moveaxis(bursts, (0, 1), (-2, -1))
            planes *= phasors(-turns * starts)[:, None]
            planes *= phasors(-turns * np.arange(self._period))
        return np.asarray(bursts)

    def _energy(self, bursts: Field) -> float:
        """Of a burst, less the noise that shows at the edges of the band."""
        spectra = np.abs(np.fft.fft(bursts[:_PROBED_BURSTS], axis=1)) ** 2
        noise = np.median(spectra[:, np.abs(np.fft.fftfreq(self._period)) > 0.4]) / math.log(2)
        total = float(np.median(_energies(bursts)))
        return max(total - self._link.polarisations * float(noise), total / 4, 1e-20) * self._link.dt

    def _probe(self, bursts: Field) -> tuple[float, float]:
        """The chirp that leaves the eigenvalues steadiest, which depends on the spans; and how far what is
        left of the frequency offset has moved them sideways.
        """
        link, designed = self._link, self._link.burst.eigenvalues
        chirps = _PROBED_CHIRPS / link.burst.usual_extent.peak
        found = [bound_states(chirped(bursts, -chirp), link.dt, designed).eigenvalues for chirp in chirps]
        spreads = [np.abs(each - each.mean(axis=0)).mean() ** 2 for each in found]
        bend, slope, _ = np.polyfit(chirps, spreads, 2)
        best = -slope / (2 * bend) if bend > 0 else chirps[np.argmin(spreads)]
        moves = np.median(found[np.argmin(spreads)].real, axis=0) - designed.real
        return float(np.clip(best, chirps[0], 2 * chirps[-1])), float(
            np.average(moves, weights=designed.imag)
        )


def _energies(bursts: Field) -> NDArray[np.float32]:
    """Σ|q|² of each burst, in a shape that broadcasts against them."""
    return np.asarray(
        np.sum(bursts.real**2 + bursts.imag**2, axis=tuple(range(1, bursts.ndim)), keepdims=True)
    )
