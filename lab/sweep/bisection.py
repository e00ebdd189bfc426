"""The search for the last value of a variable that meets a target."""

import math
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...runtime.core.errors import unknown
from ..quantities import MEASURES, RATES
from .points import Chooser, Point, StopRule, Track
from .rows import Row, aligned, chosen_of, with_variables
from .values import label, shown

# Stricter than the intervals that are reported, because it is looked at after every batch.
_EARLY_CONFIDENCE = 0.999
_FIRST_ROUND_FRAMES = 2
_ROUND_GROWTH = 4


@dataclass(frozen=True)
class Threshold:
    """The outcome of one search: two neighbouring values, of which one meets the target and one fails it."""

    settings: dict[str, object]
    """The other variables of this search."""
    value: float | None
    """The value that meets the target, or None if none in the range does."""
    passing: Row | None
    failing: Row | None
    """None if the whole range meets the target, so that the threshold lies beyond it."""
    confirmed: bool
    """Whether the frames suffice: the whole 95% interval at `value` meets the target."""
    rows: list[Row]
    """Every point that was tried."""


@dataclass(frozen=True)
class Goal:
    variable: str
    values: Sequence[float]
    """From the worst to the best."""
    rate: str
    """An error rate, or another figure of the link."""
    target: float

    def __post_init__(self) -> None:
        if self.rate not in RATES and self.rate not in MEASURES:
            raise ValueError(unknown("figure", self.rate, [*RATES, *MEASURES]))
        if self.rate in RATES and not 0 < self.target < 1:
            raise ValueError(f"the target must lie between 0 and 1, not {self.target}")
        if not math.isfinite(self.target):
            raise ValueError(f"the target must be a finite number, not {self.target}")

    @property
    def at_least(self) -> bool:
        return self.rate in MEASURES and MEASURES[self.rate].more_is_better

    def is_met_by(self, value: float) -> bool:
        return value >= self.target if self.at_least else value <= self.target


class Search(Track):
    """Bisect on a few frames, and then again and again on more, starting from the last answer.

    A point that fails is known soon, but one that passes takes all its frames. So few are taken that far.
    """

    def __init__(
        self, index: int, cell: Mapping[str, Any], rule: StopRule, goal: Goal, choose: Chooser | None = None
    ) -> None:
        super().__init__(index, cell, rule, choose)
        self.goal = goal
        self._tried: dict[int, Point] = {}
        self._bad, self._good = -1, len(goal.values)

    def steps(self) -> Iterator[Point]:
        frames, end = _FIRST_ROUND_FRAMES, len(self.goal.values)
        while True:
            stride = 1
            while self._good < end and not (yield from self._meets(self._good, frames)):
                self._bad = self._good
                self._good = end if self._bad == end - 1 else min(self._bad + stride, end - 1)
                stride *= 2
            while self._good - self._bad > 1:
                middle = (self._bad + self._good) // 2
                if (yield from self._meets(middle, frames)):
                    self._good = middle
                else:
                    self._bad = middle
            if frames >= self.rule.frames:
                break
            frames *= _ROUND_GROWTH
        for point in self.points:
            point.stopped_by = point.stopped_by or "search"

    def frames_left(self) -> float:
        best = self._tried.get(self._good)
        tries = math.log2(max(self._good - self._bad, 1)) + 2
        return 1.5 * (self.rule.frames - (best.totals.asked_frames if best else 0)) + 4 * tries

    def threshold(self, seed: int) -> Threshold:
        rows = dict(zip(self._tried, aligned([each.row(seed) for each in self._tried.values()]), strict=True))
        passing = rows.get(self._good)
        worst = passing[self.goal.rate + ("_low" if self.goal.at_least else "_high")] if passing else None
        return Threshold(
            settings={name: shown(value) for name, value in self.cell.items()},
            value=self.goal.values[self._good] if passing else None,
            passing=passing,
            failing=rows.get(self._bad),
            confirmed=worst is not None and self.goal.is_met_by(worst),
            rows=[rows[index] for index in sorted(rows, key=self.goal.values.__getitem__)],
        )

    def bracket(self, seed: int) -> Row:
        """The threshold as one flat row."""
        found, goal = self.threshold(seed), self.goal
        row: Row = {"rate": goal.rate, "target": goal.target, "confirmed": found.confirmed}
        keys = ("frames", "frame_errors", goal.rate, f"{goal.rate}_low", f"{goal.rate}_high")
        for side, index, end in (
            ("passing", self._good, found.passing),
            ("failing", self._bad, found.failing),
        ):
            row[f"{side}_value"] = end and goal.values[index]
            row |= {f"{side}_{key}": end and end[key] for key in keys}
        row |= {key: (found.passing or found.rows[0]).get(key) for key in ("meter", "transmitter_design")}
        row |= {f"passing_{key}": found.passing and found.passing[key] for key in chosen_of(found.rows[0])}
        row |= {f"passing_{key}": found.passing and found.passing.get(key) for key in MEASURES}
        return with_variables(found.settings | {goal.variable: found.value}, row)

    def _meets(self, index: int, frames: int) -> Generator[Point, None, bool]:
        """False is final. True holds for at least `frames` frames, and more may overturn it."""
        goal = self.goal
        if index not in self._tried:
            cell = {**self.cell, goal.variable: goal.values[index]}
            point = Point(f"{self.index}:{index}", cell, self.rule, every_meter=False)
            self._tried[index] = yield from self._chosen(point)
            self.points = sorted(self._tried.values(), key=lambda point: point.cell[goal.variable])
        point = self._tried[index]
        while True:
            if point.refusal:
                point.stopped_by = point.limit_reached()
                return False
            if point.totals.batches:
                meets, decided = self._verdict(point)
                point.stopped_by = point.limit_reached() or ("target" if decided else None)
                if point.stopped_by or (meets and point.totals.asked_frames >= frames):
                    return meets
            yield point

    def _verdict(self, point: Point) -> tuple[bool, bool]:
        """Whether the point meets the target so far, and whether more frames could not change that."""
        goal, summary = self.goal, point.totals.summary
        interval = point.totals.figures.interval(goal.rate, _EARLY_CONFIDENCE)
        if interval is None:
            if goal.rate in ("evm_db", "snr_db", "mi_bits") and summary.get("frames_lost"):
                return False, True  # no point arrived to be measured
            if goal.rate == "q_factor_db" and summary.get("pre_fec_ber") is not None:
                return summary["pre_fec_ber"] == 0, False  # no bit was wrong, or half of them
            verb = "count" if goal.rate in RATES else "measure"
            cause = summary.get("osnr_unknown") if goal.rate == "osnr_db" else None
            raise ValueError(
                f"the flowgraph does not {verb} {goal.rate}, which the search needs"
                + f": at {label(point.cell)}, {cause}" * bool(cause)
            )
        decided = goal.is_met_by(interval.low) == goal.is_met_by(interval.high)
        if goal.rate in RATES:
            # Even if all the frames to come were clean, the target would be missed.
            decided |= interval.estimate * min(summary["frames"] / self.rule.frames, 1) > goal.target
        return goal.is_met_by(interval.estimate), decided
