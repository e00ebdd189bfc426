"""Error rates over time, in bounded memory."""

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple, get_args

import numpy as np

from ..readings import meters_of
from ..statistics import Rate, summary_interval

MOST_POINTS = 400
_RECENT_SECONDS = 60.0

Reading = tuple[float | None, float | None, float | None]
"""An estimate and its 95% limits. With no error seen there is only the upper limit, and never a zero."""


class Point(NamedTuple):
    seconds: float
    tunings: int
    """How many came before. Points on either side of one must not be joined."""
    frames: int | None
    rates: dict[str, Reading]


def error_rates(summary: Mapping[str, Any]) -> dict[str, Reading]:
    """The rates that this graph has counted so far."""
    rates: dict[str, Reading] = {}
    for rate in get_args(Rate):
        # Any block may report anything under these names.
        with contextlib.suppress(ArithmeticError, TypeError, ValueError):
            if interval := summary_interval(summary, rate):
                estimate, low, high = map(_for_log_axis, interval)
                rates[rate] = estimate, low, high
            elif summary.get(rate) is not None:
                # A meter that does not count by frames gives no ground for limits.
                rates[rate] = _for_log_axis(summary[rate]), None, None
    return rates


def rates_of_all_meters(summary: Mapping[str, Any]) -> dict[str, Reading]:
    """Those of the leading meter by their plain keys, and those of each other one as `NAME/key`."""
    return {
        f"{name}/{key}" if number else key: reading
        for number, (name, meter) in enumerate(meters_of(summary).items())
        for key, reading in error_rates(meter).items()
    }


def _for_log_axis(rate: float) -> float | None:
    return float(f"{rate:.4g}") if rate > 0 else None


class History:
    """Covers the whole run however long, with older points further apart."""

    def __init__(self) -> None:
        self.points: list[Point] = []

    def add(self, summary: Mapping[str, Any], rates: dict[str, Reading]) -> None:
        frames = summary["frames"] if isinstance(summary["frames"], int) else None
        point = Point(round(summary["seconds"], 2), len(summary["tunings"]), frames, rates)
        if not rates or (self.points and self.points[-1][1:] == point[1:]):
            return
        self.points.append(point)
        if len(self.points) > MOST_POINTS:
            del self.points[self._least_missed()]

    def _least_missed(self) -> int:
        seconds, tunings = np.array([point[:2] for point in self.points]).T
        gaps = (seconds[2:] - seconds[:-2]) / (seconds[-1] - seconds[1:-1] + _RECENT_SECONDS)
        # Each setting keeps its first and last point, until they crowd out half of the others.
        inner = tunings[2:] == tunings[:-2]
        if np.count_nonzero(inner) < MOST_POINTS // 2:
            return 0
        return 1 + int(np.where(inner, gaps, np.inf).argmin())
