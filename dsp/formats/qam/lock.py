"""What the receiver has found out about the channel, and the field with that undone."""

import math
from dataclasses import dataclass

import numpy as np

from ...bench.segments import Field
from ...fiber.steps import default_step_km
from ...fiber.stream import unwatched
from ...receiver.phasors import phasors
from ...receiver.raised_cosine import root_raised_cosine
from ...resampling import Resampler
from .link import QamLink

# Dispersion is sought this far from the nominal, or as far again as the nominal if that is more.
_LEAST_REACH_SYMBOLS = 30


@dataclass(frozen=True)
class Lock:
    start: float
    """The sample at which a frame's first symbol lies."""
    frequency: float
    """Of the carrier, in cycles per symbol."""
    dispersion: float
    """As `QamLink.dispersion_symbols`."""
    conjugated: bool = False
    stretch: float = 0.0
    """The share by which a symbol lasts longer than it should."""
    length_km: float = 0.0
    """Of the fiber that is back-propagated."""
    kerr_scale: float = 1.0
    """The power that is back-propagated, over the nominal."""


def dispersion_reach(link: QamLink) -> float:
    return max(abs(link.dispersion_symbols), _LEAST_REACH_SYMBOLS)


class Band:
    """The matched filter of a window that holds one frame's time and a margin on either side.

    A spectrum has two rows, the positive and the negative frequencies, whose sum is that of the symbols.
    """

    def __init__(self, link: QamLink) -> None:
        from scipy import fft

        self.link = link
        spread = (abs(link.dispersion_symbols) + dispersion_reach(link)) / 2
        self.margin = 96 + math.ceil(2 / link.roll_off + spread)
        self.size = fft.next_fast_len(link.frame.length + 2 * self.margin)
        self.samples = self.size * link.samples_per_symbol
        self.cycles = np.arange(self.size) / self.size - np.array([[0], [1]])
        self._matched = root_raised_cosine(self.cycles, link.roll_off).astype(np.float32)

    def tuned(self, window: Field, lock: Lock) -> Field:
        """The window with its carrier at 0 Hz and its clock right."""
        turns = -lock.frequency / self.link.samples_per_symbol * np.arange(len(window))
        window = np.multiply(window, phasors(turns))
        if not lock.stretch:
            return window
        resampler = Resampler(1 + lock.stretch, 1)
        return np.append(resampler.push(window), resampler.flush())

    def _back_propagated(self, window: Field, lock: Lock) -> Field:
        """The window's gain is unknown, so it is first brought to the power that the fiber would give."""
        link = self.link
        medium = link.fiber.model_copy(update={"length_km": lock.length_km})
        inner = window[self.margin * link.samples_per_symbol :][: link.frame.length * link.samples_per_symbol]
        power_w = link.launch_power_w * lock.kerr_scale + medium.noise_density_w_per_hz * link.sample_rate_hz
        gain = math.sqrt(power_w / (float(np.mean(np.abs(inner) ** 2)) + 1e-30))
        step_km = default_step_km(medium, link.sample_rate_hz, link.launch_peak_power_w * lock.kerr_scale)
        medium = medium.model_copy(update={"step_km": min(step_km, lock.length_km)})
        # A receiver has only the samples that it has, and some of its trials are meant to be wrong.
        undone = unwatched(True, window * np.float32(gain), link.sample_rate_hz, medium)
        return np.asarray(undone / np.float32(gain))

    def received(self, window: Field, lock: Lock) -> Field:
        """The window's spectrum, tuned and perhaps back-propagated."""
        tuned = self.tuned(window, lock)
        return self.spectrum(self._back_propagated(tuned, lock) if lock.length_km else tuned)

    def undone(self, lock: Lock) -> float:
        """The dispersion that back-propagation removes."""
        return lock.length_km and self.link.dispersion_symbols * lock.length_km / self.link.distance_km

    def spectrum(self, window: Field) -> Field:
        from scipy import fft

        bins = fft.fft(window, self.samples)
        return np.asarray(np.stack([bins[: self.size], bins[-self.size :]]) * self._matched)

    def undoing(self, delay_symbols: float, dispersion: float) -> Field:
        return phasors(self.cycles * (delay_symbols - dispersion / 2 * self.cycles))

    def symbols(self, spectra: Field) -> Field:
        """The frame's symbols from a spectrum, or a row of them from each of several."""
        from scipy import fft

        return np.asarray(fft.ifft(spectra.sum(axis=-2), overwrite_x=True)[..., : self.link.frame.length])
