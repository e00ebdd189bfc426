"""Recognises a column of times, and measures its step."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TIME_NAME = re.compile(r"(?:.*\.)?(?:t|times?|zeit|temps|tiempo|x-axis|seconds?)(?![a-z])", re.I)


def is_time_axis(name: str, head: NDArray[Any]) -> bool:
    """Whether these first values rise along a straight line, or are called time and do not fall."""
    times = _finite(head)
    if len(times) < max(2, len(head) / 2):
        return False
    if _TIME_NAME.match(name) and np.median(np.diff(times)) >= 0 and np.mean(np.diff(times) < 0) < 0.05:
        return True
    if len(times) < 8 or times[-1] <= times[0] or (np.diff(times) < 0).any():
        return False
    line = np.linspace(times[0], times[-1], len(times))
    steady = np.abs(np.diff(times) / (np.median(np.diff(times)) or np.inf) - 1) < 0.25
    return bool(np.abs(times - line).max() < 0.05 * (times[-1] - times[0]) or steady.mean() > 0.95)


class TimeAxis:
    """The step of a column of times, which may have been rounded to a few digits, or may have jumps."""

    def __init__(self, head: NDArray[Any]) -> None:
        times = _finite(head)
        self.flaw: int | None = None
        """The first sample whose time is no finite number."""
        self._first = self._last = float(times[0])
        self._usual = float(np.median(np.diff(times)))
        self._count = self._even = self._stalls = self._jumps = self._first_jump = 0
        self._sum = self._moment = self._even_sum = 0.0

    def push(self, chunk: NDArray[Any]) -> None:
        times = chunk.astype(np.float64)
        if self.flaw is None and not (finite := np.abs(times) < 1e100).all():
            self.flaw = self._count + int(np.argmin(finite))
        if self.flaw is not None:
            return
        steps = np.diff(times, prepend=self._last)[0 if self._count else 1 :]
        jumps = (steps < 0) | (steps > 1.75 * self._usual)
        if jumps.any() and not self._jumps:
            self._first_jump = max(self._count, 1) + int(np.argmax(jumps))
        self._jumps += int(jumps.sum())
        self._stalls += int((steps == 0).sum())
        self._even += int((~jumps).sum())
        self._even_sum += float(steps[~jumps].sum())
        self._sum += float((times - self._first).sum())
        self._moment += float((times - self._first) @ np.arange(self._count, self._count + len(times)))
        self._count, self._last = self._count + len(times), float(times[-1])

    @property
    def jump(self) -> int | None:
        """The sample at which time first jumps. Times with too few digits stall too, and do not count."""
        return self._first_jump if self._jumps and self._even and not self._stalls else None

    @property
    def step(self) -> float:
        """The slope of the least-squares line, which averages the rounding away; but jumps are left out."""
        if self.flaw is not None:
            return self._usual
        if self.jump is not None:
            return self._even_sum / self._even
        n = self._count
        return (self._moment - self._sum * (n - 1) / 2) / (n * (n * n - 1) / 12)


def _finite(head: NDArray[Any]) -> NDArray[np.float64]:
    times = head.astype(np.float64)
    return times[np.abs(times) < 1e100]
