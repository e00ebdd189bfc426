"""Finds a signal that lies well off the centre of a capture, and moves it there."""

from collections.abc import Iterable

import numpy as np
import scipy.fft

from ..front_end import Correction
from ..resampling import KEPT_BAND, Resampler
from .history import Field
from .phasors import phasors

# As a share of the wanted sample rate.
_SLIGHT_OFFSET = 0.02
_BINS_IN_WANTED_RATE = 256
_SMOOTHED_BINS = 9
_STRETCHES_PER_CHUNK = 16


def offset_to_remove_hz(
    chunks: Iterable[Field], rate_hz: float, wanted_rate_hz: float, most_hz: float
) -> float:
    """The signal's centre, if that lies beyond `most_hz` or the wanted rate would cut its band, and else 0.

    >>> band = np.fft.ifft(np.pad(np.random.default_rng(0).normal(size=10_000), (20_000, 70_000)))
    >>> round(offset_to_remove_hz([band], 100.0, 40.0, 4.0))
    25
    """
    length = 1 << int(np.clip(np.ceil(np.log2(_BINS_IN_WANTED_RATE * rate_hz / wanted_rate_hz)), 6, 16))
    power, taper = np.zeros(length), np.blackman(length)
    for chunk in chunks:
        columns = chunk.reshape(len(chunk), -1).T[:, : len(chunk) // length * length]
        if columns.size and np.isfinite(columns).all():
            stretches = columns.reshape(-1, length)
            stretches = stretches[:: -(-len(stretches) // _STRETCHES_PER_CHUNK)]
            power += np.sum(np.abs(scipy.fft.fft(stretches * taper)) ** 2, axis=0)
    # The median takes out tones, such as a DC offset.
    around = np.pad(np.fft.fftshift(power), _SMOOTHED_BINS, "wrap")
    power = np.median(np.lib.stride_tricks.sliding_window_view(around, 2 * _SMOOTHED_BINS + 1), axis=1)
    hertz, floor = np.fft.fftshift(np.fft.fftfreq(length, 1 / rate_hz)), np.quantile(power, 0.1)
    edges = np.flatnonzero(np.diff(np.r_[False, power > max(0.05 * power.max(), 5 * floor), False]))
    bands = [slice(*pair) for pair in edges.reshape(-1, 2)]
    # Weighed up to a fifth of the peak only, so that a slope in the instrument's response moves little.
    centres = [
        np.average(hertz[band], weights=np.minimum(power[band], 0.2 * power[band].max())) for band in bands
    ]
    if not bands:
        return 0.0
    # One that is near the centre is the one that is meant. A real signal has two alike.
    scores = [
        (abs(centre) < most_hz, power[band].sum() * (1.2 if centre > 0 else 1))
        for band, centre in zip(bands, centres, strict=True)
    ]
    best = scores.index(max(scores))
    centre, (low, high) = centres[best] / wanted_rate_hz, hertz[bands[best]][[0, -1]] / wanted_rate_hz
    is_cut = rate_hz > wanted_rate_hz and max(-low, high) > KEPT_BAND and abs(centre) > _SLIGHT_OFFSET
    fits = high - low < 2 * KEPT_BAND
    return float(centres[best]) if fits and (is_cut or abs(centres[best]) > most_hz) else 0.0


class Centring:
    """Moves an endless field down by an offset, and then resamples it.

    Its DC offset and I/Q imbalance are removed first, since afterwards they could not be told.
    """

    def __init__(self, offset_hz: float, rate_hz: float, wanted_rate_hz: float, columns: int = 1) -> None:
        self._correction = Correction(0, columns)
        self._resampler = Resampler(rate_hz, wanted_rate_hz, columns)
        self._turns, self._count = offset_hz / rate_hz, 0

    def push(self, field: Field) -> Field:
        return self._moved(self._correction.push(field) if self._turns else field)

    def flush(self) -> Field:
        return np.concatenate([self._moved(self._correction.flush()), self._resampler.flush()])

    def _moved(self, field: Field) -> Field:
        if self._turns:
            field = (field.T * phasors(-self._turns * (self._count + np.arange(len(field))))).T
            self._count += len(field)
        return self._resampler.push(field)
