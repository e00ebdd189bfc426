"""Symbols into root-raised-cosine pulses."""

import math

import numpy as np

from ...bench.filters import Filter
from ...bench.segments import Field, Segments
from ...receiver.raised_cosine import root_raised_cosine
from .frame import Symbols, known_qpsk, side_by_side
from .link import QamLink


class Modulator:
    """Frames of symbols into the field in √W.

    Idle symbols stand before the first frame and after the last, to hold their pulses' tails.
    """

    def __init__(self, link: QamLink) -> None:
        self._oversampling = oversampling = link.samples_per_symbol
        gain = oversampling * math.sqrt(link.launch_power_w / link.frame.mean_power)
        pulse = Filter(lambda cycles: gain * root_raised_cosine(cycles, link.roll_off), oversampling)
        margin = oversampling * max(256, math.ceil(8 / link.roll_off))
        columns, length = range(link.polarisations), (1 << (16 * margin).bit_length()) - 2 * margin
        self._segments = [Segments(length, margin, pulse) for _ in columns]
        self._idle = side_by_side([known_qpsk(idle_symbols(link), -column) for column in columns])
        self._begun = False

    def push(self, symbols: Symbols) -> Field:
        if not self._begun:
            self._begun, symbols = True, np.concatenate([self._idle, symbols])
        impulses = np.zeros((len(self._segments), len(symbols) * self._oversampling), np.complex64)
        impulses[:, :: self._oversampling] = symbols.T
        return side_by_side([each.push(row) for each, row in zip(self._segments, impulses, strict=True)])

    def flush(self) -> Field:
        if not self._begun:
            return self._idle[:0]
        return np.concatenate(
            [self.push(self._idle), side_by_side([each.flush() for each in self._segments])]
        )


def idle_symbols(link: QamLink) -> int:
    return 32 + math.ceil(0.5 / link.roll_off + 0.75 * abs(link.dispersion_symbols))
