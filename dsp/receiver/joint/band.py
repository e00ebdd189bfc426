"""What the receiver is told and what it has found out, and the field with that undone."""

import math
from dataclasses import dataclass

import numpy as np

from ...bench.segments import Field
from ...fiber import Fiber
from ...fiber.steps import default_step_km
from ...fiber.stream import unwatched
from ...resampling import Resampler
from ..phasors import phasors
from ..pilot_frame import PilotFrame, as_columns, as_rows
from ..raised_cosine import root_raised_cosine

# Dispersion is sought this far from the nominal, or as far again as the nominal if that is more.
_LEAST_REACH_SYMBOLS = 30
_MOST_STRETCH = 3e-3


@dataclass(frozen=True)
class Signal:
    """What the receiver is told of the transmitter, and of the fiber that it was designed for."""

    frame: PilotFrame
    symbol_rate_hz: float
    samples_per_symbol: int
    roll_off: float
    dispersion_symbols: float = 0.0
    """2πβ₂LR²: how many symbols the band's lower edge arrives after its upper edge."""
    launch_power_w: float = 1.0
    launch_peak_power_w: float = 1.0
    fiber: Fiber | None = None
    """If given, it is back-propagated."""


@dataclass(frozen=True)
class Lock:
    start: float
    """The sample at which a frame's first symbol lies."""
    frequency: float
    """Of the carrier, in cycles per symbol."""
    dispersion: float
    """As `Signal.dispersion_symbols`."""
    conjugated: bool = False
    stretch: float = 0.0
    """The share by which a symbol lasts longer than it should."""
    length_km: float = 0.0
    """Of the fiber that is back-propagated."""
    kerr_scale: float = 1.0
    """The power that is back-propagated, over the nominal."""


class Band:
    """The matched filter of a window that holds one frame's time and a margin on either side.

    A polarisation's spectrum has two rows, the positive and the negative frequencies, whose sum is that of
    the symbols.
    """

    def __init__(self, signal: Signal) -> None:
        from scipy import fft

        self.signal, self.frame = signal, signal.frame
        self.dispersion_reach = max(abs(signal.dispersion_symbols), _LEAST_REACH_SYMBOLS)
        spread = (abs(signal.dispersion_symbols) + self.dispersion_reach) / 2
        self.margin = 96 + math.ceil(2 / signal.roll_off + spread)
        self.most_stretch = min(_MOST_STRETCH, (self.margin - spread) / self.frame.length)
        self.size = fft.next_fast_len(self.frame.length + 2 * self.margin)
        self.samples = self.size * signal.samples_per_symbol
        self.cycles = np.arange(self.size) / self.size - np.array([[0], [1]])
        self._matched = root_raised_cosine(self.cycles, signal.roll_off).astype(np.float32)

    def tuned(self, window: Field, lock: Lock) -> Field:
        """The window with its carrier at 0 Hz and its clock right."""
        turns = -lock.frequency / self.signal.samples_per_symbol * np.arange(window.shape[1])
        window = np.multiply(window, phasors(turns))
        return np.stack([_resampled(row, lock.stretch) for row in window]) if lock.stretch else window

    def _back_propagated(self, window: Field, lock: Lock, nominal: Fiber) -> Field:
        """The window's gain is unknown, so it is first brought to the power that the fiber would give."""
        signal, oversampling = self.signal, self.signal.samples_per_symbol
        medium = nominal.model_copy(update={"length_km": lock.length_km})
        rate_hz = oversampling * signal.symbol_rate_hz
        inner = window[:, self.margin * oversampling :][:, : self.frame.length * oversampling]
        share_w = signal.launch_power_w * lock.kerr_scale / len(window)
        power_w = share_w + medium.noise_density_w_per_hz * rate_hz
        gain = np.float32(math.sqrt(power_w / (float(np.mean(np.abs(inner) ** 2)) + 1e-30)))
        step_km = default_step_km(medium, rate_hz, signal.launch_peak_power_w * lock.kerr_scale)
        medium = medium.model_copy(update={"step_km": min(step_km, lock.length_km)})
        # A receiver has only the samples that it has, and some of its trials are meant to be wrong.
        return as_rows(unwatched(True, as_columns(window * gain), rate_hz, medium) / gain)

    def received(self, window: Field, lock: Lock) -> Field:
        """The window's spectrum, tuned and perhaps back-propagated."""
        tuned, fiber = self.tuned(window, lock), self.signal.fiber
        return self.spectrum(self._back_propagated(tuned, lock, fiber) if fiber and lock.length_km else tuned)

    def undone(self, lock: Lock) -> float:
        """The dispersion that back-propagation removes."""
        fiber = self.signal.fiber
        return self.signal.dispersion_symbols * lock.length_km / fiber.length_km if fiber else 0.0

    def spectrum(self, window: Field) -> Field:
        from scipy import fft

        bins = fft.fft(window, self.samples)
        return np.asarray(np.stack([bins[:, : self.size], bins[:, -self.size :]], axis=1) * self._matched)

    def undoing(self, delay_symbols: float, dispersion: float) -> Field:
        return phasors(self.cycles * (delay_symbols - dispersion / 2 * self.cycles))

    def symbols(self, spectra: Field) -> Field:
        """A row of the frame's symbols from each spectrum."""
        from scipy import fft

        return np.asarray(fft.ifft(spectra.sum(axis=-2), overwrite_x=True)[..., : self.frame.length])


def _resampled(samples: Field, stretch: float) -> Field:
    resampler = Resampler(1 + stretch, 1)
    return np.append(resampler.push(samples), resampler.flush())
