"""What the stages that take one frame at a time have in common."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block, SettingWarning
from .. import previews


def as_chunk(block: Block, port: str, values: NDArray[Any]) -> NDArray[Any]:
    """These values, whose last axis runs over the columns, in the shape and the dtype of a port."""
    dtype = block.port_type(port).dtype
    return np.ascontiguousarray(values, dtype.base).reshape(-1, *dtype.shape)


class FrameStage(Block):
    """Reports `_learned` and shows `_panels`, which `work` fills from the latest frame."""

    def start(self) -> None:
        self._learned: dict[str, object] = {}
        self._panels: previews.Panel = {}

    def report(self) -> dict[str, object]:
        return self._learned

    def preview(self) -> previews.Panel:
        return getattr(self, "_panels", {})


class FrameChecker(FrameStage):
    """A stage that can tell when the lock did not hold through a frame. It counts those, and warns once."""

    def start(self) -> None:
        super().start()
        self._frames, self._warned = 0, False
        self.restart_counts()

    def restart_counts(self) -> None:
        self._damaged = 0

    def report(self) -> dict[str, object]:
        return {"frames_damaged": self._damaged, **self._learned}

    def _checked(self, damage: str | None) -> None:
        """Call this for each frame's time, with what was seen to be wrong."""
        if damage and not self._warned:
            self._warned = True
            warnings.warn(f"lock lost within frame {self._frames}: {damage}", SettingWarning, stacklevel=2)
        self._damaged += bool(damage)
        self._frames += 1
