"""Numbered frames that come in any order and any number of times, kept on the disk."""

import bisect
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO


@dataclass
class _Run:
    """Frames with consecutive numbers and one size, which lie end to end in the spool."""

    first: int
    count: int
    frame_bytes: int
    offset: int

    @property
    def stop(self) -> int:
        return self.first + self.count

    @property
    def end_offset(self) -> int:
        return self.offset + self.count * self.frame_bytes


class FrameStore:
    """Memory grows only with the number of gaps and jumps."""

    def __init__(self, spool: IO[bytes]) -> None:
        self.count = 0
        """How many different frames there are."""
        self._spool, self._size = spool, 0
        self._runs: list[_Run] = []

    @property
    def stop(self) -> int:
        """One more than the highest number."""
        return self._runs[-1].stop if self._runs else 0

    def get(self, number: int) -> bytes | None:
        run = self._runs[place - 1] if (place := self._place(number)) else None
        if run is None or number >= run.stop:
            return None
        self._spool.seek(run.offset + (number - run.first) * run.frame_bytes)
        return self._spool.read(run.frame_bytes)

    def add(self, number: int, data: bytes) -> None:
        """Keep a frame whose number is new."""
        run = self._runs[place - 1] if (place := self._place(number)) else None
        self._spool.seek(self._size)
        self._spool.write(data)
        if run and (run.stop, run.frame_bytes, run.end_offset) == (number, len(data), self._size):
            run.count += 1
        else:
            self._runs.insert(place, _Run(number, 1, len(data), self._size))
        self._size += len(data)
        self.count += 1

    def gaps(self) -> list[range]:
        """The numbers that are missing below `stop`."""
        starts = [0, *(run.stop for run in self._runs)]
        return [range(a, run.first) for a, run in zip(starts, self._runs, strict=False) if a < run.first]

    def in_order(self) -> Iterator[bytes]:
        for run in self._runs:
            self._spool.seek(run.offset)
            for start in range(run.offset, run.end_offset, 1 << 20):
                yield self._spool.read(min(1 << 20, run.end_offset - start))

    def _place(self, number: int) -> int:
        return bisect.bisect_right(self._runs, number, key=lambda run: run.first)
