"""The choice of the fastest constellation that a channel carries."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from . import preambles
from .constellation import MOST_RANGE, Constellation, Floats, band_of, distribution, slots_of
from .forecast import Channel, forecasts
from .mapping import pulses_for

# Coarse and fixed, so that a design does not hang on the last digits of a sum.
_ORDERS = (2, 4, 8, 16, 32, 64)
_PHASES = (2, 4, 8, 16, 32, 64)
_SLOT_WIDTHS = np.arange(43, 121) / 10
_LEVEL_STEPS = np.geomspace(0.005, 0.4, 64).round(4)
_LEVEL_SPREADS = np.array([0.1, 0.13, 0.16, 0.2])
# The receiver learns from its own decisions, which tell it nothing once errors exceed about half a step.
_MOST_SIGMA = 0.6
_NARROWINGS = 0.9 ** np.arange(40)


class Given(NamedTuple):
    """The fields of a `Constellation` that are not left to the design."""

    order: int | None = None
    phases: int | None = None
    slot_widths: float | None = None
    level_step: float | None = None
    level_spread: float | None = None


class Choice(NamedTuple):
    rate: float
    """Net bits in one over the band; negative if the points are not forecast to decode."""
    points: Constellation


def best_band_ghz(most_ghz: float, choose_in: Callable[[float], Choice]) -> float:
    """The band with the highest rate. In a narrower one pulses push less, and feel other channels less."""
    best_ghz, best_rate = most_ghz, 0.0
    for band_ghz in (float(f"{most_ghz * share:.3g}") for share in _NARROWINGS):
        band_ghz = min(band_ghz, most_ghz)
        rate = band_ghz * choose_in(band_ghz).rate
        if rate > best_rate:
            best_ghz, best_rate = band_ghz, rate
        elif best_rate and band_ghz < 0.85 * best_ghz:
            break
    return best_ghz


@lru_cache(maxsize=256)
def choose(channel: Channel, n: int, k: int, correctable: float, given: Given) -> Choice:
    """The constellation with the highest net rate whose forecast loss the code corrects.

    With m bits of level, p of phase and the levels' entropy H, a pulse carries (m + p)·k/n − m + H bits.
    If none is good enough, it is the one that comes nearest.

    >>> points = choose(Channel(0.55, 4.6e-4, 3.8e-5), 64_800, 58_320, 0.074, Given()).points
    >>> points.order, points.phases
    (32, 32)
    """
    slot = _options(given.slot_widths, _SLOT_WIDTHS)[:, None, None]
    spreads = _options(given.level_spread, _LEVEL_SPREADS)[:, None]
    best: list[Choice] = []
    for order in [given.order] if given.order else _ORDERS:
        steps = _options(given.level_step, _LEVEL_STEPS)
        if not len(steps := steps[(order - 1) * steps <= MOST_RANGE]):
            continue
        slots = slots_of(order, steps)
        pmf = distribution(slots, spreads[..., None])
        entropy = -np.sum(pmf * np.log2(pmf + 1e-300), axis=-1)
        duration = slot * band_of(1 / slots, pmf) * np.sum(pmf * slots, axis=-1)
        for phases in [given.phases] if given.phases else _PHASES:
            level_bits, bits = order.bit_length() - 1, (order * phases).bit_length() - 1
            pulses = pulses_for(n, bits)
            if level_bits * pulses > k:
                continue
            # The matcher loses about half of log₂(pulses) bits for each level.
            frame_bits = k - pulses * (level_bits - entropy) - order / 2 * np.log2(pulses / order + 1)
            rate = frame_bits / ((pulses + preambles.PULSES) * duration)
            seen = forecasts(channel, slots, pmf, slot, phases)
            sound = seen.apart & seen.found & (np.maximum(seen.edge_sigma, seen.step_sigma) <= _MOST_SIGMA)
            works = sound & (seen.lost_bits <= correctable * bits) & (frame_bits > 0)
            score = np.where(works, rate, -seen.lost_bits / bits - np.where(sound, 0, 1))
            i, j, step = np.unravel_index(score.argmax(), score.shape)
            chosen = slot[i].item(), steps[step].item(), spreads[j].item()
            best.append(Choice(float(score.max()), Constellation(order, phases, *chosen)))
    if not best:
        raise ValueError(
            f"the levels' labels would take more than the code's {k} information bits out of {n}: "
            "raise code_rate or phases, or lower order"
        )
    return max(best, key=lambda each: each.rate)


def _options(given: float | None, grid: Floats) -> Floats:
    return grid if given is None else np.array([given])
