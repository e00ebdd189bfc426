"""A point's frames come in fixed, seeded batches, and are counted in the order of the batches."""

import hashlib
import math
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from ..quantities import is_number
from .rows import Row, figures_of, with_variables
from .totals import Totals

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
    meter: str | None = None
    """The meter whose frame errors count. If none is named, every meter must reach the limit."""

    def __post_init__(self) -> None:
        for name, count, least in (("frames", self.frames, 1), ("frame errors", self.frame_errors, 0)):
            if not least <= count < 2**63 or count != int(count):
                raise ValueError(f"the limit on {name} must be a whole number from {least}, not {count}")
            object.__setattr__(self, name.replace(" ", "_"), int(count))
        if self.seconds is not None and not 0 < self.seconds < math.inf:
            raise ValueError(f"the limit on seconds must be above 0 and finite, not {self.seconds}")

    def batch_frames(self, batch: int) -> int:
        """Small at first, so that a hopeless point is cheap; 0 past the last batch."""
        size = _FIRST_BATCHES[batch] if batch < len(_FIRST_BATCHES) else _BATCH
        return max(0, min(size, self.frames - _frames_before(batch)))


def _frames_before(batch: int) -> int:
    return sum(_FIRST_BATCHES[:batch]) + _BATCH * max(0, batch - len(_FIRST_BATCHES))


@dataclass(eq=False)
class Point:
    key: str
    """Its name in the journal."""
    cell: Mapping[str, Any]
    rule: StopRule
    totals: Totals = field(default_factory=Totals)
    stopped_by: str | None = None
    from_file: bool = False
    every_meter: bool = True
    notes: Mapping[str, Any] = field(default_factory=dict)
    """What is known before it runs: `settings`, `warnings` and `transmitter_design`."""
    refusal: str | None = None
    """Why its design cannot be run."""
    on_trial: bool = False
    """It is one of several variants, and the terminal need not hear of its faults."""
    chosen: str | None = None
    """The variable of `cell` whose value was found best, among the `trials`."""
    trials: list[dict[str, object]] = field(default_factory=list)

    def add(self, batch: Mapping[str, Any]) -> None:
        self.from_file = bool(batch.get("from_file"))
        self.totals.add(batch, self.rule.batch_frames(self.totals.batches))

    def limit_reached(self) -> str | None:
        summary, rule = self.totals.summary, self.rule
        if self.refusal:
            return "refused"
        if not self.totals.batches:
            return None
        if self.from_file or summary["frames"] != self.totals.asked_frames:
            # A recording, say. To play it again would count the same frames twice.
            return "source"
        if 0 < rule.frame_errors <= self._frame_errors():
            return "frame_errors"
        if summary["frames"] >= rule.frames:
            return "frames"
        return "seconds" if rule.seconds and summary["seconds"] >= rule.seconds else None

    def expected_frames(self) -> float:
        """How many frames it will have in the end, if it goes on as it began."""
        frames = self.totals.asked_frames
        reached = (frames, self._frame_errors(), self.totals.summary.get("seconds") or 0)
        limits = (self.rule.frames, self.rule.frame_errors, self.rule.seconds)
        shares = [so_far / limit for so_far, limit in zip(reached, limits, strict=True) if limit]
        return float(frames / min(max(shares), 1) if frames else self.rule.frames)

    def row(self, seed: int) -> Row:
        def locate(batch: int, frame: int) -> tuple[int, dict[str, int]]:
            run = {"seed": batch_seed(seed, batch), "frames": self.rule.batch_frames(batch)}
            return _frames_before(batch) + frame, run | {"frame": frame}

        figures = figures_of(self.totals, self.stopped_by, locate)
        status = "refused" if self.refusal else "done" if self.stopped_by else "stopped"
        figures |= {"status": status, "error": self.refusal, "seed": seed}
        if self.chosen:
            best = None if self.refusal else self.cell[self.chosen]
            figures |= {f"best.{self.chosen}": best, "best_trials": self.trials}
        figures |= {"tunings": [], **self.notes}
        figures["warnings"] = list(dict.fromkeys([*self.notes.get("warnings", ()), *self.totals.warnings]))
        figures["blocks"] = [
            {"name": name, "type": kind, "pid": None, "cpu_seconds": round(seconds, 4)}
            for (name, kind), seconds in self.totals.cpu_seconds.items()
        ]
        return with_variables({k: v for k, v in self.cell.items() if k != self.chosen}, figures)

    def _frame_errors(self) -> float:
        """Of the meter that has the fewest, unless only the leading one matters."""
        others = self.totals.meters.values() if self.every_meter and not self.rule.meter else ()
        counts = [each.values.get("frame_errors") for each in (self.totals.figures, *others)]
        return min(filter(is_number, counts), default=0)


Chooser = Callable[[Point], Generator[Point, None, Point]]
"""Tries variants of a point, and returns the one to measure."""


class Track:
    """Work that must be done in order. This one measures a single point."""

    def __init__(self, index: int, cell: Mapping[str, Any], rule: StopRule, choose: Chooser | None) -> None:
        self.index, self.cell, self.rule, self._choose = index, cell, rule, choose
        self.points: list[Point] = []

    def steps(self) -> Iterator[Point]:
        """Yield a point whenever it needs its next batch. It has that, or a refusal, when this goes on."""
        self.points.append(point := (yield from self._chosen(Point(str(self.index), self.cell, self.rule))))
        while not (limit := point.limit_reached()):
            yield point
        point.stopped_by = limit

    def frames_left(self) -> float:
        if not self.points:
            return self.rule.frames
        return sum(point.expected_frames() - point.totals.asked_frames for point in self.points)

    def _chosen(self, point: Point) -> Generator[Point, None, Point]:
        return (yield from self._choose(point)) if self._choose else point
