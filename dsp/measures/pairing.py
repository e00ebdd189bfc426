"""Which frame that was sent does a received one stand for? A cut or an insertion shifts their order."""

import functools
import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from .error_counts import Counts, Received, Sent, added, by_polarisation, count_frame, rates

LISTED_FAILURES = 100
# A damaged frame is looked for this far ahead. An intact one names its own number.
_LOOK_AHEAD = 24
# Frames that resemble none are counted in their order, until a later one shows that they were inserted.
_MOST_UNSURE = 256
# In standard deviations of chance, which the bits of one symbol make up to twice as wide as it seems.
_LIKENESS = 10.0
# A multiple of every number of bits per symbol.
_LAG_BITS = 120


class Pairing:
    """Counts errors over frames that are paired by their content."""

    def __init__(self) -> None:
        self._sent: deque[Sent] = deque()
        self._first = 0  # the number of `_sent[0]`
        self._unsure: deque[Counts] = deque()  # for the oldest of `_sent`
        self.observer: Callable[[int, Sent, Received | None], None] | None = None
        """Is told of each frame as it is counted."""
        self.restart(0)

    def restart(self, first_counted: int) -> None:
        """Forget the counts, and all frames before this number."""
        self._first_counted = first_counted
        self._counts = added({}, {})
        self._failed: list[int] = []

    @property
    def frames(self) -> int:
        """How many have been counted."""
        return int(self._counts["frames"]) + len(self._unsure)

    def send(self, frame: Sent) -> None:
        self._sent.append(frame)

    def receive(self, frame: Received | None, more_sent: bool) -> bool:
        """Count a frame, or None for a lost one. False if another sent frame is needed first."""
        if frame is not None and not frame.llrs.any():
            frame = None
        due = len(self._unsure)
        if frame is not None and frame.intact and frame.number >= self._first:
            self._settle(min(frame.number - self._first, len(self._sent)))
            if self._sent:
                self._settle_with(0, frame)
                return True
            return not more_sent
        if more_sent and len(self._sent) <= due:
            return False
        if frame is not None:
            nearest_first = sorted(range(min(len(self._sent), due + _LOOK_AHEAD)), key=lambda i: abs(i - due))
            if (found := next((i for i in nearest_first if alike(self._sent[i], frame)), None)) is not None:
                self._settle_with(found, frame)
                return True
            if frame.intact:
                return True  # a repetition
            if more_sent and len(self._sent) < due + _LOOK_AHEAD:
                return False
        if due < len(self._sent):
            self._unsure.append(self._count(due, frame))
            self._settle(len(self._unsure) - _MOST_UNSURE)
        return True

    def give_up(self) -> None:
        """Nothing more will be received, so all that was sent so far is counted."""
        self._settle(len(self._sent))

    def summary(self) -> dict[str, Any]:
        unsure = [(n, each) for n, each in enumerate(self._unsure, self._first) if n >= self._first_counted]
        counts = functools.reduce(added, (each for _, each in unsure), self._counts)
        failed = self._failed + [number for number, each in unsure if each["frame_errors"]]
        listed = {"failed_frames": failed[:LISTED_FAILURES], "by_polarisation": by_polarisation(counts)}
        return counts | rates(counts) | listed

    def _count(self, index: int, frame: Received | None) -> Counts:
        if self.observer:
            self.observer(self._first + index, self._sent[index], frame)
        return count_frame(self._sent[index], frame)

    def _settle_with(self, index: int, frame: Received) -> None:
        self._settle(index)
        self._unsure = deque([self._count(0, frame)])
        self._settle(1)

    def _settle(self, frames: int) -> None:
        for _ in range(frames):
            counts = self._unsure.popleft() if self._unsure else self._count(0, None)
            self._sent.popleft()
            if self._first >= self._first_counted:
                self._counts = added(self._counts, counts)
                if counts["frame_errors"] and len(self._failed) < LISTED_FAILURES:
                    self._failed.append(self._first)
            self._first += 1


def alike(sent: Sent, received: Received) -> bool:
    """Shaped frames all resemble each other, so only bits that differ from a shifted copy are asked."""
    telling = sent.codeword != np.roll(sent.codeword, _LAG_BITS)
    asked = np.count_nonzero(telling)
    wrong = np.count_nonzero(telling & ((received.llrs < 0) != sent.codeword))
    return bool(asked - 2 * wrong > min(_LIKENESS * math.sqrt(asked), 0.8 * asked))
