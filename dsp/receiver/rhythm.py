"""The level, the frequency and the timing of a train of bursts, from what any data leave the same."""

import math

import numpy as np
from numpy.typing import NDArray

from .history import Field
from .phasors import phasors

Floats = NDArray[np.float64]

_CLOCK_SEGMENTS = 16
_HARMONICS = 4


def levelled(field: Field, period: int) -> tuple[Field, float]:
    """The field over the peak of its strong bursts, with any spike far above that cut down; and that peak.

    So squares neither overflow nor vanish in any instrument's units, and a spike ruins only its own burst.
    """
    sizes = np.abs(field) if field.ndim == 1 else np.hypot(np.abs(field[:, :1]), np.abs(field[:, 1:]))
    peaks = sizes[: len(field) // period * period].reshape(-1, period).max(axis=1)
    level = max(float(np.quantile(peaks, 0.9)), 1e-35)
    return field * (1 / np.maximum(sizes / 3, np.float32(level))), level


def turns_per_sample(field: Field) -> float:
    """The mean phase step from sample to sample, which white noise leaves as it is."""
    return float(np.angle(np.sum(field[1:] * field[:-1].conj(), dtype=complex))) / math.tau


def powers_of(field: Field, period: int) -> Floats:
    """A row for each whole period. Two polarisations are added."""
    whole = field[: len(field) // period * period]
    powers = whole.real**2 + whole.imag**2
    return np.asarray(powers if field.ndim == 1 else powers[:, 0] + powers[:, 1], np.float64).reshape(
        -1, period
    )


def smoothed(profile: Floats) -> Floats:
    """By a Gaussian, a 32nd of the period wide, and centred between a sample and the one before."""
    harmonics = np.arange(len(profile) // 2 + 1)
    response = np.exp(-((math.tau * harmonics / 32) ** 2) / 2 - 1j * math.pi * harmonics / len(profile))
    return np.fft.irfft(np.fft.rfft(profile) * response, len(profile))


def drift_of(powers: Floats, most_share: float) -> float:
    """The samples per burst by which the bursts slip: that which makes their mean profile sharpest."""
    count, period = powers.shape
    length = max(1, count // _CLOCK_SEGMENTS)
    segments = powers[: count // length * length].reshape(-1, length, period).sum(axis=1)
    harmonics = np.arange(1, _HARMONICS + 1)
    quarters = int(4 * most_share * count * period)
    drifts = np.arange(-quarters, quarters + 1) / (4 * count)
    slips = np.multiply.outer(drifts, np.outer(np.arange(len(segments)) * length, harmonics))
    sums = np.sum(phasors(slips / period) * np.fft.rfft(segments)[:, harmonics], axis=1)
    return float(drifts[np.argmax(np.sum(np.abs(sums) ** 2, axis=1))])
