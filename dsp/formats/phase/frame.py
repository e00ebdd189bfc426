"""One frame as it was measured, before anything learnt is applied."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import features
from .constellation import Floats
from .link import PhaseLink
from .preambles import COUNT, PULSES
from .search import turn_per_step
from .sync import Segment

EDGE, STEP = range(2)


class Frame(NamedTuple):
    """Each array's last axis runs over the pulses. What was sent is a whole number in both rows of `raw`."""

    raw: Floats
    """The edge after each pulse, in level steps, and the phase step across it, in the constellation's."""
    features: features.Table
    difficulty: features.Table
    known: NDArray[np.intp]
    """The pulses that belong to preambles."""
    truth: Floats
    """What was sent there, in the units of `raw`."""
    data: slice
    """The pulses that carry the codeword."""
    preambles: frozenset[int]
    gain: float
    frequency_offset_hz: float
    conjugated: bool


def measure(segment: Segment, link: PhaseLink) -> Frame:
    """Remove the gain and the frequency offset, fit a soliton to each peak, and work out the features."""
    points, conjugated = link.constellation, segment.guess.conjugated
    field = segment.field.conj() if conjugated else segment.field
    centres, heights = segment.peaks[:, 0], segment.peaks[:, 1]
    # In two steps, since the square of a very small or large field does not fit single precision.
    field = field / np.float32(heights.mean())
    train = field[int(centres[0]) : int(centres[-1])]
    gain = math.sqrt(np.mean(train.real**2 + train.imag**2, dtype=float) / link.mean_power)
    turn = float(np.angle(np.sum(train[1:] * train[:-1].conj(), dtype=complex)))
    field *= _carrier(-turn, len(field)) / np.float32(gain)
    gain *= heights.mean()

    nearest = np.rint(centres).astype(np.intp)
    phases = np.angle(field[nearest - 1] + field[nearest] + field[nearest + 1])
    # Smoothing has lowered the peaks by 6%.
    amplitudes = np.clip(1.06 * heights / gain, 0.3 * link.amplitudes[-1], 3 * link.amplitudes[0])
    pulses = features.fit(field, np.stack([centres, amplitudes, phases, np.zeros(len(centres))], axis=1))

    middles = pulses[:, 0] + np.diff(pulses[:, 0], append=pulses[-1, 0] + link.slot) / 2
    edges = (middles - link.slots[0] * np.arange(len(pulses))) / link.edge_step
    steps_rad = np.diff(pulses[:, 2], append=0)
    known, truth, numbers = _known(segment, link, steps_rad)
    start = PULSES * len(segment.opening)
    return Frame(
        np.stack([edges, steps_rad * points.phases / math.tau]),
        features.features(field, pulses, link),
        features.difficulty(pulses, link),
        known,
        truth,
        slice(start, start + link.points_per_frame),
        frozenset(numbers),
        gain / link.field_unit_sqrt_w,
        turn / math.tau * link.sample_rate_hz,
        conjugated,
    )


def _known(
    segment: Segment, link: PhaseLink, steps_rad: Floats
) -> tuple[NDArray[np.intp], Floats, list[int]]:
    numbers = segment.opening + [(segment.opening[-1] + 1) % COUNT] * segment.closed
    pulses = np.arange(PULSES * len(numbers)).reshape(-1, PULSES)
    edges = np.cumsum(link.preambles.levels[numbers]).reshape(-1, PULSES)
    # The edges count from the start of the data, whose levels add up to the same in every frame.
    edges -= edges[len(segment.opening) - 1, -1]
    if segment.closed:
        pulses[-1] += link.points_per_frame
        edges[-1] += link.counts @ np.arange(len(link.counts))
    pulses, edges, sent_rad = pulses[:, :-1], edges[:, :-1], link.preambles.steps_rad[numbers, :-1]
    expected_rad = sent_rad + segment.guess.turn_rad * turn_per_step(link)[numbers]
    turns = sent_rad / math.tau + np.rint((steps_rad[pulses] - expected_rad) / math.tau)
    whole = (pulses >= features.REACH) & (pulses < len(steps_rad) - features.REACH)
    return pulses[whole], np.stack([edges[whole], turns[whole] * link.constellation.phases]), numbers


def _carrier(turn: float, count: int) -> NDArray[np.complex64]:
    """exp(i·turn·n), as the product of a slow and a fast factor, which takes few exponentials."""
    side = math.isqrt(count) + 1
    slow, fast = (np.exp(1j * turn * stride * np.arange(side)).astype(np.complex64) for stride in (side, 1))
    return np.outer(slow, fast).ravel()[:count]
