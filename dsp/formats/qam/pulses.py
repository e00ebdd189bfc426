"""Symbols into root-raised-cosine pulses."""

import math

import numpy as np

from ...bench.filters import Filter
from ...bench.segments import Field, Segments
from ...receiver.pilot_frame import Symbols, as_columns
from ...receiver.raised_cosine import root_raised_cosine
from .frame import known_qpsk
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
        length = (1 << (16 * margin).bit_length()) - 2 * margin
        self._segments = Segments(length, margin, pulse, link.polarisations)
        idle = [known_qpsk(idle_symbols(link), -column) for column in range(link.polarisations)]
        self._idle, self._begun = as_columns(np.stack(idle)), False

    def push(self, symbols: Symbols) -> Field:
        if not self._begun:
            self._begun, symbols = True, np.concatenate([self._idle, symbols])
        impulses = np.zeros((len(symbols) * self._oversampling, *symbols.shape[1:]), np.complex64)
        impulses[:: self._oversampling] = symbols
        return self._segments.push(impulses)

    def flush(self) -> Field:
        if not self._begun:
            return self._idle[:0]
        return np.concatenate([self.push(self._idle), self._segments.flush()])


def idle_symbols(link: QamLink) -> int:
    return 32 + math.ceil(0.5 / link.roll_off + 0.75 * abs(link.dispersion_symbols))
