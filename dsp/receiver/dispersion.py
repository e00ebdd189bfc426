"""Undoing the fiber: its dispersion alone, or the Kerr effect too."""

import math

import numpy as np

from ..bench.light import lit_power_w
from ..fiber import Fiber
from ..fiber.steps import default_step_km
from ..fiber.stream import unwatched
from .phasors import phasors
from .stage import SEGMENTS, Samples, Stage, interleaved, overlapping

_LEAST_SIZE, _MOST_SIZE = 1 << 12, 1 << 22
_PEAK_OVER_MEAN = 10.0


class Dispersion(Stage):
    """Undoes the dispersion β₂L with the all-pass filter exp(−iβ₂Lω²/2), in overlapping transforms.

    Only what lies within ±`band_hz` need come out right, which by default is everything.

    >>> pulse = np.exp(-np.linspace(-20, 20, 401) ** 2)
    >>> spread = Dispersion(500, rate_hz=1e12)(pulse)
    >>> round(float(abs(spread).max()), 2), round(float(abs(Dispersion(-500, 1e12)(spread)).max()), 2)
    (0.32, 1.0)
    """

    def __init__(self, dispersion_ps2: float, rate_hz: float, band_hz: float = math.inf) -> None:
        spread = math.tau * dispersion_ps2 * (rate_hz * 1e-12) ** 2
        margin = 256 + math.ceil(abs(spread) * min(0.5, band_hz / rate_hz))
        size = max(_LEAST_SIZE, 1 << (6 * margin).bit_length())
        if size > _MOST_SIZE:
            raise ValueError(f"{dispersion_ps2:.4g} ps² spread a pulse over {2 * margin:,} samples: too many")
        super().__init__(margin, SEGMENTS * (size - 2 * margin) + margin)
        self._gains = phasors(-spread / 2 * np.fft.fftfreq(size) ** 2)

    def _step(self) -> Samples:
        margin = self._behind
        count = min(self._left, self._ahead - margin)
        undone = self._undone(self._take(-margin, margin + self._ahead))
        self._at += count
        return undone[:count]

    def _undone(self, window: Samples) -> Samples:
        """The window's samples from the end of its first margin on."""
        from scipy import fft

        size, margin = len(self._gains), self._behind
        spectra = fft.fft(overlapping(window, size, size - 2 * margin), overwrite_x=True)
        spectra *= self._gains
        return interleaved(fft.ifft(spectra, overwrite_x=True)[..., margin:-margin])


class BackPropagation(Dispersion):
    """Sends the field backward through a fiber into which `launch_power_w` went.

    The field may be in any unit, as each window is first brought to the power that the fiber would give.
    """

    def __init__(self, fiber: Fiber, rate_hz: float, launch_power_w: float) -> None:
        super().__init__(fiber.beta2_ps2_per_km * fiber.length_km, rate_hz)
        # A long window's power is a steadier measure of the gain.
        self._ahead = max(self._ahead, 1 << 17)
        step_km = default_step_km(fiber, rate_hz, _PEAK_OVER_MEAN * launch_power_w)
        self._fiber = fiber.model_copy(update={"step_km": min(step_km, fiber.length_km)})
        self._rate_hz, self._launch_power_w = rate_hz, launch_power_w

    def _undone(self, window: Samples) -> Samples:
        window = window[: 2 * self._behind + self._left]
        if not (found_w := lit_power_w(np.linalg.norm(window, axis=1).astype(np.complex64))):
            return window[self._behind :]
        noise_w = self._columns * self._fiber.noise_density_w_per_hz * self._rate_hz
        gain = np.float32(math.sqrt((self._launch_power_w + noise_w) / found_w))
        field = window[:, 0] if self._columns == 1 else window
        undone = unwatched(True, field * gain, self._rate_hz, self._fiber) / gain
        return np.asarray(undone, np.complex64).reshape(window.shape)[self._behind :]
