"""Turns the chosen columns into a complex signal, by their units."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from . import labels
from .choice import Signal
from .scales import Scale, scales_of
from .table import Column, Contents, Numbers, as_field, scaled

Converter = Callable[..., NDArray[np.complex64]]
"""Takes a chunk of each of one polarisation's columns."""

_PREFIXES = {
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "µ": 1e-6,
    "μ": 1e-6,
    "micro": 1e-6,
    "m": 1e-3,
    "milli": 1e-3,
    "k": 1e3,
    "": 1.0,
}
_LEVEL = re.compile(rf"({'|'.join(_PREFIXES)})(?:[vaw]|volts?|watts?)")
_DECIBELS = {"db": 1.0, "dbv": 1.0, "dbw": 1.0, "dbm": 1e-3}
_ADVICE = "set units to one like W,rad or V,deg for a size and a phase, or to 1,1 for I and Q"


def converters(
    signals: Sequence[Signal], contents_of: Callable[[Column], Contents], units: str | None, notes: list[str]
) -> list[Converter]:
    """One for each polarisation. `units` has one for each column, and overrules what the files say."""
    columns = [column for signal in signals for column in signal]
    each = len(signals[0])
    starts = range(0, len(columns), each)
    if units is not None:
        given = [unit.strip() for unit in units.split(",")]
        given *= len(signals) if len(given) == each else 1
        if len(given) != len(columns):
            raise ValueError(f"units = {units[:80]!r} must have one for each of {len(columns)} columns")
        if each == 2 and labels.is_phase(given[1]):
            return [_polar(given[i], given[i + 1], labels.is_power(given[i])) for i in starts]
        return [partial(_rails, [Scale(_factor(unit)) for unit in given[i : i + each]]) for i in starts]
    if each == 2 and labels.are_polar(*(column.name for column in signals[0])):
        return [
            _polar(labels.unit_of(size.name), _angle_unit(phase), labels.is_power(size.name))
            for size, phase in signals
        ]
    for signal in signals if each == 2 else ():
        _check_rails(signal[0], signal[1], notes)
    if not (scales := scales_of([(column, contents_of(column)) for column in columns], notes)):
        factors = [_LEVEL.fullmatch(labels.unit_of(column.name).lower()) for column in columns]
        if len({found and found[1] for found in factors}) == 1:
            return [as_field] * len(signals)
        if not all(factors):
            if any(found and found[1] for found in factors):
                notes.append(
                    "only some of its channels have a unit, and none was applied; set units, as in V,mV"
                )
            return [as_field] * len(signals)
        # Only their ratio matters, so all take the unit of the first.
        sizes = [_factor(labels.unit_of(column.name)) for column in columns]
        scales = [Scale(size / sizes[0]) for size in sizes]
    return [partial(_rails, scales[i : i + each]) for i in starts]


def _factor(unit: str) -> float:
    if level := _LEVEL.fullmatch(unit.lower()):
        return _PREFIXES[level[1]]
    try:
        if math.isfinite(factor := float(unit or 1)):
            return factor
    except ValueError:
        pass
    raise ValueError(f"{unit[:20]!r} is neither a factor nor a unit like mV; {_ADVICE}")


def _rails(scales: Sequence[Scale], *chunks: Numbers) -> NDArray[np.complex64]:
    with np.errstate(over="ignore", invalid="ignore"):
        return as_field(
            *(chunk * gain + offset for chunk, (gain, offset) in zip(chunks, scales, strict=True))
        )


def _polar(size_unit: str, angle_unit: str, is_power: bool) -> Converter:
    radians = 1.0 if angle_unit.lower().startswith("rad") else math.pi / 180
    reference = _DECIBELS.get(size_unit.lower())
    factor = reference or _factor(size_unit)

    def convert(size: Numbers, phase: Numbers) -> NDArray[np.complex64]:
        with np.errstate(over="ignore", invalid="ignore"):
            size = factor * (10 ** (size / 10) if reference else scaled(size))
            # A measured power can be a little below 0.
            magnitude = np.sqrt(np.maximum(size, 0)) if is_power or reference else size
            return as_field(magnitude * np.exp(1j * radians * phase))

    return convert


def _angle_unit(phase: Column) -> str:
    if labels.is_phase(unit := labels.unit_of(phase.name)):
        return unit
    head = phase.table.head[phase.position]
    if np.abs(head).max() <= 1.001 * math.tau:
        return "rad"
    # Unwrapped radians would not jump by a whole turn of degrees.
    if np.abs(head).max() <= 360 and np.abs(np.diff(head)).max() > 170:
        return "deg"
    raise ValueError(f"the phase {phase.name!r} may be in radians or in degrees: {_ADVICE}")


def _check_rails(first: Column, second: Column, notes: list[str]) -> None:
    names = first.name, second.name
    if labels.are_rails(*names):
        return
    # A single letter may be anything, and so may the name of a matrix or of numbered channels.
    stems = [re.sub(r"[\d\[\]]", "", name) for name in names]
    if any(len(stem) > 1 and (labels.is_power(stem) or labels.is_phase(stem)) for stem in stems):
        doubt = f"by their names, {names[0]!r} and {names[1]!r} are not I and Q"
        if stems[0] != stems[1]:
            raise ValueError(f"{doubt}: {_ADVICE}")
        notes.append(f"{doubt}, but they were read so; {_ADVICE}")
    size, angle = (column.table.head.get(column.position, np.zeros(0)) for column in (first, second))
    if len(size) < 64 or size.min() < 0 or np.all(angle == np.round(angle)) or not np.isfinite(angle).all():
        return
    if any(0.97 < np.ptp(angle) / turn < 1.001 for turn in (math.tau, 360)):
        notes.append(
            f"{names[0]!r} and {names[1]!r} were taken for I and Q, "
            f"but look like a size and a phase; {_ADVICE}"
        )
