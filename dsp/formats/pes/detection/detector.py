"""What every pulse detector shares: tiling of the stream, the low-pass filter, and cutting out windows."""

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .... import nft
from ....frames.shaping import composition
from ....kernels.jit import kernel
from ....receiver import records
from .. import soliton
from ..format import Format, Formatted
from .gain import LOOK_AHEAD, GainMeter, Shape
from .timing import heights, locate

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
    A tile without pulses gives one window of zeros, which tells later stages that time has passed.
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
        self._held = np.zeros(self._margin, np.complex64)
        self._waiting: deque[tuple[NDArray[np.complex64], NDArray[np.float32]]] = deque()

    def push(self, field: NDArray[np.complex64]) -> NDArray[np.void]:
        held = np.concatenate([self._held, field], dtype=np.complex64)
        tile_samples = self._core + 2 * self._margin
        found = []
        while len(held) >= tile_samples:
            q = _filter(held[:tile_samples].view(np.float32), self._taps).view(np.complex64)
            magnitude = np.abs(q)
            self.meter.see(magnitude[self._margin : -self._margin])
            self._waiting.append((q, magnitude))
            if len(self._waiting) > LOOK_AHEAD:
                found.append(self._next_tile())
            held = held[self._core :]
        self._held = held
        return records.join(found, records.WINDOW)

    def flush(self) -> NDArray[np.void]:
        unread = len(self._held) - self._margin
        padding = -unread % self._core + self._margin if unread else 0
        found = [self.push(np.zeros(padding, np.complex64))]
        while self._waiting:
            found.append(self._next_tile())
        return records.join(found, records.WINDOW)

    def _next_tile(self) -> NDArray[np.void]:
        q, magnitude = self._waiting.popleft()
        power_gain = self.meter.next_gain()
        scale = 1.0
        if power_gain and self._adaptive:
            scale = power_gain**-0.5 * _WINDOW_MARGIN
            magnitude *= np.float32(power_gain**-0.5 / _FINDER_MARGIN)
        windows = self._detect(q, magnitude, scale)
        self._core_start += self._core
        return windows

    def _detect(
        self, q: NDArray[np.complex64], magnitude: NDArray[np.float32], scale: float
    ) -> NDArray[np.void]:
        """`magnitude` has the gain undone already, and `q` has once it is multiplied by `scale`."""
        centres, amplitudes = locate(magnitude, *self.finder(magnitude), self._format)
        own = (centres >= self._margin) & (centres < self._margin + self._core)
        centres, amplitudes = centres[own], amplitudes[own]
        windows = np.zeros(max(len(centres), 1), records.WINDOW)
        if not len(centres):
            windows["sample"], windows["dt"] = self._core_start, self._format.dt
            return windows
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
        windows["q"] = _cut(q, centres, steps, scale)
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
    own = Shape.of(np.abs(_filter(field.view(np.float32), taps.astype(np.float32)).view(np.complex64)))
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


@kernel
def _filter(pairs: NDArray[np.float32], taps: NDArray[np.float32]) -> NDArray[np.float32]:
    """Convolve interleaved real and imaginary parts with symmetric taps; the ends stay zero."""
    out = np.zeros(len(pairs), np.float32)
    half = len(taps) // 2
    for start in range(2 * half, len(pairs) - 2 * half, 1024):
        stop = min(start + 1024, len(pairs) - 2 * half)
        part = out[start:stop]
        for lag in range(half + 1):
            tap = taps[half + lag] if lag else taps[half] * np.float32(0.5)
            early, late = pairs[start - 2 * lag : stop], pairs[start + 2 * lag :]
            for i in range(len(part)):
                part[i] += tap * (early[i] + late[i])
    return out


@kernel
def _cut(
    q: NDArray[np.complex64], centres: NDArray[np.float64], steps: NDArray[np.float64], scale: float
) -> NDArray[np.complex64]:
    """Resample around each centre by cubic Lagrange interpolation."""
    out = np.empty((len(centres), _WINDOW_SAMPLES), np.complex64)
    for pulse in range(len(centres)):
        for point in range(_WINDOW_SAMPLES):
            at = centres[pulse] + (point - (_WINDOW_SAMPLES - 1) / 2) * steps[pulse]
            n = int(at)
            x = at - n
            a, b, c, d = q[np.uint64(n - 1)], q[np.uint64(n)], q[np.uint64(n + 1)], q[np.uint64(n + 2)]
            outer, inner = x * (x - 1) * (scale / 6), (x + 1) * (x - 2) * (scale / 2)
            wa, wb, wc, wd = -outer * (x - 2), inner * (x - 1), -inner * x, outer * (x + 1)
            out[pulse, point] = complex(
                wa * a.real + wb * b.real + wc * c.real + wd * d.real,
                wa * a.imag + wb * b.imag + wc * c.imag + wd * d.imag,
            )
    return out
