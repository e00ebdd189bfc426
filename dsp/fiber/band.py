"""Notices when the field outgrows the sampled band on its way, and finds the sample rate that it needs.

The Kerr effect makes new frequencies, and those beyond half the sample rate fold back as wrong ones. Every
step measures the power at the band's edges, which costs almost nothing. Noise and cut pulses put some there
too, so growth is only a suspicion. A stretch of the suspect input is then sent again at higher rates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import steps, whole
from .fft import EDGE_SHARE
from .fields import peak_power_w, powers_w
from .model import Fiber

# Relative RMS errors of the field. Between these two, an error passes if the noise changes twice as much.
_ALWAYS_TOLERATED, _NEVER_TOLERATED = 0.01, 0.1
_TOLERATED_OF_NOISE = 0.5

# Shares of the power. A field that fills the edges from the start cannot grow there, and is suspect as it is.
_SUSPECT_GROWTH = 2e-6
# A wide field's new frequencies are weak and smooth, so less lies beyond the edges than within them.
_SUSPECT_WIDE_GROWTH = 1e-4
_SUSPECT_AT_LAUNCH = 0.003
_LEAST_KERR_RAD = 1e-3
# The power of noise at the edges of one tile varies by 4.4%.
_NOISE_ALLOWANCE = 1.3
_RATE_FACTORS = (1, 1.5, 2, 3, 4, 6, 8)
_HALF_STRETCH = 4096
_LONGEST_HALF_STRETCH = 32768
_MOST_FINE_STEPS = 1000

Propagation = Callable[[NDArray[Any], float, Fiber], NDArray[Any]]
"""Takes a field at a sample rate through a fiber, in the stream's direction, and unwatched."""


@dataclass
class _Batch:
    """A batch of tiles on its way through the sections. The powers have an item for each tile."""

    launched: NDArray[Any]
    power_w: NDArray[np.float64]
    launched_edges_w: NDArray[np.float64]
    growth_w: NDArray[np.float64]


class BandWatch:
    """Follows each batch of tiles through the link. `verdict` is empty until one proves to be wrong.

    The link's `step_km` is the step in use, or None for the steps of a wide field. Errors count only
    between the two frequencies `measured_hz`, if they are given.
    """

    def __init__(
        self,
        link: Fiber,
        sample_rate_hz: float,
        stages: steps.Stages,
        backward: bool,
        send: Propagation,
        measured_hz: tuple[float, float] | None,
    ) -> None:
        self.verdict = ""
        # Without dispersion or without the Kerr effect, the samples are right at any rate.
        self.is_on = bool(link.gamma_per_w_km and (link.beta2_ps2_per_km or link.beta3_ps3_per_km))
        self._link, self._rate_hz, self._stages = link, sample_rate_hz, stages
        self._backward, self._send, self._measured_hz = backward, send, measured_hz
        self._noise_w = np.cumsum(stages.noise_w_per_hz) * sample_rate_hz
        self._batches: dict[int, _Batch] = {}
        self._cleared = 0.0

    def see(self, section: slice, start: int, field: NDArray[Any], found_w: NDArray[np.float64]) -> None:
        """`found_w` has a column for each tile of `field`: its power, then each stage's at the edges."""
        if self.verdict or not self.is_on:
            return
        noise_w = self._noise_w[section, None] * field[0].size
        edges_w = found_w[1:] - _NOISE_ALLOWANCE * EDGE_SHARE * noise_w
        if not section.start:
            at_launch_w = np.maximum(edges_w[0], 0)
            self._batches[start] = _Batch(field, found_w[0], at_launch_w, np.zeros_like(at_launch_w))
        if (batch := self._batches.get(start)) is None:
            return
        growth_w = edges_w.max(axis=0) - _NOISE_ALLOWANCE * batch.launched_edges_w
        batch.growth_w = np.maximum(batch.growth_w, growth_w)
        if section.stop >= len(self._stages):
            self._judge(self._batches.pop(start))

    def _judge(self, batch: _Batch) -> None:
        suspicion_w = batch.growth_w / (_SUSPECT_WIDE_GROWTH if self._stages.is_wide else _SUSPECT_GROWTH)
        # What goes backward has been received, with all its noise.
        if not self._backward:
            suspicion_w = np.maximum(suspicion_w, batch.launched_edges_w / _SUSPECT_AT_LAUNCH)
        tile, power_w = int(suspicion_w.argmax()), float(batch.power_w.max())
        # A stream that was found right is tried again only if it gets clearly worse.
        if not power_w or suspicion_w[tile] / power_w <= max(1, 3 * self._cleared):
            return
        # Light may spread into a tile that was dark at launch, and what is too faint to mix proves nothing.
        stretch = self._stretch(batch, tile)
        if peak_power_w(stretch) * np.abs(self._stages.kerr_per_w).sum() > _LEAST_KERR_RAD:
            self._cleared = suspicion_w[tile] / power_w
            self.verdict = self._trial(stretch)

    def _stretch(self, batch: _Batch, tile: int) -> NDArray[Any]:
        """The input around the tile's peak, faded at both ends."""
        each = len(batch.launched) // len(batch.power_w)
        centre = tile * each + int(powers_w(batch.launched[tile * each :][:each]).argmax())
        spread = int(self._stages.delays(self._rate_hz).sum())
        half = min(max(_HALF_STRETCH, 1 << spread.bit_length()), _LONGEST_HALF_STRETCH)
        samples = batch.launched[max(0, centre - half) : centre + half]
        stretch = np.zeros((2 * half, *samples.shape[1:]), complex)
        stretch[: len(samples)] = (samples.T * whole.taper(len(samples))).T
        return stretch

    def _trial(self, stretch: NDArray[Any]) -> str:
        """Raise the rate until the result no longer changes. All rates take the same short steps."""
        length_km, count = self._link.length_km, len(self._stages) - 1
        accurate_km = steps.default_step_km(self._link, self._rate_hz, peak_power_w(stretch))
        step_km = self._link.step_km
        fine_km = step_km and max(accurate_km / 4, length_km / max(_MOST_FINE_STEPS, count))
        as_it_is = self._output(stretch, 1, step_km)
        tolerance = _ALWAYS_TOLERATED
        if self._link.noise:
            of_noise = _difference(self._output(stretch, 1, step_km, noise=True), as_it_is)
            tolerance = min(max(tolerance, _TOLERATED_OF_NOISE * of_noise), _NEVER_TOLERATED)
        best, enough = self._output(stretch, 1, fine_km) if fine_km else as_it_is, None
        for lower, factor in pairwise(_RATE_FACTORS):
            try:
                earlier, best = best, self._output(stretch, factor, fine_km)
            except ValueError:  # too much dispersion to simulate at this rate
                break
            if _difference(earlier, best) < tolerance:
                enough = 1 if lower == 1 else factor
                break
        error = _difference(as_it_is, best)
        if error < tolerance:
            return ""
        if enough == 1 and fine_km:
            return (
                f"the field narrows in the fiber, and comes out about {error:.1%} wrong because the steps "
                f"are too long for it: set step_km to {fine_km:.2g}"
            )
        what = "the measured channel " if self._measured_hz else ""
        needed = f"{'about' if enough else 'over'} {_rate_text((enough or lower) * self._rate_hz)}"
        return (
            f"the field outgrows the sampled band in the fiber, and {what}comes out about {error:.1%} wrong: "
            f"at this power it needs a sample rate of {needed}, and has {_rate_text(self._rate_hz)}"
        )

    def _output(
        self, stretch: NDArray[Any], factor: float, step_km: float | None, noise: bool = False
    ) -> NDArray[Any]:
        """The output's spectrum, simulated at a higher rate: the measured band, or all of it folded back."""
        low, high = np.split(np.fft.fft(stretch, axis=0, norm="forward"), 2)
        between = np.zeros((round(len(stretch) * (factor - 1)), *stretch.shape[1:]))
        wider = np.fft.ifft(np.concatenate([low, between, high]), axis=0, norm="forward")
        link = self._link.model_copy(update={"step_km": step_km, "noise": noise})
        spectrum = np.fft.fft(self._send(wider, factor * self._rate_hz, link), axis=0, norm="forward")
        if self._measured_hz:
            first, end = (round(hertz / self._rate_hz * len(stretch)) for hertz in self._measured_hz)
            return spectrum[np.arange(first, end + 1)]
        folded = np.zeros(stretch.shape, complex)
        bins = np.fft.ifftshift(np.arange(len(wider)) - len(wider) // 2)
        np.add.at(folded, bins % len(stretch), spectrum)
        return folded


def _rate_text(rate_hz: float) -> str:
    return f"{float(f'{rate_hz / 1e9:.3g}'):g} GS/s"


def _difference(field: NDArray[Any], better: NDArray[Any]) -> float:
    return float(np.linalg.norm(field - better) / np.linalg.norm(better))
