"""Rows of ln b into the launched field."""

import math

import numpy as np

from ...receiver.history import Field
from ...receiver.phasors import phasors
from .alphabet import Floats
from .link import MultiSolitonLink


def chirped(q: Field, chirp: float) -> Field:
    """q·exp(−i·chirp·|q|²), for bursts by burst and sample, and perhaps by polarisation."""
    power = q.real**2 + q.imag**2
    return q * phasors(
        np.float32(-chirp / math.tau) * (power if q.ndim == 2 else power[..., :1] + power[..., 1:])
    )


class Transmitter:
    """Adds up the bursts with their tails, which reach `margin` samples into each neighbour's period.

    Each b is turned back by half of the fiber, so that the solitons drift only half as far from their places.
    """

    def __init__(self, link: MultiSolitonLink) -> None:
        self._link = link
        self.margin = link.burst_samples // 3
        self._tail = np.zeros((0, 2) if link.polarisations == 2 else 0, np.complex64)

    def push(self, rows: Floats) -> Field:
        link, period, overlap = self._link, self._link.burst_samples, 2 * self.margin
        pulses = link.burst.pulses(rows, -link.scale.distance / 2, link.times(self.margin))
        train = np.zeros((len(rows) + 1, period, *pulses.shape[2:]), np.complex64)
        train[:-1] = pulses[:, :period]
        train[1:, :overlap] += pulses[:, period:]
        train[0, : len(self._tail)] += self._tail
        self._tail = train[-1, :overlap].copy()
        return self._launch(train[:-1])

    def flush(self) -> Field:
        """The last burst's tail."""
        return self._launch(self._tail[None])

    def _launch(self, q: Field) -> Field:
        field = chirped(q, self._link.chirp) * np.float32(self._link.field_unit_sqrt_w)
        return field.reshape(-1, *q.shape[2:])
