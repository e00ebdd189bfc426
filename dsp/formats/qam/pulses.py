"""Symbols into root-raised-cosine pulses."""

import math

import numpy as np
from numpy.typing import NDArray

from ...bench.filters import Filter
from ...bench.segments import Field, Segments
from .frame import Symbols, known_qpsk
from .link import QamLink


def root_raised_cosine(cycles_per_symbol: NDArray[np.float64], roll_off: float) -> NDArray[np.float64]:
    """The pulse's spectrum: 1 up to (1 − β)/2, and then a quarter of a cosine down to 0 at (1 + β)/2.

    >>> (root_raised_cosine(np.array([0.4, 0.5, 0.6]), 0.2) ** 2).round(3)
    array([1. , 0.5, 0. ])
    """
    edge = np.clip((np.abs(cycles_per_symbol) - 0.5) / roll_off, -0.5, 0.5)
    return np.asarray(np.sin(np.pi / 2 * (0.5 - edge)))


class Modulator:
    """Frames of symbols into the field in √W.

    Idle symbols stand before the first frame and after the last, to hold their pulses' tails.
    """

    def __init__(self, link: QamLink) -> None:
        self._oversampling = oversampling = link.samples_per_symbol
        gain = oversampling * math.sqrt(link.launch_power_w / link.frame.mean_power)
        pulse = Filter(lambda cycles: gain * root_raised_cosine(cycles, link.roll_off), oversampling)
        margin = oversampling * max(256, math.ceil(8 / link.roll_off))
        self._segments = Segments((1 << (16 * margin).bit_length()) - 2 * margin, margin, pulse)
        self._idle = known_qpsk(idle_symbols(link), 0)
        self._begun = False

    def push(self, symbols: Symbols) -> Field:
        if not self._begun:
            self._begun, symbols = True, np.append(self._idle, symbols)
        impulses = np.zeros(len(symbols) * self._oversampling, np.complex64)
        impulses[:: self._oversampling] = symbols
        return self._segments.push(impulses)

    def flush(self) -> Field:
        if not self._begun:
            return np.zeros(0, np.complex64)
        return np.append(self.push(self._idle), self._segments.flush())


def idle_symbols(link: QamLink) -> int:
    return 32 + math.ceil(0.5 / link.roll_off + 0.75 * abs(link.dispersion_symbols))
