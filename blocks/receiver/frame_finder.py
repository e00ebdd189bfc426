"""What the blocks that look for frames in a field have in common."""

import math
import warnings
from collections.abc import Iterable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...dsp.receiver.lock import LockWatch
from ...runtime import Block, SettingWarning

Items = tuple[NDArray[Any], ...]


def check_sample_rate(block: Block, expected_hz: float) -> None:
    """Refuse a field whose rate is not the link's."""
    if block.input_rate_hz and not math.isclose(block.input_rate_hz, expected_hz, rel_tol=1e-4):
        raise ValueError(
            f"the field has {block.input_rate_hz:.6g} samples/s, but the link expects "
            f"{expected_hz:.6g}: put a resampler before this block"
        )


def announce(watch: LockWatch) -> None:
    """Give the watch's news as warnings of the block that calls."""
    for text in watch.news():
        warnings.warn(text, SettingWarning, stacklevel=2)


class Finder(Protocol):
    """Gives something for each frame's time, and tells its watch."""

    watch: LockWatch

    def push(self, field: NDArray[np.complex64], /) -> Iterable[Any]: ...
    def flush(self) -> Iterable[Any]: ...


class FrameFinder(Block):
    """Streams a `Finder`, reports its counts, and warns when it has no signal or no lock.

    A format declares the ports, and defines `finder` and `items`.
    """

    def finder(self) -> Finder:
        """A new one."""
        raise NotImplementedError

    def items(self, frame: Any) -> Items:
        """An array for each output, from what the finder gave for one frame's time."""
        raise NotImplementedError

    def start(self) -> None:
        self._finder = self.finder()
        self._learned: dict[str, object] = {}

    def work(self, field: NDArray[np.complex64]) -> Items | None:
        return self._joined(self._finder.push(field), say=True)

    def flush(self) -> Items | None:
        return self._joined(self._finder.flush(), say=not self.ended_early)

    def report(self) -> dict[str, object]:
        """The counts, how the latest frame arrived, and what `items` has put into `_learned`."""
        watch = self._finder.watch
        return {**watch.counts, **(watch.latest._asdict() if watch.latest else {}), **self._learned}

    def restart_counts(self) -> None:
        self._finder.watch.restart_counts()

    def _joined(self, frames: Iterable[Any], say: bool) -> Items | None:
        results = [self.items(frame) for frame in frames]
        if say:
            announce(self._finder.watch)
        if len(results) < 2:
            return results[0] if results else None
        return tuple(np.concatenate(parts) for parts in zip(*results, strict=True))
