"""A point's frames come in fixed, seeded batches, and are counted in the order of the batches."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...dsp.measures.summary import SUMMARY_KEYS
from ..statistics import Rate, summary_interval
from .values import shown

Row = dict[str, Any]
"""One point: the swept variables, the keys of a run's summary, and the limits of each error rate."""

RATES: tuple[Rate, ...] = ("fer", "ber", "pre_fec_ber", "post_fec_ber")

# Sizes and seeds are part of the folder's format: a change to either needs a new version of it.
_FIRST_BATCHES = (2, 2, 4, 8, 16, 32)
_BATCH = 64


def batch_seed(seed: int, batch: int) -> int:
    """The same at every point, so that neighbouring points and rival blocks meet the same noise."""
    return int.from_bytes(hashlib.blake2b(f"{seed}:{batch}".encode(), digest_size=8).digest(), "little") >> 1


@dataclass(frozen=True)
class StopRule:
    frames: int
    frame_errors: int
    seconds: float | None

    def __post_init__(self) -> None:
        for name, count, least in (("frames", self.frames, 1), ("frame errors", self.frame_errors, 0)):
            if not least <= count < 2**63 or count != int(count):
                raise ValueError(f"the limit on {name} must be a whole number from {least}, not {count}")
            object.__setattr__(self, name.replace(" ", "_"), int(count))
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise ValueError(f"the limit on seconds must be above 0 and finite, not {self.seconds}")

    def batch_frames(self, batch: int) -> int:
        """Small at first, so that a hopeless point is cheap; 0 past the last batch."""
        before = sum(_FIRST_BATCHES[:batch]) + _BATCH * max(0, batch - len(_FIRST_BATCHES))
        size = _FIRST_BATCHES[batch] if batch < len(_FIRST_BATCHES) else _BATCH
        return max(0, min(size, self.frames - before))


@dataclass(frozen=True)
class Totals:
    """The sum of batches. Integers add up, other numbers are averaged over frames, the rest is the last."""

    batches: int = 0
    asked_frames: int = 0
    summary: Mapping[str, Any] = field(default_factory=lambda: dict.fromkeys(SUMMARY_KEYS))
    weights: Mapping[str, int] = field(default_factory=dict)
    cpu_seconds: Mapping[tuple[str, str], float] = field(default_factory=dict)

    def plus(self, batch: Mapping[str, Any], frames: int) -> "Totals":
        summary, weights = dict(self.summary), Counter(self.weights)
        cpu = dict(self.cpu_seconds)
        for name, kind, seconds in batch["blocks"]:
            cpu[name, kind] = cpu.get((name, kind), 0.0) + seconds
        for key, new in batch["summary"].items():
            old = summary.setdefault(key, None)
            if new is None:
                continue
            if {type(old), type(new)} - {int, float}:
                summary[key] = new
            elif type(old) is type(new) is int or key in ("seconds", "simulated_seconds"):
                summary[key] = old + new
            else:
                summary[key] = old + (new - old) * frames / (weights[key] + frames)
            weights[key] += frames
        ratios = {f"{p}ber": (f"{p}bit_errors", f"{p}bits") for p in ("", "pre_fec_", "post_fec_")}
        for key, (above, below) in (ratios | {"net_bit_rate": ("bits", "simulated_seconds")}).items():
            if summary.get(above) is not None and summary.get(below):
                summary[key] = summary[above] / summary[below]
        return Totals(self.batches + 1, self.asked_frames + frames, summary, weights, cpu)


@dataclass(eq=False)
class Point:
    key: str
    """Its name in the journal."""
    cell: Mapping[str, Any]
    rule: StopRule
    totals: Totals = field(default_factory=Totals)
    stopped_by: str | None = None
    from_file: bool = False

    def add(self, batch: Mapping[str, Any]) -> None:
        self.from_file = bool(batch.get("from_file"))
        self.totals = self.totals.plus(batch, self.rule.batch_frames(self.totals.batches))

    def limit_reached(self) -> str | None:
        summary, rule = self.totals.summary, self.rule
        if not self.totals.batches:
            return None
        if self.from_file or summary["frames"] != self.totals.asked_frames:
            # A recording, say. To play it again would count the same frames twice.
            return "source"
        if 0 < rule.frame_errors <= (summary["frame_errors"] or 0):
            return "frame_errors"
        if summary["frames"] >= rule.frames:
            return "frames"
        return "seconds" if rule.seconds and summary["seconds"] >= rule.seconds else None

    def expected_frames(self) -> float:
        """How many frames it will have in the end, if it goes on as it began."""
        summary, frames = self.totals.summary, self.totals.asked_frames
        shares = [frames / self.rule.frames]
        for key in ("frame_errors", "seconds"):
            shares += [(summary.get(key) or 0) / limit] if (limit := getattr(self.rule, key)) else []
        return float(frames / min(max(shares), 1) if frames else self.rule.frames)

    def row(self, seed: int) -> Row:
        summary = dict(self.totals.summary)
        frames, errors = summary["frames"], summary["frame_errors"]
        figures = {key: summary.pop(key) for key in SUMMARY_KEYS}
        figures["fer"] = errors / frames if frames and errors is not None else None
        for rate in RATES:
            interval = summary_interval(self.totals.summary, rate)
            figures |= {f"{rate}_low": interval and interval.low, f"{rate}_high": interval and interval.high}
        figures |= {"stopped_by": self.stopped_by, **summary}
        figures |= {"status": "done" if self.stopped_by else "stopped", "error": None, "seed": seed}
        figures["tunings"] = []
        figures["blocks"] = [
            {"name": name, "type": kind, "pid": None, "cpu_seconds": round(seconds, 4)}
            for (name, kind), seconds in self.totals.cpu_seconds.items()
        ]
        return {column(name, figures): shown(value) for name, value in self.cell.items()} | figures


def column(variable: str, figures: Mapping[str, Any]) -> str:
    """A variable may be named like a figure."""
    return f"set.{variable}" if variable in figures else variable


class Track:
    """Work that must be done in order. This one measures a single point."""

    def __init__(self, index: int, cell: Mapping[str, Any], rule: StopRule) -> None:
        self.index, self.cell, self.rule = index, cell, rule
        self.points: list[Point] = []

    def steps(self) -> Iterator[Point]:
        """Yield a point whenever it needs its next batch, which is added before this goes on."""
        self.points.append(point := Point(str(self.index), self.cell, self.rule))
        while not (limit := point.limit_reached()):
            yield point
        point.stopped_by = limit

    def frames_left(self) -> float:
        return sum(point.expected_frames() - point.totals.asked_frames for point in self.points)
