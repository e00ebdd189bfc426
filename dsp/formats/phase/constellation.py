"""The levels and phases of the train, and how often each level is sent."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# This share of the levels lies below the most likely slot: short pulses cost band, and push hardest.
SHORTER = 0.3
MOST_RANGE = 0.9


def slots_of(order: int, level_step: Floats | float) -> Floats:
    """Each level's slot along the last axis, in units of the most likely slot.

    >>> slots_of(2, 0.2).tolist()
    [0.94, 1.14]
    """
    return np.asarray(1 + np.multiply.outer(level_step, np.arange(order) - SHORTER * (order - 1)))


def distribution(slots: Floats, spread: Floats | float) -> Floats:
    """p ∝ exp(−(T + 1/T)/(2·spread²)): the most entropy for a mean slot T and a mean amplitude 1/T.

    >>> distribution(np.array([0.8, 1.0, 1.25]), 0.2).round(3).tolist()
    [0.259, 0.483, 0.259]
    """
    cost = slots + 1 / slots
    weights = np.exp((cost.min(axis=-1, keepdims=True) - cost) / (2 * np.square(spread)))
    return np.asarray(weights / weights.sum(axis=-1, keepdims=True))


def band_of(amplitudes: Floats, pmf: Floats) -> Floats:
    """The two-sided band B with 99% of the power: Σ p·a·tanh(π²B/(2a)) = 0.99 Σ p·a.

    >>> float(band_of(np.ones(1), np.ones(1)).round(3))
    0.536
    """
    energies = pmf * amplitudes / np.sum(pmf * amplitudes, axis=-1, keepdims=True)
    band = np.full(energies.shape[:-1], 0.5)
    for _ in range(8):
        inside = np.tanh(math.pi**2 / 2 * band[..., None] / amplitudes)
        outside = np.sum(energies * (1 - inside), axis=-1)
        slope = np.sum(energies * (1 - inside**2) * math.pi**2 / 2 / amplitudes, axis=-1)
        band = band + np.log(outside / 0.01) * outside / slope
    return band


@dataclass(frozen=True)
class Constellation:
    """Levels with evenly spaced slots, each as high as its slot is short, and evenly spaced phases."""

    order: int
    phases: int
    slot_widths: float
    """A slot in units of its own pulse's width 1/a, which is ln(2/δ − 1)."""
    level_step: float
    """From one level's slot to the next, as a share of the most likely slot."""
    level_spread: float
    """The width of the distribution, in the same unit."""

    @property
    def level_bits(self) -> int:
        return self.order.bit_length() - 1

    @property
    def phase_bits(self) -> int:
        return self.phases.bit_length() - 1

    @property
    def delta(self) -> float:
        """The share of a pulse's energy that lies outside its slot."""
        return 2 / (math.exp(self.slot_widths) + 1)

    @cached_property
    def slots(self) -> Floats:
        return slots_of(self.order, self.level_step)

    @cached_property
    def pmf(self) -> Floats:
        return distribution(self.slots, self.level_spread)

    @cached_property
    def band(self) -> float:
        """The 99% band times the width of the most likely pulse."""
        return float(band_of(1 / self.slots, self.pmf))

    @property
    def entropy_bits(self) -> float:
        """What a level carries: −Σ p·log₂ p."""
        return float(-self.pmf @ np.log2(self.pmf + 1e-300))

    def settings(self) -> dict[str, float]:
        """The link's settings that give this constellation on any fiber."""
        names = "order", "phases", "delta", "level_step", "level_spread"
        return {name: getattr(self, name) for name in names}
