"""Finds the sample rate among what a file holds."""

import math
import re
from typing import NamedTuple

from .table import Column, Contents

_RATE_NAME = re.compile(
    r"(?:(?:adc|dac|awg|dso|scope|rx|iq) )?"
    r"(?:f ?s(?:a|amp|ample)?|sr|s ?rate|rate|sa?mpl?(?:e|ing)? ?(?:rate|freq(?:uency)?)|abtastrate)"
)
_STEP_NAME = re.compile(
    r"d ?t|t ?s(?:amp|ample)?|delta ?[tx]|[tx] ?(?:delta|inc|incr|increment|interval|step)|increment"
    r"|(?:sampl(?:e|ing)|time|horiz(?:ontal)?) ?(?:interval|period|step|increment|spacing)|sample ?time"
)
_OTHER_NAME = re.compile(
    r"baud|sym|bit|carrier|cent(?:er|re)|offset|band|span|start|origin|seed|\b(?:fc|f0|lo|bw)\b"
)
_PREFIXES = {"t": 1e12, "g": 1e9, "m": 1e6, "k": 1e3, "": 1.0}
_SECONDS = {"fs": 1e-15, "ps": 1e-12, "ns": 1e-9, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ms": 1e-3, "s": 1.0}
_UNIT = re.compile(rf" (?:in )?(?:([tgmk]?) ?(?:hz|sps|sa? s)|({'|'.join(_SECONDS)})|sec|seconds?)$")
_SAME = 1e-3


class Reading(NamedTuple):
    rate_hz: float
    origin: str
    is_guess: bool = False


def find_rate(contents: Contents, signal: Column, expected_hz: float | None) -> Reading | None:
    """The only rate that the file gives, if any. `expected_hz` tells rates from other numbers and units."""
    if contents.only_samples:
        return Reading(contents.rate_hz, "its header") if contents.rate_hz else None
    # A factor of 1000 from end to end, so that only one unit fits.
    likely = (expected_hz / 20, expected_hz * 50) if expected_hz else (1e6, 1e13)
    readings = [
        reading
        for column in contents.columns
        if column.length == signal.length and column != signal and not column.is_complex
        if (reading := _from_times(contents, column, likely, bool(expected_hz)))
    ]
    readings += [r for name, value in contents.scalars.items() if (r := _from_scalar(name, value, likely))]
    readings = [reading for reading in readings if 0 < reading.rate_hz < math.inf]
    readings = [reading for reading in readings if not reading.is_guess] or readings
    readings = [reading for reading in readings if likely[0] <= reading.rate_hz < likely[1]] or readings
    if any(not math.isclose(reading.rate_hz, readings[0].rate_hz, rel_tol=_SAME) for reading in readings):
        listed = ", ".join(f"{in_words(reading.rate_hz)} by {reading.origin}" for reading in readings[:12])
        raise ValueError(f"its sample rate could be {listed}: set sample_rate_hz")
    return readings[0] if readings else None


def in_words(rate_hz: float) -> str:
    prefix, factor = next((pair for pair in _PREFIXES.items() if rate_hz >= pair[1]), ("", 1.0))
    return f"{rate_hz / factor:.5g} {prefix if prefix == 'k' else prefix.upper()}S/s"


def _from_times(
    contents: Contents, column: Column, likely: tuple[float, float], guess: bool
) -> Reading | None:
    axis = column.table.time_axes.get(column.position)
    if axis is None:
        return None
    if axis.flaw is not None:
        raise ValueError(
            f"its time column {column.name!r} holds NaN or infinity at sample {axis.flaw}: "
            "mend that, or set sample_rate_hz"
        )
    if axis.jump is not None:
        contents.notes.append(
            f"its time column jumps at sample {axis.jump}, so samples are missing or segments were joined; "
            "they are read as evenly spaced"
        )
    _, _, seconds = _parsed(column.name)
    origin = f"the time column {column.name!r}"
    if axis.step <= 0 or (math.isclose(axis.step, 1) and seconds in (None, 1)):
        return None  # it counts samples
    if seconds is None and guess and 1 / axis.step < likely[0]:
        for unit, factor in _SECONDS.items():
            if likely[0] <= (rate_hz := 1 / axis.step / factor) < likely[1]:
                return Reading(rate_hz, f"{origin} if that is in {unit}", is_guess=True)
    return Reading(1 / axis.step / (seconds or 1), origin)


def _from_scalar(name: str, value: float, likely: tuple[float, float]) -> Reading | None:
    if not 1e-30 < value < 1e30:
        return None
    words, hertz, seconds = _parsed(name.rpartition(".")[2])
    if _RATE_NAME.fullmatch(words) and (hertz or value > 1):
        if hertz is None and value < 1000 and likely[0] <= value * 1e9 < likely[1] < 1e13:
            return Reading(value * 1e9, f"{name!r} if that is in GS/s", is_guess=True)
        return Reading(value * (hertz or 1), repr(name))
    if _STEP_NAME.fullmatch(words) and (seconds or value < 1e-3):
        return Reading(1 / value / (seconds or 1), repr(name))
    for rate_hz in (value * (hertz or 1), 1 / value / (seconds or 1)):
        if likely[0] <= rate_hz < likely[1] and not _OTHER_NAME.search(words):
            return Reading(rate_hz, repr(name), is_guess=True)
    return None


def _parsed(name: str) -> tuple[str, float | None, float | None]:
    """The name in small words, and the unit at its end: in hertz, or in seconds."""
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[GMk]?Hz)", " ", name).lower()))
    if _RATE_NAME.fullmatch(words) or _STEP_NAME.fullmatch(words) or not (unit := _UNIT.search(words)):
        return words, None, None
    hertz = None if unit[1] is None else _PREFIXES[unit[1]]
    return words[: unit.start()], hertz, None if hertz else _SECONDS[unit[2] or "s"]
