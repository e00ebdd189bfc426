"""What is measured around each edge between two pulses, for the receiver to weigh.

Perturbation theory gives the terms, and the receiver learns their weights. Two solitons pull and turn each
other in proportion to their overlap u = exp(−a·gap + i·step). The step drifts along the fiber as their
amplitudes differ, which the products of u with that difference make up for.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .link import PhaseLink
from .pulses import Pulses, add_pulses, project

Table = NDArray[np.float32]

REACH = 4
"""So many edges at either end of a stretch lack some of their neighbours."""

# In pulse widths: how far a pulse is subtracted, and how far what remains is projected on it.
_SUBTRACTED, _PROJECTED = 7.0, 6.0


def fit(field: NDArray[np.complex64], rough: Pulses) -> Pulses:
    """One Newton step toward the solitons whose sum is the field.

    Each parameter moves by the projection of the residue on its adjoint mode, which is blind to the others.
    """
    even, odd, moment, spread = project(_residue(field, rough), rough, _PROJECTED).T
    a = rough[:, 1]
    steps = np.stack([moment.real, even.real, (even - spread).imag, odd.imag], axis=1).clip(-0.5, 0.5)
    return np.asarray(rough + steps * np.stack([1 / a, a, np.ones(len(a)), a], axis=1))


def features(field: NDArray[np.complex64], pulses: Pulses, link: PhaseLink) -> Table:
    """A row for each term, and a column for the edge after each pulse."""
    residue = _residue(field, pulses)
    # What is no soliton: each pulse's chirp and wrong width, and the waves that it has shed.
    shapes = project(residue, pulses, _PROJECTED).T.astype(np.complex64)
    shed = np.stack([shapes[1].real, shapes[3].real, shapes[0].imag, shapes[2].imag])
    unfitted = np.stack([shapes[0].real, shapes[2].real, shapes[3].imag, shapes[1].imag])
    gaps = np.diff(pulses[:, 0], append=pulses[-1, 0] + link.slot)
    middles = pulses * [1, 0, 1, 0] + [0, 1.3 / link.width, 0, 0]
    middles[:, 0] += gaps / 2
    between = project(residue, middles, 4.0).T[:3].astype(np.complex64)

    a, phase, speed = (pulses[:, 1:] * [link.width, 1, link.width]).T.astype(np.float32)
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


def difficulty(pulses: Pulses, link: PhaseLink) -> Table:
    """A few rows from which the size of each edge's error can be learnt."""
    level = np.log(pulses[:, 1] * link.width)
    widths = np.diff(pulses[:, 0], append=np.inf) * (pulses[:, 1] + _next(pulses[:, 1])) / 2
    overlap = np.exp(np.clip(link.constellation.slot_widths - widths, -2, 2))
    # Neighbours in phase are the hardest to tell apart.
    pull = overlap * (1 + np.cos(_next(pulses[:, 2]) - pulses[:, 2])) ** 2
    rows = np.ones(len(level)), level + _next(level), level**2 + _next(level) ** 2
    return np.array([*rows, overlap, pull, _next(pull) + np.roll(pull, 1)], np.float32)


def _residue(field: NDArray[np.complex64], pulses: Pulses) -> NDArray[np.complex64]:
    residue = field.copy()
    add_pulses(residue, pulses, -1.0, _SUBTRACTED)
    return residue


def _next(values: NDArray[Any]) -> NDArray[Any]:
    return np.roll(values, -1)


def _shifted(terms: list[NDArray[Any]], shifts: range) -> Table:
    parts = [
        part for term in terms for part in ((term.real, term.imag) if np.iscomplexobj(term) else (term,))
    ]
    padded = np.pad(np.array(parts, np.float32), ((0, 0), (REACH, REACH)))
    return np.concatenate([padded[:, REACH + shift : padded.shape[1] - REACH + shift] for shift in shifts])
