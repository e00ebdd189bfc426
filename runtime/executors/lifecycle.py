"""One block's life in a run, whichever the executor: its state, its failure and its reports."""

import errno
import math
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..core.block import Block, wiring
from ..core.errors import BlockError
from ..core.notices import Notices
from ..core.ports import Array
from ..core.values import validated
from .stepper import Stepper


@dataclass
class Status:
    """What a block last said about itself."""

    state: str = "starting"
    """Then `working`, `waiting` (for input), `blocked` (by a full queue) or `paused`; last, of `OVER`."""
    ports: list[str] = field(default_factory=list)
    """The ports that it is waiting for, or blocked on."""
    cpu_seconds: float = 0.0
    queue: float = 0.0
    report: dict[str, Any] = field(default_factory=dict)
    offsets: dict[str, int] = field(default_factory=dict)
    """How many items it has given out, by port."""
    holds: int = 0
    """How often it has been told to hold still for a tuning, and has then been tuned."""
    tunings: int = 0
    error: str | None = None
    traceback: str | None = None
    flushing: bool = False
    ending: bool = False
    """Whether it has ended its stream of its own accord."""
    notices: Notices = field(default_factory=dict)
    captured: dict[str, Array] = field(default_factory=dict)


OVER = ("done", "stopped", "failed")


class Lifecycle:
    def __init__(self, block: Block) -> None:
        self.block = block
        self.stepper = Stepper(block)
        self.status = Status()
        self.closing = False
        self._started = False

    @property
    def over(self) -> bool:
        return self.status.state in OVER

    def start(self) -> None:
        self.stepper.start()
        self._started = True
        self.status.state = "working"

    @property
    def held(self) -> bool:
        return self.status.holds > self.status.tunings

    def tune(self, name: str, parameter: str, value: object, offsets: dict[str, dict[str, int]]) -> None:
        """Follow a change to a parameter of the block `name`, which may be another block."""
        self.status.tunings += 1
        if name == self.block.context.name:
            setattr(self.block, parameter, validated(self.block, parameter, value))
        wiring(self.block).tuned_at = offsets.get(self.block.context.name, {})
        self.block.restart_counts()
        self.stepper.ask_again()

    def update_report(self) -> None:
        self.status.offsets = {port: outlet.offset for port, outlet in self.stepper.outlets.items()}
        if self._started:
            self.status.report = as_json(dict(self.block.report()))

    def preview(self) -> dict[str, Array]:
        arrays = self.block.preview() if self._started and not self.over else {}
        return {str(key): np.array(value) for key, value in arrays.items()}

    def end(self, error: BaseException | None = None) -> None:
        """Take the last report and close the block. Only the first failure is kept."""
        if self.over:
            return
        self.closing = True
        self.stepper.note_end()
        for last_call in (self.update_report, self.stepper.close):
            try:
                last_call()
            except (Exception, SystemExit) as later_error:
                error = error or later_error
        self.status.flushing = self.stepper.flushing
        self.status.ending, self.status.captured = wiring(self.block).ending, wiring(self.block).captured
        self.status.queue, self.status.ports = 0.0, []
        self.status.state = "failed" if error else "done" if self.stepper.finished else "stopped"
        if error:
            self.status.error, self.status.traceback = _describe(error)


def as_json(value: Any) -> Any:
    """Plain JSON values: NaN and infinity become None, and what JSON lacks becomes text."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {as_json(str(key)): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, int):
        return value if -(2**63) <= value < 2**64 else float(value)
    return None if value is None else str(value).encode(errors="backslashreplace").decode()


def _describe(error: BaseException) -> tuple[str, str | None]:
    if isinstance(error, BlockError):
        return as_json(error), None
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return as_json(f"the disk is full: {error}"), None
    # The runtime's own frames, which lead up to the block's, tell the reader nothing.
    frames = error.__traceback__
    while (
        frames and frames.tb_next and Path(frames.tb_frame.f_code.co_filename).parent == Path(__file__).parent
    ):
        frames = frames.tb_next
    lines = traceback.format_exception(type(error), error, frames)
    return as_json(f"{type(error).__name__}: {error}"), as_json("".join(lines))
