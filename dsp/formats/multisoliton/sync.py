"""Frames out of an endless field."""

import math
from collections.abc import Iterator

import numpy as np

from ...nft.bound_states import BoundStates, Complexes
from ...receiver.frame_clock import FrameClock
from ...receiver.history import Field, History
from ...receiver.lock import Arrival, LockWatch
from .alphabet import as_log_b
from .front_end import MOST_CLOCK_ERROR, Cut, FrontEnd
from .link import MultiSolitonLink
from .polarisation import directions, to_log_c

# Chance gives a score this high once in exp(24) places.
_LEAST_SCORE = 24.0
# In turns per burst. A smaller jump of the carrier may be an error of its estimate.
_MOST_JUMP = 0.05


class Synchroniser:
    """Looks for a preamble in one window after another, and cuts out the frame that it begins.

    The preamble shows in the steps of each b's phase from burst to burst, which neither the fiber nor the
    lasers change much. Positions are samples of the stream, so chunks have no say in them.
    """

    def __init__(self, link: MultiSolitonLink) -> None:
        self._front_end = FrontEnd(link)
        frame, self._period = link.frame, link.burst_samples
        self._bursts, self._frame_samples = frame.bursts, frame.bursts * self._period
        self._steps = _steps(as_log_b(frame.pilots[: frame.preamble_bursts], link.polarisations))
        self._positions = link.burst.positions
        self._chance = np.sum(np.abs(self._steps) ** 2) / link.polarisations
        self._hop = (frame.preamble_bursts + 16) * self._period
        self._slack = 2 * self._period + math.ceil(MOST_CLOCK_ERROR * self._frame_samples)
        self._history, self._clock = History(link.polarisations), FrameClock(self._frame_samples)
        self.watch = LockWatch(link.launch_power_w or link.soliton_power_w, _MOST_JUMP * 1e9 / link.period_ns)
        self._next = -self._period  # where the next window begins
        self._retreat: int | None = None  # where to look if no frame begins when it is due
        self._start: int | None = None  # of a frame that is still arriving
        self._conventions: tuple[bool, ...] = (False, True)  # of sign, the likelier first

    def push(self, field: Field) -> Iterator[Cut | None]:
        """Each frame that is now complete, and None for each frame's time that passed without one."""
        self._history.append(field)
        yield from self._advance(self._history.end)

    def flush(self) -> Iterator[Cut | None]:
        """What the stream's end completes. A frame that the end cuts short gives nothing."""
        yield from self._advance(self._history.end + 2 * self._hop + 2 * self._slack)
        self.watch.end(self._history.take(0, min(self._history.end, self._frame_samples)))

    def _advance(self, end: int) -> Iterator[Cut | None]:
        while True:
            if self._start is not None:
                if end < self._start + self._frame_samples + self._slack:
                    return
                yield self._cut(self._start)
            elif end < self._next + 2 * self._hop:
                return
            else:
                self._search()
                yield from self._missed(self._next if self._start is None else self._start)

    def _search(self) -> None:
        oldest = min(self._next, self._retreat or self._next, int(self._clock.due))
        self._history.forget_before(oldest - self._period)
        window = self._history.take(self._next, 2 * self._hop)
        places: list[tuple[float, int]] = []
        # Once a frame is overdue, the other sign is worth a try.
        overdue = not self.watch.latest or self._next > self._clock.due + self._frame_samples / 2
        for conjugated in self._conventions[: 1 + overdue]:
            glances = self._front_end.glances(window.conj() if conjugated else window)
            places = [self._first_preamble(*glance) for glance in glances]
            if places and (best := max(places))[0] > _LEAST_SCORE:
                self._start, self._conventions = self._next + best[1], (conjugated, not conjugated)
                return
        # If bursts follow a frame but no preamble does, samples were lost, and the next frame began early.
        onward = self._next + self._hop - 2 * self._period
        self._next, self._retreat = self._retreat if places and self._retreat else onward, None

    def _first_preamble(self, edge: int, spectra: BoundStates) -> tuple[float, int]:
        heard = _steps(to_log_c(spectra, self._positions))
        steps = np.lib.stride_tricks.sliding_window_view(heard, self._steps.shape)
        scores = np.abs(np.einsum("nmk,mk->n", steps[:, 0], self._steps.conj())) ** 2 / self._chance
        first = int(np.argmax(scores > _LEAST_SCORE))  # a window may hold several short frames
        return float(scores[first]), edge + first * self._period

    def _cut(self, start: int) -> Cut:
        period, conjugated, late = self._period, self._conventions[0], start - self._clock.due
        field = self._history.take(start - period, period + self._frame_samples + self._slack)
        cut = self._front_end.cut(field.conj() if conjugated else field, period, self._bursts)
        arrival = Arrival(cut.gain_db, cut.frequency_offset_hz, conjugated)
        self.watch.found(arrival, late if abs(late) > period / 2 else 0)
        self._clock.found(start, cut.end - period)
        self._start, self._next, self._retreat = None, start + cut.end - 2 * period, start + 2 * period
        return cut

    def _missed(self, reached: int) -> Iterator[None]:
        for start in self._clock.give_up_before(min(reached, self._history.end) + self._slack):
            self.watch.missed(self._history.take(start + self._slack, self._frame_samples - 2 * self._slack))
            yield None


def _steps(logs: Complexes) -> Complexes:
    """The overlap of each b with that of the burst before, which no rotation changes."""
    units = directions(logs)
    return np.asarray(np.sum(units[1:] * units[:-1].conj(), axis=2))
