"""Which frame of a file does a received one stand for, if the file was played in a loop?"""

from typing import Any

import numpy as np

from .error_counts import Received, Sent, added, count_frame
from .pairing import LISTED_FAILURES, Pairing, alike

_PIECES = 64


class LoopPairing(Pairing):
    """Counts errors from the first frame that is found to the last, over any number of passes.

    Frames that are missing between them are lost. The last is left out if the capture's end has cut it.
    """

    def __init__(self) -> None:
        super().__init__()
        self._newest: tuple[int, Received] | None = None  # counted once it is known not to be cut
        self._strangers = 0  # frames' times since the last frame that was found
        self._outside = self._foreign = self._cut = 0

    def receive(self, frame: Received | None, more_sent: bool) -> bool:
        if more_sent:
            return False
        if frame is None or (number := self._number_of(frame)) is None:
            self._strangers += 1
            return True
        if self._newest:
            before, total = self._newest[0], len(self._sent)
            self._add(*self._newest)
            gap = (number - before - 1) % total
            for step in range(gap + max(0, self._strangers - gap) // total * total):
                self._add((before + 1 + step) % total, None)
        else:
            self._outside += self._strangers
        self._newest, self._strangers = (number, frame), 0
        return True

    def give_up(self) -> None:
        if self._newest:
            self._cut = self._is_cut(self._sent[self._newest[0]], self._newest[1])
            if not self._cut:
                self._add(*self._newest)
        self._newest, self._outside, self._strangers = None, self._outside + self._strangers, 0

    def doubt(self) -> str | None:
        """What a user must know about the counts."""
        if self._foreign:
            return f"{self._foreign} frames arrived intact but are not those of the file that was sent"
        if not self.frames:
            return "no whole frame of the file that was sent was found, so nothing was counted"
        # The capture's two ends may each hold a part of a frame.
        if self._outside > 2:
            return f"{self._outside} frames' time before the first frame or after the last is not counted"
        return None

    def summary(self) -> dict[str, Any]:
        passes = self.frames / len(self._sent) if self._sent else 0.0
        return super().summary() | {"passes": passes, "frames_cut": int(self._cut)}

    def _number_of(self, frame: Received) -> int | None:
        total = len(self._sent)
        if frame.intact:
            is_sent = frame.number < total and np.array_equal(frame.payload, self._sent[frame.number].payload)
            self._foreign += not is_sent
            return frame.number if is_sent else None
        due = self._newest[0] + 1 + self._strangers if self._newest else 0
        numbers = ((due + step) % total for step in range(total if frame.llrs.any() else 0))
        return next((number for number in numbers if alike(self._sent[number], frame)), None)

    def _add(self, number: int, frame: Received | None) -> None:
        counts = count_frame(self._sent[number], frame)
        if counts["frame_errors"] and len(self._failed) < LISTED_FAILURES:
            self._failed.append(self.frames)
        self._counts = added(self._counts, counts)

    @staticmethod
    def _is_cut(sent: Sent, frame: Received) -> bool:
        """Whether its end is much worse than its beginning."""
        if sent.points.size and sent.points.shape == frame.points.shape:
            pieces = np.array_split(np.abs(frame.points - sent.points) ** 2, _PIECES)
            usual = np.mean(np.concatenate(pieces[: _PIECES // 8]))
            return bool(pieces[-1].mean() > min(3 * usual + 1e-3, 0.7 * np.mean(np.abs(sent.points) ** 2)))
        is_right = (1 - 2.0 * sent.codeword) * frame.llrs > 0
        return bool(np.array_split(is_right, 8 * _PIECES)[-1].mean() < 0.7)
