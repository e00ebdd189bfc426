"""The trellis's first pass: which symbols each pulse may be, and how many slots lie between pulses.

A state is a pulse and its level. A branch joins two states, and is of one of two kinds:
- regular: the slots between the two pulses are empty, and the model scores the pair;
- blind: any symbols may lie between them, unseen. This covers missed, merged and ruined pulses.
Either kind may step over pulses, which it then takes to be spurious.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....kernels.jit import inline, kernel
from .model import FEATURES, FREEDOM, Array, Model

# Odds per gap of a blind branch, and per pulse of its being spurious if weak or if strong.
_BLIND = 1e-5
_SPURIOUS_WEAK, _SPURIOUS_STRONG = 1e-3, 1e-7
_MOST_SPURIOUS = 2
# Branches this far below a pulse's best are dropped; one in a million would still matter to a slip.
_PRUNE = 1e-9
_MOST_BRANCHES = 512
_BLIND_CHOICES = 8
_BLIND_JITTER = 0.1

BRANCH = np.dtype(
    [
        ("source", np.int32),  # states are pulse · levels + level
        ("target", np.int32),
        ("slots", np.int32),  # from the source's slot to the target's
        ("blind", np.int32),
        ("share", np.float64),  # of all paths into the target, those that take this branch
    ]
)


class Priors(NamedTuple):
    """What the link design says about a frame. Row 0 is for the shaped part, row 1 for parity."""

    halves: Array  # half of each level's slot
    empty_slot: float
    mean_slot: float
    slot_variance: float
    pulses: Array  # [part, level]
    empties: Array  # [part]
    shaped_end: float  # time at which the parity part begins


@kernel
def find_branches(
    times: Array, eigenvalues: Array, closed: bool, priors: Priors, model: Model
) -> tuple[NDArray[np.void], NDArray[np.int64], Array]:
    """The plausible branches in order of their targets, each pulse's likeliest slot, and the last's odds.

    `eigenvalues` has a row (Im λ, Re λ) per pulse. The first pulse is the anchor, in slot 0.
    """
    count, levels = len(times), len(priors.halves)
    branches = np.empty(8 * count + _MOST_BRANCHES, BRANCH)
    # Of the last few pulses: each state's forward probability, on the scale of the current pulse.
    depth = _MOST_SPURIOUS + 2
    forward = np.zeros((depth, levels))
    alone = np.zeros((count, levels))
    best = np.zeros(count, np.int64)
    slots = np.zeros(count, np.int64)
    features = np.empty(FEATURES)
    used = 0
    for pulse in range(count):
        known = pulse == 0 or (closed and pulse == count - 1)
        low, high = _candidates(eigenvalues[pulse], known, model, alone[pulse])
        best[pulse] = low + np.argmax(alone[pulse, low:high])
        if pulse == 0:
            forward[0, levels - 1] = 1.0
            continue
        if used + _MOST_BRANCHES > len(branches):
            branches = np.concatenate((branches, branches))
        part = 0 if times[pulse] < priors.shaped_end else 1
        first, top = used, 0.0
        for source in range(pulse - 1, max(pulse - _MOST_SPURIOUS - 2, -1), -1):
            gap = times[pulse] - times[source]
            odds = forward[source % depth]
            features[0], features[1] = eigenvalues[source, 0], eigenvalues[source, 1]
            features[2], features[3] = eigenvalues[pulse, 0], eigenvalues[pulse, 1]
            for a in range(levels):
                # No pair scores much above its second pulse alone times the gap's sharpest density.
                if odds[a] * alone[pulse, best[pulse]] * 100 <= top * _PRUNE:
                    continue
                for b in range(low, high):
                    room = (gap - priors.halves[a] - priors.halves[b]) / priors.empty_slot
                    for empties in range(max(int(room + 0.3), 0), max(int(room + 0.7), 0) + 1):
                        features[4] = (room - empties) * priors.empty_slot
                        pair = _pair_density(features, min(empties, 1), a, b, model)
                        prior = priors.pulses[part, b] * priors.empties[part] ** empties
                        weight = odds[a] * prior * pair / alone[source, a]
                        if weight > top * _PRUNE and used - first < _MOST_BRANCHES - 3 * _BLIND_CHOICES:
                            _set(
                                branches[used],
                                source * levels + a,
                                pulse * levels + b,
                                empties + 1,
                                0,
                                weight,
                            )
                            used, top = used + 1, max(top, weight)

            a, b = best[source], best[pulse]
            room = max(gap - priors.halves[a] - priors.halves[b], 0.0)
            weight = odds[a] * _BLIND * priors.pulses[part, b] * alone[pulse, b]
            if weight > top * _PRUNE:
                least = max(int(room / priors.mean_slot) - _BLIND_CHOICES // 2, int(room > priors.empty_slot))
                for unseen in range(least, min(least + _BLIND_CHOICES, int(room / priors.empty_slot + 1.75))):
                    share = weight * _fit_of_unseen(unseen, room, priors)
                    _set(branches[used], source * levels + a, pulse * levels + b, unseen + 1, 1, share)
                    used, top = used + 1, max(top, share)

        odds = forward[pulse % depth]
        used = first + _settle(branches[first:used], top, pulse, odds, slots)
        best[pulse] = np.argmax(odds)
        total = odds.sum()
        odds /= total
        weak = eigenvalues[pulse, 0] < 1.2 * model.pulse_means[0, 0]
        passed = (_SPURIOUS_WEAK if weak else _SPURIOUS_STRONG) / total
        for back in range(1, depth):
            for a in range(levels):
                forward[(pulse - back) % depth, a] = min(forward[(pulse - back) % depth, a] * passed, 1e60)
    return branches[:used], slots, forward[(count - 1) % depth]


@inline
def _set(branch: np.void, source: int, target: int, slots: int, blind: int, weight: float) -> None:
    branch["source"], branch["target"], branch["slots"] = source, target, slots
    branch["blind"], branch["share"] = blind, weight


@inline
def _fit_of_unseen(unseen: int, room: float, priors: Priors) -> float:
    """Roughly the density of so many random slots, none shorter than an empty one, filling the room."""
    variance = unseen * priors.slot_variance + _BLIND_JITTER**2
    surprise = (room - unseen * priors.mean_slot) ** 2 / variance
    surprise += (max(unseen * priors.empty_slot - room, 0.0) / _BLIND_JITTER) ** 2
    return float(0.4 / (np.sqrt(variance) * (1 + surprise / 5) ** 3))


@kernel
def _candidates(eigenvalue: Array, known: bool, model: Model, densities: Array) -> tuple[int, int]:
    """Fill in the pulse's density under each level, and give the range of levels worth trying."""
    levels, top = len(densities), 0.0
    for level in range(levels):
        means, whitener = model.pulse_means, model.pulse_whiteners
        x, y = eigenvalue[0] - means[level, 0], eigenvalue[1] - means[level, 1]
        distance = (whitener[level, 0, 0] * x) ** 2 + (
            whitener[level, 1, 0] * x + whitener[level, 1, 1] * y
        ) ** 2
        base = 1 / (1 + min(distance, 1e4) / FREEDOM)
        densities[level] = model.pulse_scales[level] * base ** ((FREEDOM + 1) // 2) * np.sqrt(base)
        top = max(top, densities[level])
    if known:
        return levels - 1, levels
    low, high = 0, levels
    while densities[low] < 1e-6 * top:
        low += 1
    while densities[high - 1] < 1e-6 * top:
        high -= 1
    return low, high


@inline
def _pair_density(features: Array, spacing: int, a: int, b: int, model: Model) -> float:
    distance = 0.0
    for row in range(FEATURES):
        white = 0.0
        for column in range(FEATURES):
            centred = features[column] - model.pair_means[spacing, a, b, column]
            white += model.pair_whiteners[spacing, a, b, row, column] * centred
        distance += white * white
    return float(model.pair_scales[spacing, a, b] / (1 + distance / FREEDOM) ** ((FREEDOM + FEATURES) // 2))


@kernel
def _settle(branches: NDArray[np.void], top: float, pulse: int, odds: Array, slots: NDArray[np.int64]) -> int:
    """Keep the strong branches into one pulse, sum them into `odds`, and turn their weights into shares."""
    levels, kept = len(odds), 0
    odds[:] = 0.0
    for index in range(len(branches)):
        branch = branches[index]
        if branch["share"] == top:
            slots[pulse] = slots[branch["source"] // levels] + branch["slots"]
        if branch["share"] > top * _PRUNE:
            odds[branch["target"] - pulse * levels] += branch["share"]
            branches[kept] = branch
            kept += 1
    for index in range(kept):
        branches[index]["share"] /= odds[branches[index]["target"] - pulse * levels]
    return kept
