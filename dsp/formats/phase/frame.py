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


def measure(pulses: NDArray[np.void], layout: np.void, link: PhaseLink) -> Frame:
    """The edges, the steps and the features of a frame's `records.SOLITON`s."""
    middles = pulses["time"] + features.gaps_of(pulses["time"], link) / 2
    edges = (middles - link.slots[0] * np.arange(len(pulses))) / link.edge_step
    steps_rad = np.diff(pulses["phase"], append=0)
    known, truth, numbers = _known(layout, link, steps_rad)
    start = PULSES * int(layout["opening"])
    return Frame(
        np.stack([edges, steps_rad * link.constellation.phases / math.tau]),
        features.features(pulses, link),
        features.difficulty(pulses, link),
        known,
        truth,
        slice(start, start + link.points_per_frame),
        frozenset(numbers),
    )


def _known(layout: np.void, link: PhaseLink, steps_rad: Floats) -> tuple[NDArray[np.intp], Floats, list[int]]:
    opening, closed = int(layout["opening"]), int(layout["closed"])
    numbers = ((layout["first_preamble"] + np.arange(opening + closed)) % COUNT).tolist()
    pulses = np.arange(PULSES * len(numbers)).reshape(-1, PULSES)
    edges = np.cumsum(link.preambles.levels[numbers]).reshape(-1, PULSES)
    # The edges count from the start of the data, whose levels add up to the same in every frame.
    edges -= edges[opening - 1, -1]
    if closed:
        pulses[-1] += link.points_per_frame
        edges[-1] += link.counts @ np.arange(len(link.counts))
    pulses, edges, sent_rad = pulses[:, :-1], edges[:, :-1], link.preambles.steps_rad[numbers, :-1]
    expected_rad = sent_rad + layout["turn_rad"] * turn_per_step(link)[numbers]
    turns = sent_rad / math.tau + np.rint((steps_rad[pulses] - expected_rad) / math.tau)
    whole = (pulses >= features.REACH) & (pulses < len(steps_rad) - features.REACH)
    return pulses[whole], np.stack([edges[whole], turns[whole] * link.constellation.phases]), numbers
