"""The soliton modulator: a train of truncated first-order solitons, one per slot."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from ...kernels.jit import exact_kernel
from .format import Format, Formatted
from .link import LinkDesign
from .whole_pulses import WholePulses

MIN_SAMPLES_PER_WIDTH = 1.9
MAX_FRAME_SAMPLES = 2**27
SOLITON_TOLERANCE_DB = 1.5


class Modulator:
    """Turns symbols into field samples in √W, a chunk at a time.

    A slot holds ±2λ sech(2λ(t - centre)), with the sign that `slot_signs` gives it.
    Sample n is the field at time n + 1/2. A sample whose cell holds a slot's edge mixes both pulses by
    their share of the cell, so the edge keeps its place in continuous time.
    """

    def __init__(self, link: Formatted) -> None:
        self._amplitudes = 2 * link.format.levels * link.launch_unit_sqrt_w
        self._decay_per_sample = 2 * link.format.levels * link.format.dt
        self._slot_samples = link.format.durations / link.format.dt
        self._tables = self._amplitudes, self._decay_per_sample, self._slot_samples
        self._whole = WholePulses(*self._tables) if link.format.pulse_tails == "whole" else None
        self._format, self._slots_sent = link.format, 0
        # How much of the current cell is filled, and with what. Neither grows with time.
        self._state = np.zeros(2)

    def push(self, symbols: NDArray[np.uint8]) -> NDArray[np.complex64]:
        if len(symbols) and symbols.max() >= len(self._amplitudes):
            raise ValueError(f"symbol {symbols.max()} is outside a constellation of {len(self._amplitudes)}")
        signs = slot_signs(self._format, self._slots_sent, len(symbols))
        self._slots_sent += len(symbols)
        if self._whole:
            return self._whole.push(symbols.copy(), signs)
        field = np.empty(int(self._slot_samples[symbols].sum()) + 2, np.complex64)
        return field[: _modulate(symbols.copy(), signs, *self._tables, self._state, field)]

    def flush(self) -> NDArray[np.complex64]:
        """The samples that a further pulse would have added to."""
        if self._whole:
            return self._whole.flush()
        filled, value = self._state
        return np.array([value] if filled > 1e-6 else [], np.complex64)


def slot_signs(format: Format, first_slot: int, count: int) -> NDArray[np.float64]:
    """(−1)^i for slot i of the stream; with equal signs, +1 outside the preambles.

    A preamble always alternates. Its pulses would merge otherwise, and end a link before its data do.
    """
    if format.pulse_signs == "alternating":
        signs = np.ones(count)
        signs[1 - first_slot % 2 :: 2] = -1
        return signs
    places = (first_slot + np.arange(count)) % format.frame_slots
    return np.where((places < len(format.preamble)) & (places % 2 == 0), -1.0, 1.0)


def modulate(symbols: NDArray[np.uint8], link: Formatted) -> NDArray[np.complex64]:
    """The whole train for these symbols."""
    modulator = Modulator(link)
    return np.concatenate([modulator.push(symbols), modulator.flush()])


def modulate_plainly(symbols: NDArray[np.uint8], link: Formatted) -> NDArray[np.float64]:
    """What `modulate` computes, one whole pulse at a time."""
    edges = np.concatenate([[0], np.cumsum(link.format.durations[symbols] / link.format.dt)])
    cells = np.arange(math.ceil(edges[-1] - 1e-6))
    q, signs = np.zeros(len(cells)), slot_signs(link.format, 0, len(symbols))
    for slot, level in enumerate(link.format.levels[symbols]):
        share = np.minimum(cells + 1, edges[slot + 1]) - np.maximum(cells, edges[slot])
        if link.format.pulse_tails == "whole":
            share = 1.0 * (2 * level * link.format.dt * np.abs(cells - edges[slot]) < 100)
        inside = share > 0
        t = (cells[inside] + 0.5 - (edges[slot] + edges[slot + 1]) / 2) * link.format.dt
        q[inside] += share[inside] * signs[slot] * 2 * level / np.cosh(2 * level * t)
    return q * link.launch_unit_sqrt_w


def check_train(link: LinkDesign) -> None:
    """Refuse a train too large to hold, and warn of one that would be simulated or received wrongly."""
    if (samples := link.frame_duration / link.dt) > MAX_FRAME_SAMPLES:
        raise ValueError(
            f"a frame would take {samples:.3g} samples, and the limit is {MAX_FRAME_SAMPLES}: "
            "lower samples_per_pulse or order"
        )
    amplitude = 2 * float(link.levels[-1])
    if link.samples_per_pulse < (
        needed := math.ceil(MIN_SAMPLES_PER_WIDTH * amplitude * link.shortest_pulse)
    ):
        warnings.warn(
            f"{link.samples_per_pulse} samples per pulse alias the shortest soliton: "
            f"raise samples_per_pulse to {needed} or more",
            stacklevel=2,
        )
    excess_db = 20 * math.log10(link.launch_unit_sqrt_w / link.field_unit_sqrt_w)
    if abs(excess_db) > SOLITON_TOLERANCE_DB:
        side, effect = ("above", "narrow and shed light") if excess_db > 0 else ("below", "spread out")
        warnings.warn(
            f"launch_power_dbm is {abs(excess_db):.1f} dB {side} the {link.soliton_power_dbm:.1f} dBm at "
            f"which these pulses are solitons, so they {effect} on the way: leave it unset, and change the "
            "power by shortest_pulse_ns",
            stacklevel=2,
        )
    # Two solitons of amplitude A, a distance d apart, draw together or part over z = π/(4A²)·exp(Ad/2).
    reach = math.pi / (4 * amplitude**2) * math.exp(amplitude * link.durations[-1] / 2)
    if link.distance_km > (reach_km := reach * link.length_unit_km / 2):
        move = "pull" if link.pulse_signs == "equal" else "push"
        warnings.warn(
            f"beyond about {reach_km:.0f} km neighbouring solitons {move} each other out of their slots and "
            "collide: lower distance_km or delta, or raise shortest_pulse_ns",
            stacklevel=2,
        )


def slot_centres(symbols: NDArray[np.uint8], link: Formatted) -> NDArray[np.float64]:
    """Where each slot's centre lies in the modulated train, as a fractional sample index."""
    slots = link.format.durations[symbols] / link.format.dt
    return np.cumsum(slots) - slots / 2 - 0.5


@exact_kernel
def _modulate(
    symbols: NDArray[np.uint8],
    signs: NDArray[np.float64],
    amplitudes: NDArray[np.float64],
    decay_per_sample: NDArray[np.float64],
    slot_samples: NDArray[np.float64],
    state: NDArray[np.float64],
    field: NDArray[np.complex64],
) -> int:
    filled, value = state[0], state[1]
    growth_per_sample = np.exp(decay_per_sample)
    written = 0
    for slot, symbol in enumerate(symbols):
        end = filled + slot_samples[symbol]
        whole = int(end)
        # sech x = 2e/(1 + e²) with e = exp x, which grows by one factor per sample.
        e = math.exp(decay_per_sample[symbol] * (0.5 - (filled + end) / 2))
        scale, growth = 2 * signs[slot] * amplitudes[symbol], growth_per_sample[symbol]
        field[written] = value + (1 - filled) * scale * e / (1 + e * e)
        for sample in range(written + 1, written + whole):
            e *= growth
            field[sample] = scale * e / (1 + e * e)
        e *= growth
        written += whole
        filled = end - whole
        value = filled * scale * e / (1 + e * e)
    state[0], state[1] = filled, value
    return written
