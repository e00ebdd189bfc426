"""The model from which learning starts, before any decision has been made.

Where the levels overlap, learning settles on wrong ones unless it starts near the truth. So the start has the
pulses' interaction to first order. Its strength is read from the effect of their velocities on the gaps.
"""

import math

import numpy as np

from ..format import Format
from ..levels import level_learner
from .branches import Priors
from .fitting import LEAST_SPREAD, model_levels
from .model import FEATURES, SPACINGS, Array, Model
from .receiver import Observed, priors

_GAP_SPREAD = 0.04
# Where levels overlap, the histogram's fit makes them too narrow; at the top level by up to this share.
_WIDENING = 0.8
# A pair that is stronger than its levels has pushed itself further apart, by this share of the travel.
_HEIGHT_EFFECT = 0.8
# A steady force would make this 2, but noise on the measured velocities dilutes it.
_TRAVEL_PER_DISTANCE = 1.43


def first_guess(seen: Observed, format: Format) -> tuple[Model, float]:
    """A model, and the *travel*: by how much a gap grows per unit of its pulses' difference in Re λ.

    The model's gaps are those that remain once the travel has been taken off.
    """
    learner, levels, known = level_learner(format), model_levels(format), priors(format)
    heights, velocities = seen.eigenvalues.T
    learner.learn(heights * format.stretch)
    found, sigma2 = (values / format.stretch for values in learner.bessel)
    travel = _travel(seen, np.interp(heights, np.sort(found), known.halves), known)

    shares = format.data_counts[format.pulse_symbols] / format.data_counts.sum()
    # Back-propagation undoes the interaction, and leaves jitter whose travel is negative.
    pushed = max(travel, 0.0)
    effects = _interaction(levels, known.halves, pushed)
    usual = shares @ effects  # of a random neighbour, on each level
    offset = float(np.median(velocities))
    scale = shares @ (found - 2 * usual[:, 0]) / (shares @ levels)
    means = np.column_stack([scale * levels + 2 * usual[:, 0], np.full(len(levels), offset)])
    # The other pulse of a pair takes the place of one random neighbour; across empty slots it does nothing.
    own = np.stack([effects, np.zeros_like(effects)]) - usual[:, None]
    other = own.swapaxes(1, 2)
    pair_means = _pairs(means, 0.0)
    pair_means[..., :2] += own[..., :2]
    pair_means[..., 2:4] += other[..., :2] * (1, -1)
    pair_means[..., 4] = own[..., 2] + other[..., 2]

    height_spreads = np.sqrt(sigma2 * found) * (1 + _WIDENING * (levels / 2) ** 2)
    velocity_spreads = np.full(len(levels), 1.5 * np.median(np.abs(velocities - offset)))
    spreads = np.column_stack([height_spreads, velocity_spreads]) + LEAST_SPREAD
    whiteners, scales = _independent(_pairs(spreads, _GAP_SPREAD))
    whiteners[..., -1, [0, 2]] = -_HEIGHT_EFFECT * pushed / _GAP_SPREAD
    return Model(means, *_independent(spreads), pair_means, whiteners, scales), travel


def _travel(seen: Observed, halves: Array, known: Priors) -> float:
    rooms = np.diff(seen.times) - halves[1:] - halves[:-1]
    rooms -= np.maximum(np.rint(rooms / known.empty_slot), 0) * known.empty_slot
    parting = -np.diff(seen.eigenvalues[:, 1])
    return float(np.clip(parting @ rooms / (parting @ parting + 1e-3), -2, 2))


def _interaction(levels: Array, halves: Array, travel: float) -> Array:
    """[a, b]: what a soliton b in the next slot adds to a's Im λ and Re λ, and to the gap beyond the travel.

    Two equal solitons of amplitude A and opposite signs, d apart, each move by ln cosh(4A²·exp(−Ad/2)·z) / A.
    Unequal ones turn against each other by θ = 4z(λa² − λb²), which averages the force out and moves energy.
    """
    z = travel / _TRAVEL_PER_DISTANCE
    amplitude = levels[:, None] + levels
    coupling = amplitude * np.exp(-amplitude * (halves[:, None] + halves) / 2)
    progress = 4 * amplitude * coupling * z
    velocity, shift = coupling * np.tanh(progress), np.log(np.cosh(progress)) / amplitude
    theta = 4 * z * (levels[:, None] ** 2 - levels**2)
    once, twice = np.sinc(theta / np.pi), np.sinc(theta / math.tau) ** 2
    return np.stack(
        [-velocity * twice * theta / 2, velocity * once, shift * twice - travel * velocity * once], axis=-1
    )


def _pairs(own: Array, gap: float) -> Array:
    features = np.full((SPACINGS, len(own), len(own), FEATURES), gap)
    features[..., :2], features[..., 2:4] = own[:, None], own
    return features


def _independent(spreads: Array) -> tuple[Array, Array]:
    whiteners = np.eye(spreads.shape[-1]) / spreads[..., None]
    return whiteners, 1 / np.prod(math.sqrt(math.tau) * spreads, axis=-1)
