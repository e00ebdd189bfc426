"""Codewords into a train of whole solitons."""

import math

import numpy as np
from numpy.typing import NDArray

from ...frames.shaping import Bits
from ...receiver.history import Field
from ...receiver.solitons import add_pulses
from . import mapping, preambles
from .constellation import Floats
from .link import PhaseLink

# Where a pulse is cut off, it has fallen to a ten-thousandth of its peak.
_TAIL_WIDTHS = 10.0


def points_of(link: PhaseLink, levels: NDArray[np.generic], steps_rad: Floats) -> Field:
    """Each pulse's amplitude over the most likely one, turned by its phase step. Levels may be fractions."""
    slots = link.constellation.slots
    lengths = np.maximum(slots[0] + link.constellation.level_step * levels.astype(float), slots[0] / 2)
    return np.asarray(np.exp(1j * steps_rad) / lengths, np.complex64)


class Modulator:
    """Turns codewords into the field in √W.

    Pulse i is aᵢ·sech(aᵢ(t − tᵢ))·exp(iφᵢ), with tᵢ in the middle of its slot. Tails reach into the
    neighbours' slots, and add up there.
    """

    def __init__(self, link: PhaseLink) -> None:
        self._link = link
        self._reach = _TAIL_WIDTHS / link.amplitudes.min()
        self._tail: Field = np.zeros(0, np.complex64)
        # The next slot's start, counted from the first sample that is not yet given out, and its phase.
        self._edge, self._phase = self._reach, 0.0
        self._frames = 0

    def push(self, codeword: Bits) -> tuple[Field, Field]:
        """The field that one more codeword completes, and its constellation points."""
        link = self._link
        levels, steps = mapping.to_symbols(codeword, link.constellation)
        steps_rad = steps.astype(np.float64) * (math.tau / link.constellation.phases)
        known = [self._frames % preambles.COUNT] if self._frames else [*range(1, preambles.COUNT), 0]
        self._frames += 1
        field = self._add(
            np.append(link.preambles.levels[known], levels),
            np.append(link.preambles.steps_rad[known], steps_rad),
        )
        return field, points_of(link, levels, steps_rad)

    def flush(self) -> Field:
        """The preamble that closes the stream."""
        if not self._frames:
            return self._tail
        known, last = self._link.preambles, self._frames % preambles.COUNT
        return np.concatenate([self._add(known.levels[last], known.steps_rad[last]), self._tail])

    def _add(self, levels: NDArray[np.intp], steps_rad: Floats) -> Field:
        slots = self._link.slots[levels]
        edges, phases = self._edge + np.cumsum(slots), self._phase + np.cumsum(steps_rad)
        columns = edges - slots / 2, self._link.amplitudes[levels], phases - steps_rad, np.zeros(len(slots))
        field = np.zeros(math.ceil(edges[-1] + self._reach) + 1, np.complex64)
        field[: len(self._tail)] = self._tail
        add_pulses(field, np.stack(columns, axis=1), self._link.field_unit_sqrt_w, _TAIL_WIDTHS)
        done = int(edges[-1] - self._reach)
        self._tail, self._edge, self._phase = field[done:], edges[-1] - done, phases[-1] % math.tau
        return field[:done]
