"""The figures of a point, from those of its batches."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from scipy import special

from ...dsp.measures.error_counts import COUNT_KEYS, added, by_polarisation, rates
from ...dsp.measures.information import q_factor_db
from ...dsp.measures.pairing import LISTED_FAILURES
from ...dsp.measures.summary import SUMMARY_KEYS, with_efficiency
from ..quantities import MEASURES, RATES, is_number
from ..statistics import Interval, summary_interval

_MOST_WARNINGS = 100
# Powers are averaged, and not their decibels. Of an SNR or an OSNR it is the noise, so its sign is turned.
_DECIBELS = {"launch_power_dbm": 10.0, "evm_db": 10.0, "osnr_db": -10.0, "snr_db": -10.0}


@dataclass
class Spread:
    """The mean of the batches' values, weighted by their frames, and how they scatter about it."""

    batches: int = 0
    frames: int = 0
    mean: float = 0.0
    squares: float = 0.0

    def add(self, value: float, frames: int) -> None:
        self.batches += 1
        self.frames += frames
        step = value - self.mean
        self.mean += step * frames / self.frames
        self.squares += frames * step * (value - self.mean)

    def margin(self, confidence: float) -> float:
        """Student's, for a batch whose variance falls with its frames."""
        if self.batches < 2:
            return math.inf
        variance = max(self.squares, 0) / (self.batches - 1) / self.frames
        return float(special.stdtrit(self.batches - 1, (1 + confidence) / 2) * math.sqrt(variance))


class Figures:
    """Counts add up, other numbers are averaged over frames, and of the rest the last is kept."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.failures: list[tuple[int, int]] = []
        """The batch of each of the first frames in error, and its number in that batch."""
        self._frames = Counter[str]()
        self._spreads: dict[str, Spread] = {}

    def add(self, figures: Mapping[str, Any], batch: int, frames: int) -> None:
        values = self.values
        for key, new in figures.items():
            old = values.setdefault(key, None)
            if key == "failed_frames" and isinstance(new, list):
                self.failures += [(batch, number) for number in new if isinstance(number, int)]
                del self.failures[LISTED_FAILURES:]
            elif key == "by_polarisation" and old and _are_counts(new):
                values[key] = by_polarisation(added({key: old}, {key: new}))
            elif key in MEASURES and is_number(new):
                spread = self._spreads.setdefault(key, Spread())
                spread.add(_linear(key, new), frames)
                values[key] = _as_reported(key, spread.mean)
            elif is_number(old) and is_number(new):
                adds = type(old) is type(new) is int or key in (*COUNT_KEYS, "seconds")
                values[key] = old + new if adds else old + (new - old) * frames / (self._frames[key] + frames)
            elif new is not None:
                values[key] = new
            self._frames[key] += frames * (new is not None)
        derived = rates({key: values[key] for key in COUNT_KEYS if is_number(values.get(key))})
        # Its mean is the same, and stays right where an older release's batches count bits but no LLRs.
        del derived["ngmi"]
        values |= {key: value for key, value in derived.items() if value is not None}

    def interval(self, key: str, confidence: float = 0.95) -> Interval | None:
        """Of an error rate or another figure; None if it was not measured. A limit may be infinite."""
        if key in RATES:
            return summary_interval(self.values, key, confidence)
        if not is_number(estimate := self.values.get(key)):
            return None
        if key == "q_factor_db" and (ber := self.interval("pre_fec_ber", confidence)):
            least, most = q_factor_db(ber.high), q_factor_db(ber.low)
            return Interval(
                estimate, -math.inf if least is None else least, math.inf if most is None else most
            )
        centre, margin = _linear(key, estimate), self._spreads.get(key, Spread()).margin(confidence)
        low, high = sorted(_as_reported(key, end) for end in (centre - margin, centre + margin))
        return Interval(estimate, low, min(high, 1.0) if key == "ngmi" else high)

    def limits(self, key: str) -> dict[str, float | None]:
        found = self.interval(key)
        ends = {"low": found.low, "high": found.high} if found else {"low": math.inf, "high": math.inf}
        return {f"{key}_{end}": value if math.isfinite(value) else None for end, value in ends.items()}


class Totals:
    """The sum of a point's batches: for the leading meter with all else, and for each other meter."""

    def __init__(self) -> None:
        self.batches = self.asked_frames = 0
        self.figures = Figures()
        self.summary = self.figures.values
        self.summary |= dict.fromkeys(SUMMARY_KEYS)
        self.meters: dict[str, Figures] = {}
        self.warnings: list[str] = []
        self.cpu_seconds: dict[tuple[str, str], float] = {}

    def add(self, batch: Mapping[str, Any], frames: int) -> None:
        summary = dict(batch["summary"])
        self.warnings = list(dict.fromkeys([*self.warnings, *summary.pop("warnings", ())]))[:_MOST_WARNINGS]
        for name, figures in summary.pop("meters", {}).items():
            self.meters.setdefault(name, Figures()).add(figures, self.batches, frames)
        self.figures.add(summary, self.batches, frames)
        self.summary |= batch.get("design", {})
        for each in (self.figures, *self.meters.values()):
            each.values |= with_efficiency(each.values, self.summary)
        for name, kind, seconds in batch["blocks"]:
            self.cpu_seconds[name, kind] = self.cpu_seconds.get((name, kind), 0.0) + seconds
        self.batches += 1
        self.asked_frames += frames


def led_by(summary: Mapping[str, Any], meter: str) -> dict[str, Any]:
    """A run's summary with another meter's figures at its top."""
    meters = summary["meters"]
    return {**summary, **dict.fromkeys(meters[summary["meter"]]), **meters[meter], "meter": meter}


def _are_counts(parts: object) -> bool:
    return isinstance(parts, list) and all(
        isinstance(part, dict) and part.keys() & COUNT_KEYS for part in parts
    )


def _linear(key: str, value: float) -> float:
    return 10 ** (value / _DECIBELS[key]) if key in _DECIBELS else value


def _as_reported(key: str, value: float) -> float:
    if key not in _DECIBELS:
        return value
    return _DECIBELS[key] * (math.log10(value) if value > 0 else -math.inf)
