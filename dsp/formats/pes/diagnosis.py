"""What the pulses tell of why a frame was not found."""

import numpy as np
from numpy.typing import NDArray

from ...receiver import lock, records
from .format import Format

ABSENCE_MARKS: dict[str | None, float] = {lock.DARK: -1, lock.NOISE: -2}
"""The `fraction` of the one record that stands for a tile without a signal."""

# Shares of the pulses that the format sends in the same time.
_NONE, _FEW, _MANY = 0.02, 0.8, 1.25
# Frames. One of another design has ended by then.
_LONGEST_WAIT = 3


class Diagnosis:
    """Is told what the synchroniser meets, and gives `watch` its verdict on each frame's time.

    A frame counts as found once it is known to have lasted as long as it should.
    """

    def __init__(self, format: Format, first_sample: int) -> None:
        self.watch = lock.LockWatch()
        self._frame_samples = format.frame_duration / format.dt
        self._preamble_samples = len(format.preamble) * format.durations[0] / format.dt
        self._slack = 8 * format.duration_spread / format.frame_duration + 0.003
        self._pulses_per_sample = format.mean_counts[1:].sum() / self._frame_samples
        self._first_sample = first_sample
        self._records = [np.empty(0, records.PULSE)]  # since the last anchor, or the last few frames
        self._anchor: int | None = None  # of the frame that awaits its verdict
        self._missed: list[str | None] = []  # why each frame after that one was
        self._has_judged = False

    def see(self, pulses: NDArray[np.void]) -> None:
        self._records.append(pulses)

    def anchor(self, sample: int) -> None:
        if self._anchor is not None and sample - self._anchor > 2 * self._preamble_samples:
            length = (sample - self._anchor) / self._frame_samples
            whole = max(round(length), 1)
            # After a gap in the signal, a frame may begin at any time.
            if abs(length - whole) > whole * self._slack and self._share(self._anchor, sample) > _FEW:
                self._missed = [_other_length(length)] * (1 + len(self._missed))
                self._anchor = None
            self._settle()
        self._anchor, self._has_judged = sample, True
        self._forget_before(sample)

    def missed(self, due: float) -> None:
        """No preamble ended near this sample."""
        self._missed.append(self._why(due, due + self._frame_samples / 2))
        if self._anchor is None or len(self._missed) >= _LONGEST_WAIT:
            self._settle()
            self._forget_before(due)

    def end(self, is_last_frame_whole: bool) -> None:
        """The preamble that closes a stream opens no frame."""
        if not self._has_judged and len(seen := self._seen()):
            self._missed.append(self._why(self._first_sample, seen["sample"][-1]))
        if not (is_last_frame_whole or self._missed):
            self._anchor = None
        self._settle()
        self.watch.end()

    def _settle(self) -> None:
        if self._anchor is not None and self._share(self._anchor, self._anchor + self._frame_samples) > _NONE:
            self.watch.found()
        elif self._anchor is not None:
            self._missed.insert(0, self._missed[0] if self._missed else lock.DARK)
        for why in self._missed:
            self.watch.missed(why=why)
        self._anchor, self._missed, self._has_judged = None, [], True

    def _why(self, begin: float, end: float) -> str | None:
        """None if the pulses look as they should."""
        seen = self._seen()
        mark = seen["fraction"][max(int(np.searchsorted(seen["sample"], begin, "right")) - 1, 0)]
        for absence, its_mark in ABSENCE_MARKS.items():
            if mark == its_mark:
                return absence
        if (share := self._share(begin, end)) < _NONE:
            return "next to no pulses are detected. The light may be too weak or noisy, or hold no solitons"
        if share < _FEW:
            return (
                "no preamble is found, and too few pulses are detected. They may merge, miss the threshold, "
                "drown in noise, or be longer than this link's"
            )
        if share > _MANY:
            return (
                "no preamble is found, and too many pulses are detected. Noise may pass the threshold, or "
                "they may be shorter than this link's"
            )
        return None

    def _share(self, begin: float, end: float) -> float:
        seen = self._seen()
        part = seen[slice(*np.searchsorted(seen["sample"], [begin, end]))]
        return float(
            np.count_nonzero(part["eigenvalue"].imag > 0) / self._pulses_per_sample / max(end - begin, 1)
        )

    def _seen(self) -> NDArray[np.void]:
        if len(self._records) > 1:
            self._records = [records.join(self._records, records.PULSE)]
        return self._records[0]

    def _forget_before(self, sample: float) -> None:
        seen = self._seen()
        self._records = [seen[max(int(np.searchsorted(seen["sample"], sample)) - 1, 0) :]]


def _other_length(length: float) -> str:
    return (
        f"the frames are {'longer' if length > 1 else 'shorter'} than this link's. A part may have been "
        "cut out or put in, or the transmitter may have another clock, order, code or distribution"
    )
