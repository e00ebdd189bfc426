"""What is measured around each edge between two pulses, for the receiver to weigh.

Perturbation theory gives the terms, and the receiver learns their weights. Two solitons pull and turn each
other in proportion to their overlap u = exp(−a·gap + i·step). The step drifts along the fiber as their
amplitudes differ, which the products of u with that difference make up for.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...receiver import records, solitons
from .link import PhaseLink

Table = NDArray[np.float32]

REACH = 4
"""So many edges at either end of a stretch lack some of their neighbours."""


def fitted(field: NDArray[np.complex64], peaks: NDArray[np.void], link: PhaseLink) -> NDArray[np.void]:
    """A `records.SOLITON` for each `records.PEAK` of a normalised field."""
    nearest = np.rint(peaks["time"]).astype(np.intp)
    phases = np.angle(field.take(nearest + np.array([[-1], [0], [1]]), mode="clip").sum(axis=0))
    # Smoothing has lowered the peaks by 6%.
    amplitudes = np.clip(1.06 * peaks["height"], 0.3 * link.amplitudes[-1], 3 * link.amplitudes[0])
    pulses = solitons.fit(field, np.stack([peaks["time"], amplitudes, phases, np.zeros(len(peaks))], axis=1))
    middles = pulses * [1, 0, 1, 0] + [0, 1.3 / link.width, 0, 0]
    middles[:, 0] += gaps_of(pulses[:, 0], link) / 2
    found, residue = np.empty(len(peaks), records.SOLITON), solitons.residue_of(field, pulses)
    found["time"], found["amplitude"], found["phase"], found["frequency"] = pulses.T
    found["shapes"] = solitons.project(residue, pulses, solitons.PROJECTED)
    found["between"] = solitons.project(residue, middles, 4.0)[:, :3]
    return found


def gaps_of(times: NDArray[np.float64], link: PhaseLink) -> NDArray[np.float64]:
    """From each pulse to the next."""
    return np.diff(times, append=times[-1] + link.slot)


def features(pulses: NDArray[np.void], link: PhaseLink) -> Table:
    """A row for each term, and a column for the edge after each pulse."""
    # What is no soliton: each pulse's chirp and wrong width, and the waves that it has shed.
    shapes, between, gaps = pulses["shapes"].T, pulses["between"].T, gaps_of(pulses["time"], link)
    shed = np.stack([shapes[1].real, shapes[3].real, shapes[0].imag, shapes[2].imag])
    unfitted = np.stack([shapes[0].real, shapes[2].real, shapes[3].imag, shapes[1].imag])
    a, speed = ((pulses[name] * link.width).astype(np.float32) for name in ("amplitude", "frequency"))
    phase = pulses["phase"].astype(np.float32)
    level, gap = np.log(a), np.log(np.clip(gaps / link.slot, 0.25, 4), dtype=np.float32)
    rise, mean = _next(level) - level, (_next(level) + level) / 2
    parting, drift = _next(speed) - speed, _next(speed) + speed
    room = np.clip(link.constellation.slot_widths * (np.exp(gap + mean) - 1), -2, 2)
    step = np.exp(1j * (_next(phase) - phase))
    u = np.exp(-0.8 * room) * step
    onward, across = u * _next(u), u * _next(u).conj()

    of_pulse = [*shed, *unfitted, level**2, level**3, level * speed, speed**2]
    of_pair = [
        step,
        step * rise,
        gap * gap,
        gap * mean,
        rise * rise,
        rise * gap,
        np.abs(u),
        u * u,
        u * u * rise,
    ]
    of_pair += [u * x for x in (rise, gap, parting, drift, rise**2, rise * gap, rise * parting, gap**2)]
    of_pair += [u * shed[1], u * _next(shed[1]), u * np.abs(u)]
    of_three = [onward, across, onward * rise, onward * _next(rise), across * rise, across * _next(rise)]
    groups = [
        ([level, speed], range(-2, 4)),
        ([gap, u], range(-2, 3)),
        (of_pulse, range(-1, 3)),
        (of_pair, range(-1, 2)),
        (of_three, range(-1, 1)),
        (list(shed * level), range(2)),
        ([*between, *(between * step.conj())], range(1)),
    ]
    return np.concatenate([_shifted(terms, shifts) for terms, shifts in groups])


def difficulty(pulses: NDArray[np.void], link: PhaseLink) -> Table:
    """A few rows from which the size of each edge's error can be learnt."""
    level = np.log(pulses["amplitude"] * link.width)
    widths = np.diff(pulses["time"], append=np.inf) * (pulses["amplitude"] + _next(pulses["amplitude"])) / 2
    overlap = np.exp(np.clip(link.constellation.slot_widths - widths, -2, 2))
    # Neighbours in phase are the hardest to tell apart.
    pull = overlap * (1 + np.cos(_next(pulses["phase"]) - pulses["phase"])) ** 2
    rows = np.ones(len(level)), level + _next(level), level**2 + _next(level) ** 2
    return np.array([*rows, overlap, pull, _next(pull) + np.roll(pull, 1)], np.float32)


def _next(values: NDArray[Any]) -> NDArray[Any]:
    return np.roll(values, -1)


def _shifted(terms: list[NDArray[Any]], shifts: range) -> Table:
    parts = [
        part for term in terms for part in ((term.real, term.imag) if np.iscomplexobj(term) else (term,))
    ]
    padded = np.pad(np.array(parts, np.float32), ((0, 0), (REACH, REACH)))
    return np.concatenate([padded[:, REACH + shift : padded.shape[1] - REACH + shift] for shift in shifts])
