"""The executor that runs all blocks as one group, in a thread of the caller's process."""

import contextlib
import dataclasses
import math
import os
import queue
import threading
import time
from collections.abc import Sequence
from typing import Any

from ..core.checks import CheckedGraph
from .blas import one_blas_thread
from .run import Run
from .scheduler import Member, Scheduler

_ABANDON_SECONDS = 2.5


class InProcessRun(Run):
    def __init__(self, checked: CheckedGraph) -> None:
        super().__init__(checked)
        self._pids = dict.fromkeys(checked.blocks, os.getpid())
        self._commands = queue.SimpleQueue[tuple[object, ...]]()
        self._group = _Group(self)

    def start_thread(self) -> None:
        threading.Thread(target=self.execute, name="flowgraph", daemon=True).start()

    def execute(self) -> None:
        """Run to the end in the calling thread."""
        try:
            with one_blas_thread():
                self._group.run()
        finally:
            self._group.close()
            self._conclude()

    def _command(self, *command: object) -> None:
        self._commands.put(command)

    def _wake(self) -> None:
        self._commands.put(("stop",))

    def _join(self, timeout: float | None) -> None:
        end = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.done and (left := end - time.monotonic()) > 0:
            super()._join(min(left, 0.5))
            stuck = self._group.current
            if stuck and self._stop_asked_at and time.monotonic() - self._stop_asked_at > _ABANDON_SECONDS:
                # A thread cannot be killed, but the other blocks' files can still be closed.
                self._note(stuck.name, dataclasses.replace(stuck.status, state="stopped"))
                self._group.close(but=stuck)
                self._conclude()
                stuck.stepper.note_end()  # a block that waits in a loop can see this, and let go


class _Group(Scheduler):
    def __init__(self, run: InProcessRun) -> None:
        super().__init__(dict(enumerate(run._checked.blocks.values())), run.connections, run._calls)
        self._run = run

    def going(self) -> bool:
        return self._run._is_wanted()

    def listen(self, seconds: float) -> None:
        if seconds and self.going() and all(member.status.state != "paused" for member in self._live):
            self.report()
            return self._run._note_stall()
        with contextlib.suppress(queue.Empty):
            while self.going():
                command = self._run._commands.get(timeout=min(seconds, 1.0))
                self._cpu_at, seconds = time.process_time(), 0  # other threads have run meanwhile
                self.obey(command)

    def tell(self, members: Sequence[Member]) -> None:
        for member in members:
            self._run._note(member.name, dataclasses.replace(member.status))

    def show(self, name: str, preview: dict[str, Any]) -> None:
        self._run._note_preview(name, preview)
