"""A waveform that a generator can play in a loop, with no seam."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from ..resampling import Resampler

Field = NDArray[np.complex64]

EXTRA_FRAMES = 2
_CLOSE_PPM = 10.0
_MOST_LOST_SHARE = 0.01


class Loop(NamedTuple):
    samples: Field
    passes: int
    """How many periods it holds."""
    clock_offset_ppm: float
    """By how much longer than designed they last."""


def one_period(field: Field, frame_samples: float) -> tuple[Field, float]:
    """From a field that ends with its first two frames again: one period, and its true length in samples.

    The period is cut from within them to the same place in their copy, so it has neither the field's
    beginning nor its end. It is then turned round to begin where the field did.
    """
    start, fade = int(1.25 * frame_samples), min(int(frame_samples / 4), 4096)
    period, turn = _lag(field.reshape(len(field), -1)[:, 0], start, fade, frame_samples)
    length = round(period)
    period = length if abs(period - length) < 0.02 else period
    resampler = Resampler(period, length, field[0].size)
    field = np.concatenate([resampler.push(field), resampler.flush()])[start : start + length + fade]
    # A train of real pulses that comes back with the other sign stays real if it is played twice.
    flips = abs(turn) > 3.14
    if not flips and abs(turn) > 1e-3:
        field = (field.T * np.exp(-1j * turn / length * np.arange(len(field)))).T
    weight = np.linspace(0, 1, fade)
    joined = (weight * field[:fade].T + (1 - weight) * (-1) ** flips * field[length:].T).T
    cut = np.concatenate([joined, field[fade:length]], dtype=np.complex64)
    return np.roll(np.concatenate([cut, -cut]) if flips else cut, start, axis=0), period * (1 + flips)


def fitted(period: Field, true_length: float, ratio: float, granularity: int, most_samples: int) -> Loop:
    """Some periods at `ratio` times the sample rate, stretched to a multiple of `granularity` samples.

    It takes the fewest that need a stretch of under 10 parts per million, or else those that need least.

    >>> loop = fitted(np.ones(1000, np.complex64), 1000, 1.5, 64, 10**6)
    >>> len(loop.samples), loop.passes, loop.clock_offset_ppm
    (24000, 16, 0.0)
    """
    exact = true_length * ratio * np.arange(1, max(1, most_samples // (true_length * ratio)) + 1)
    lengths = np.clip(np.rint(exact / granularity), 1, max(1, most_samples // granularity)) * granularity
    if exact[0] > most_samples + granularity / 2 or lengths[0] > most_samples:
        raise ValueError(f"one pass takes {exact[0]:,.0f} samples, but the generator holds {most_samples:,}")
    stretch_ppm = 1e6 * (lengths / exact - 1)
    best = int(np.argmin(np.maximum(np.abs(stretch_ppm), _CLOSE_PPM)))
    length, lines = int(lengths[best]), scipy.fft.fft(period, axis=0, norm="forward")
    harmonics = (best + 1) * np.rint(np.fft.fftfreq(len(period)) * len(period)).astype(int)
    kept = 2 * np.abs(harmonics) < length
    if (lost := float(np.sum(np.abs(lines[~kept]) ** 2) / np.sum(np.abs(lines) ** 2))) > _MOST_LOST_SHARE:
        raise ValueError(f"the generator is too slow: {lost:.0%} of the power lies beyond half its rate")
    spectrum = np.zeros((length, *period.shape[1:]), np.complex64)
    spectrum[harmonics[kept]] = lines[kept]
    return Loop(scipy.fft.ifft(spectrum, axis=0, norm="forward"), best + 1, float(stretch_ppm[best]))


def _lag(column: Field, start: int, count: int, frame_samples: float) -> tuple[float, float]:
    """After how many samples those from `start` on come for the last time, and how their phase has turned."""
    model = column[start : start + count].astype(complex)
    first = max(start + int(frame_samples / 2), len(column) - int(3 * frame_samples) - 8192)
    rest = column[first:].astype(complex)
    size = scipy.fft.next_fast_len(len(rest) + count)
    product = scipy.fft.fft(rest, size) * scipy.fft.fft(model, size).conj()
    energy = np.cumsum(np.r_[0, np.abs(rest) ** 2])
    energies = np.maximum(energy[count:] - energy[:-count], 1e-6 * energy[-1]) * np.vdot(model, model).real
    likeness = np.abs(scipy.fft.ifft(product)[: len(energies)]) / np.sqrt(energies)
    if not likeness.max(initial=0) > 0.9:
        raise ValueError("the field does not end as it begins: only the modulator's own can be looped")
    near = max(0, int(np.flatnonzero(likeness > 0.995 * likeness.max())[-1]) - 8)
    peak = float(near + np.argmax(likeness[near : near + 16]))
    # Newton's method finds the top between the samples.
    radians = 1j * math.tau * np.fft.fftfreq(size)
    for _ in range(3):
        turned = product * np.exp(radians * peak)
        value, slope, bend = turned.sum(), turned @ radians, turned @ radians**2
        peak -= (slope * value.conjugate()).real / (bend * value.conjugate()).real
    return first + peak - start, float(np.angle(value))
