"""Channels side by side: the band that they take, and the sample rate that they need."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..fiber import Fiber, steps

# Dispersion counts as strong if it parts the channels' edges within so short a way.
_DISPERSIVE_KM = 5.0
# Above this Kerr phase the new frequencies mix again.
_STRONG_RAD = 0.3


class Channel(NamedTuple):
    """One of the channels in a field. In a list of them, the first is the one that is measured."""

    offset_hz: float
    band_hz: float
    """Holds 99% of its power."""
    slot_hz: float
    """The spacing of its grid."""
    sample_rate_hz: float
    """That of its transmitter."""
    power_w: float | None = None
    peak_power_w: float | None = None

    @property
    def edges_hz(self) -> tuple[float, float]:
        return self.offset_hz - self.band_hz / 2, self.offset_hz + self.band_hz / 2


def edges_hz(channels: Sequence[Channel]) -> tuple[float, float]:
    return min(each.edges_hz[0] for each in channels), max(each.edges_hz[1] for each in channels)


def overlap_hz(channels: Sequence[Channel]) -> float:
    """By how much the bands of two channels overlap at most; negative if all are apart."""
    edges = sorted(each.edges_hz for each in channels)
    return max((min(a[1], b[1]) - b[0] for a, b in pairwise(edges)), default=-math.inf)


def peak_power_w(channels: Sequence[Channel]) -> float | None:
    """What their sum seldom exceeds: the highest peak, on the Gaussian noise that the others make."""
    if not all(each.power_w for each in channels):
        return None
    return max(each.peak_power_w or 0 for each in channels) + 6 * sum(
        each.power_w or 0 for each in channels[1:]
    )


def mixes_twice(channels: Sequence[Channel], fiber: Fiber) -> bool:
    """Whether the Kerr effect is as strong as a channel's own dispersion, as it is for solitons."""
    for each in channels:
        way_km = min(steps.resolving_step_km(fiber, each.band_hz), fiber.length_km)
        peak_w = (each.peak_power_w or 0) / fiber.launch_power_factor
        if fiber.gamma_per_w_km * peak_w * way_km > _STRONG_RAD:
            return True
    return False


def mixing_band_hz(channels: Sequence[Channel], fiber: Fiber) -> float | None:
    """The band whose mixing the fiber's steps must follow; None for all that is sampled."""
    low_hz, high_hz = edges_hz(channels)
    return None if mixes_twice(channels, fiber) else high_hz - low_hz


def sample_rate_hz(channels: Sequence[Channel], fiber: Fiber | None) -> float:
    """A rate at which the Kerr effect folds nothing back on the first channel, which lies at 0 Hz.

    Frequencies f₁, f₂ and f₃ make f₁ + f₂ − f₃. Where dispersion is strong, that only grows if its phase
    keeps step with theirs, so it may fold back as long as it does not then seem to: f₁² + f₂² = f₃².

    >>> five = [Channel(k * 37.5e9, 32e9, 37.5e9, 64e9) for k in (0, -2, -1, 1, 2)]
    >>> sample_rate_hz(five, None) / 1e9, sample_rate_hz(five, Fiber(length_km=80)) / 1e9
    (290.0, 240.0)
    """
    (low_hz, high_hz), own_hz = edges_hz(channels), channels[0].band_hz / 2
    farthest_hz, width_hz = max(high_hz, -low_hz), high_hz - low_hz
    rate_hz = farthest_hz + width_hz + own_hz
    if fiber and mixes_twice(channels, fiber):
        rate_hz += width_hz
    elif fiber and steps.resolving_step_km(fiber, width_hz) < min(_DISPERSIVE_KM, fiber.length_km):
        rate_hz = min(rate_hz, (1 + math.sqrt(2)) * farthest_hz + own_hz)
    # Two digits, so that the scatter of a measured band changes nothing.
    unit_hz = 10.0 ** (math.floor(math.log10(rate_hz)) - 1)
    return max(math.ceil(max(rate_hz, 2.1 * farthest_hz) / unit_hz) * unit_hz, channels[0].sample_rate_hz)
