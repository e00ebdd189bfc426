"""A signal that was launched on one state of polarisation: finding that state, and following it.

The fiber turns the state, and PMD turns each frequency's differently. Noise is unpolarised, so at each time
and frequency the mean Stokes vector points at the signal's state, whatever the data. The field is projected
on that. A state leaves a phase open, which is chosen to change least over frequency and over time.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from ..kernels.jit import kernel
from .history import Field, History

_BINS = 256
_HOP = _BINS // 2
_WINDOW = np.sin(np.pi * (np.arange(_BINS) + 0.5) / _BINS).astype(np.float32)
_SEGMENTS = 2
STEP_SAMPLES = _SEGMENTS * _HOP
"""The state is found anew after so many samples."""
_TILE_STEPS = 128


def on_one_state(field: Field, polarisations: int) -> Field:
    """The field in the first of so many columns. With one polarisation it is left as it is."""
    return field if polarisations == 1 else np.column_stack([field, np.zeros_like(field)])


class StateTracker:
    """Turns an endless field of two columns into the one column of its signal, with no delay.

    The state is averaged over a triangle that reaches `reach_samples` to each side.

    >>> signal, tracker = np.exp(0.1j * np.arange(5000)), StateTracker()
    >>> found = np.append(tracker.push(np.outer(signal, [0.6, 0.8j]).astype(np.complex64)), tracker.flush())
    >>> bool(np.allclose(found, signal * found[0], atol=1e-3))
    True
    """

    def __init__(self, reach_samples: int = 1024) -> None:
        self._reach = max(round(reach_samples / STEP_SAMPLES), 1) - 1
        self._weights = (self._reach + 1 - np.abs(np.arange(-self._reach, self._reach + 1))).astype(
            np.float32
        )
        self._history = History(columns=2)
        self._next = -_HOP  # where the next segment begins
        self._tail = np.zeros(_HOP, np.complex64)
        self._state = np.zeros((2, _BINS), np.complex128)

    def push(self, field: Field) -> Field:
        self._history.append(field)
        return self._drain((_TILE_STEPS + self._reach) * STEP_SAMPLES + _HOP)

    def flush(self) -> Field:
        unread = self._history.end - max(self._next, 0)
        return self._drain(1)[:unread]

    def _drain(self, least_samples: int) -> Field:
        out, lead = [np.empty(0, np.complex64)], max(-self._next, 0)
        while self._history.end - self._next >= least_samples:
            out.append(self._tile())
        return np.concatenate(out)[lead:]

    def _tile(self) -> Field:
        margin, steps = self._reach * STEP_SAMPLES, _TILE_STEPS + 2 * self._reach
        field = self._history.take(self._next - margin, steps * STEP_SAMPLES + _HOP)
        self._next += _TILE_STEPS * STEP_SAMPLES
        self._history.forget_before(self._next - margin)
        # A recording may come in any unit, and powers must not overflow.
        unit = max(float(np.abs(field.view(np.float32)).max()), 1e-30)
        columns = np.ascontiguousarray(field.T) * np.float32(1 / unit)
        segments = np.lib.stride_tricks.sliding_window_view(columns, _BINS, axis=1)[:, ::_HOP]
        spectra = fft.fft(segments * _WINDOW, overwrite_x=True).reshape(2, steps, _SEGMENTS, _BINS)

        stokes = _smoothed(_stokes(spectra), self._weights)
        projected = _project(spectra, self._reach, stokes, self._state)
        pieces = fft.ifft(projected.reshape(-1, _BINS), overwrite_x=True) * (_WINDOW * np.float32(unit))
        out: Field = pieces[:, :_HOP] + np.vstack([self._tail, pieces[:-1, _HOP:]])
        self._tail = pieces[-1, _HOP:]
        return out.ravel()


@kernel
def _stokes(spectra: Field) -> NDArray[np.float32]:
    """Its three parts, for each step and frequency."""
    _, steps, segments, bins = spectra.shape
    stokes = np.zeros((3, steps, bins), np.float32)
    for step in range(steps):
        for segment in range(segments):
            for f in range(bins):
                x, y = spectra[0, step, segment, f], spectra[1, step, segment, f]
                cross = y * x.conjugate()
                stokes[0, step, f] += x.real**2 + x.imag**2 - y.real**2 - y.imag**2
                stokes[1, step, f] += cross.real + cross.real
                stokes[2, step, f] += cross.imag + cross.imag
    return stokes


@kernel
def _smoothed(stokes: NDArray[np.float32], weights: NDArray[np.float32]) -> NDArray[np.float32]:
    """With these weights over time, for the steps that they fit around; and over five frequencies."""
    out = np.empty((3, stokes.shape[1] - len(weights) + 1, _BINS), np.float32)
    row = np.empty(_BINS + 4, np.float32)
    for part in range(3):
        for step in range(out.shape[1]):
            row[:] = 0
            for lag, weight in enumerate(weights):
                for f in range(_BINS):
                    row[f + 2] += weight * stokes[part, step + lag, f]
            row[0], row[1], row[-2], row[-1] = row[-4], row[-3], row[2], row[3]
            for f in range(_BINS):
                near = row[f + 1] + row[f + 2] + row[f + 3]
                out[part, step, f] = row[f] + row[f + 2] + row[f + 4] + near + near
    return out


@kernel
def _project(
    spectra: Field, first_step: int, stokes: NDArray[np.float32], state: NDArray[np.complex128]
) -> Field:
    """The spectra's part in the state of `stokes`. `state` is the last step's, and is brought up to date."""
    steps, segments, bins = stokes.shape[1], _SEGMENTS, _BINS
    out = np.empty((steps, segments, bins), np.complex64)
    for step in range(steps):
        x, y, overlap = 1 + 0j, 0j, 0j
        for index in range(bins):
            f = (index + bins // 2) % bins  # by rising frequency
            a = np.float64(stokes[0, step, f])
            cross = complex(np.float64(stokes[1, step, f]), np.float64(stokes[2, step, f]))
            power = np.sqrt(a * a + cross.real**2 + cross.imag**2)
            # Projecting the state of the frequency before gives the nearest one in phase.
            u, v = (power + a) * x + cross.conjugate() * y, cross * x + (power - a) * y
            size = u.real**2 + u.imag**2 + v.real**2 + v.imag**2
            if size > 1e-12 * power**2:
                scale = 1 / np.sqrt(size)
                x, y = u * scale, v * scale
            elif power:
                x, y = -y.conjugate(), x.conjugate()
            overlap += power * (x.conjugate() * state[0, f] + y.conjugate() * state[1, f])
            state[0, f], state[1, f] = x, y
        state *= overlap / abs(overlap) if overlap else 1 + 0j
        weights = state.conjugate().astype(np.complex64)
        for segment in range(segments):
            first, second = spectra[0, first_step + step, segment], spectra[1, first_step + step, segment]
            for f in range(bins):
                out[step, segment, f] = weights[0, f] * first[f] + weights[1, f] * second[f]
    return out
