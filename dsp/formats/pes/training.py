"""The receiver's training run: a train of its own making, sent through its own model of the fiber.

It depends on the link design alone, never on what a transmitter sent.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import fiber
from ...receiver import records
from ...receiver.one_state import on_one_state
from . import detection, soliton
from .link import LinkDesign

_SEED = 0x7261696E


class Training(NamedTuple):
    """One entry per pulse sent."""

    symbols: NDArray[np.uint8]
    slots: NDArray[np.intp]
    found: NDArray[np.bool_]
    pulses: NDArray[np.void]  # the nearest one received; meaningful where `found`
    spurious: NDArray[np.void]  # received pulses that belong to none sent


def train(link: LinkDesign, finder: detection.Finder, slots: int) -> Training:
    # Rare levels are sent more often than in a frame, so that they too are measured well.
    pmf = 0.8 * link.mean_counts / link.frame_slots
    pmf[link.pulse_symbols] += 0.2 / len(link.pulse_symbols)
    # Slow links get fewer slots, which bounds the waveform's size.
    slots = min(slots, int(slots * 64 / (pmf @ link.durations / link.dt)))
    symbols = np.random.default_rng(_SEED).choice(link.order, max(slots, 1000), p=pmf).astype(np.uint8)
    # Without PMD, the train stays in the first column. The same noise in every release keeps the calibration.
    medium = link.fiber.model_copy(update={"pmd_ps_sqrt_km": 0, "noise_at_every_step": True})
    field = on_one_state(soliton.modulate(symbols, link), link.polarisations)
    field = fiber.propagate(field, link.sample_rate_hz, medium, seed=_SEED)
    if link.back_propagation:
        field = fiber.back_propagate(field, link.sample_rate_hz, medium)
    field = field.reshape(len(field), -1)[:, 0]
    detector = detection.Detector(link, finder)
    received = detection.measure(records.join([detector.push(field), detector.flush()], records.WINDOW))

    sent = np.flatnonzero(symbols)
    centres = soliton.slot_centres(symbols, link)[sent]
    times = received["sample"] + received["fraction"]
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, centres)
    reach = 0.4 * link.durations[symbols[sent]] / link.dt
    real = received["eigenvalue"].imag > 0
    found = (np.abs(times[nearest] - centres) < reach) & real[nearest]
    real[nearest[found]] = False
    return Training(symbols[sent], sent, found, received.take(nearest), received.compress(real))
