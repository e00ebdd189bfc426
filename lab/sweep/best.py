"""The choice of a variable's best value, such as the launch power's, at one point of a sweep."""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from ..quantities import is_number
from .points import Point

_FIRST_TRIALS = 8


@dataclass(frozen=True)
class Choice:
    variable: str
    values: Sequence[float]
    """Rising."""

    def best(self, point: Point) -> Generator[Point, None, Point]:
        """Yield variants of the point for their first batch, and return the best one.

        A coarse scan comes first, and then ever finer steps around the best. All meet the same noise.
        """
        tried: dict[int, Point] = {}
        last, stride = len(self.values) - 1, 1
        while last > stride * _FIRST_TRIALS:
            stride *= 2
        due = {*range(0, last, stride), last}
        while stride:
            for index in sorted(due - tried.keys()):
                cell = {**point.cell, self.variable: self.values[index]}
                tried[index] = Point(f"{point.key}/{index}", cell, point.rule, every_meter=point.every_meter)
                tried[index].on_trial = True
                yield tried[index]
            top = max(map(_merit, tried.values()))
            leaders = sorted(index for index in tried if _merit(tried[index]) == top)
            stride //= 2
            due = {min(max(index + step, 0), last) for index in leaders for step in (-stride, stride)}
        index = leaders[len(leaders) // 2]
        best = tried[index]
        if not best.refusal and not any(
            is_number(best.totals.summary.get(key)) for key in ("snr_db", "ngmi")
        ):
            raise ValueError(f"the flowgraph measures neither snr_db nor ngmi, to choose {self.variable} by")
        best.chosen, best.on_trial = self.variable, False
        best.trials = [_trial(self.values[each], tried[each]) for each in sorted(tried)]
        if index in (0, last) and not best.refusal:
            best.totals.warnings.append(
                f"the best {self.variable} is at the end of its range, and may lie beyond"
            )
        return best


def _merit(point: Point) -> tuple[float, ...]:
    """Lost frames come first, since the SNR is that of the others. No NGMI is worse than none."""
    if point.refusal:
        return (-math.inf,)
    lost, snr_db, ngmi = (point.totals.summary.get(key) for key in ("frames_lost", "snr_db", "ngmi"))
    return (
        -lost if is_number(lost) else 0,
        snr_db if is_number(snr_db) else -math.inf,
        max(ngmi, 0) if is_number(ngmi) else 0,
    )


def _trial(value: float, point: Point) -> dict[str, object]:
    figures = {key: point.totals.summary.get(key) for key in ("snr_db", "ngmi")}
    return {"value": value, **figures, "refused": point.refusal}
