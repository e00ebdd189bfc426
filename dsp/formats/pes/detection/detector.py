"""What every pulse detector shares: tiling of the stream, the low-pass filter, and cutting out windows."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .... import nft
from ....frames.shaping import composition
from ....receiver import lock, records
from ....receiver.history import History
from ....receiver.pulses.gain import LOOK_AHEAD, GainMeter, Shape
from ....receiver.pulses.timing import heights, locate
from ....receiver.pulses.windows import cut_windows, filtered
from .. import soliton
from ..diagnosis import ABSENCE_MARKS
from ..format import Format, Formatted

Finder = Callable[[NDArray[np.float32]], tuple[NDArray[np.float64], NDArray[np.float64]]]
"""Takes the filtered, normalised field's magnitude; gives each pulse's rough centre, and its peak."""

# In radians per unit of normalised time, for a top level of 2. That soliton's spectrum is at 2% there.
CORNER = 11.0
_FILTER_HALF_SPAN = 1.1
_TILE_SAMPLES = 2**14
_OWN_SAMPLES = 2**16
# The measured gain is a percent or so off, so each use of it errs on its safe side. A window that is too weak
# makes its eigenvalue depend more on the neighbours; a magnitude that is too strong merges close pulses.
_WINDOW_MARGIN, _FINDER_MARGIN = 1.012, 1.015
_WINDOW_SAMPLES = records.WINDOW_SAMPLES


class Detector:
    """Finds the pulses of an endless field, and gives a `records.WINDOW` for each.

    It works on overlapping tiles at fixed places in the stream, so chunking cannot change the result.
    A tile without pulses gives one window of zeros, which tells later stages that time has passed,
    and whether the tile was dark or held only noise.
    `meter` measures the field's gain, and an `adaptive` detector undoes it.
    """

    def __init__(
        self, link: Formatted, finder: Finder, first_sample: int = 0, *, adaptive: bool = False
    ) -> None:
        self.finder = finder
        self._format = format = link.format
        self._adaptive = adaptive
        self.meter = _gain_meter(format)
        self._taps = (low_pass(format) / link.launch_unit_sqrt_w).astype(np.float32)
        self._margin = 2 * math.ceil(format.slot_area / format.weakest_amplitude) + len(self._taps)
        self._core = max(_TILE_SAMPLES, 8 * self._margin)
        self._core_start = first_sample
        self._history, self._read = History(), 0
        self._waiting: deque[tuple[NDArray[np.complex64], NDArray[np.float32], str | None]] = deque()

    def push(self, field: NDArray[np.complex64]) -> NDArray[np.void]:
        self._history.append(field)
        return records.join(self._read_tiles(self._core + self._margin), records.WINDOW)

    def flush(self) -> NDArray[np.void]:
        found = self._read_tiles(1)
        while self._waiting:
            found.append(self._next_tile())
        return records.join(found, records.WINDOW)

    def _read_tiles(self, least_samples: int) -> list[NDArray[np.void]]:
        found = []
        while (unread := self._history.end - self._read) >= least_samples:
            tile = self._history.take(self._read - self._margin, self._core + 2 * self._margin)
            q = filtered(tile, self._taps)
            magnitude = np.abs(q)
            is_train = self.meter.see(magnitude[self._margin : -self._margin])
            absent = None if is_train else lock.absence(tile[self._margin :][: min(unread, self._core)])
            self._waiting.append((q, magnitude, absent))
            if len(self._waiting) > LOOK_AHEAD:
                found.append(self._next_tile())
            self._read += self._core
            self._history.forget_before(self._read - self._margin)
        return found

    def _next_tile(self) -> NDArray[np.void]:
        q, magnitude, absent = self._waiting.popleft()
        power_gain = self.meter.next_gain()
        scale = 1.0
        if power_gain and self._adaptive:
            scale = power_gain**-0.5 * _WINDOW_MARGIN
            magnitude *= np.float32(power_gain**-0.5 / _FINDER_MARGIN)
        if absent or not len(windows := self._detect(q, magnitude, scale)):
            windows = np.zeros(1, records.WINDOW)
            windows["sample"], windows["dt"] = self._core_start, self._format.dt
            windows["fraction"] = ABSENCE_MARKS.get(absent, 0)
        self._core_start += self._core
        return windows

    def _detect(
        self, q: NDArray[np.complex64], magnitude: NDArray[np.float32], scale: float
    ) -> NDArray[np.void]:
        """`magnitude` has the gain undone already, and `q` has once it is multiplied by `scale`."""
        guesses, peaks = self.finder(magnitude)
        half_slots = self._format.slot_area / 2 / np.maximum(peaks, self._format.weakest_amplitude)
        centres, amplitudes = locate(magnitude, guesses, peaks, half_slots)
        own = (centres >= self._margin) & (centres < self._margin + self._core)
        centres, amplitudes = centres[own], amplitudes[own]
        windows = np.zeros(len(centres), records.WINDOW)
        # Nominal receivers take the highest sample, so that the results of release 0.1 repeat.
        if self._adaptive:
            amplitudes = heights(magnitude, centres, amplitudes)
        # The window is the slot that a soliton of this amplitude would have.
        steps = (
            self._format.slot_area
            / _WINDOW_SAMPLES
            / np.clip(amplitudes, self._format.weakest_amplitude, 2 * self._format.eigenvalues[-1])
        )
        whole = centres.astype(np.int64)
        windows["sample"] = whole + (self._core_start - self._margin)
        windows["fraction"] = centres - whole
        windows["dt"] = steps * self._format.dt
        windows["q"] = cut_windows(q, centres, steps, scale)
        return windows


def measure(windows: NDArray[np.void], method: nft.Method = "newton") -> NDArray[np.void]:
    """A `records.PULSE` for each window."""
    q = windows["q"]
    pulses = np.zeros(len(windows), records.PULSE)
    pulses["sample"], pulses["fraction"] = windows["sample"], windows["fraction"]
    pulses["eigenvalue"] = nft.pulse_eigenvalues(q, windows["dt"], method=method)
    pulses["phase"] = np.angle(q[:, _WINDOW_SAMPLES // 2 - 1] + q[:, _WINDOW_SAMPLES // 2])
    return pulses


def _gain_meter(format: Format) -> GainMeter:
    """Its yardstick is a train of random symbols, as the transmitter would launch them."""
    taps = low_pass(format)
    pmf = format.mean_counts / format.frame_slots
    slots = max(200, int(_OWN_SAMPLES * format.dt / (pmf @ format.durations)))
    symbols = np.random.default_rng(0).permutation(
        np.repeat(np.arange(format.order), composition(pmf, slots))
    )
    field = soliton.modulate(symbols.astype(np.uint8), format)
    own = Shape.of(np.abs(filtered(field, taps.astype(np.float32))))
    assert own is not None
    return GainMeter(own, noise_steepness=float(1 - (taps[1:] @ taps[:-1] / (taps @ taps)) ** 2))


def low_pass(format: Format) -> NDArray[np.float64]:
    """Taps of a windowed-sinc filter that has the same response at every sample rate."""
    dt = format.dt * format.stretch
    half = math.ceil(_FILTER_HALF_SPAN / dt)
    t = np.arange(-half, half + 1) * dt
    taper = np.cos(np.pi / 2 * np.clip(t / _FILTER_HALF_SPAN, -1, 1)) ** 2
    taps = np.sinc(min(CORNER * format.filter_width, np.pi / dt) * t / np.pi) * taper
    return np.asarray(taps / taps.sum())
