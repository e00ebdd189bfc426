"""The executor that runs every block in one thread, by turns."""

import dataclasses
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from ..core.checks import CheckedGraph
from ..core.notices import collected
from .blas import one_blas_thread
from .lifecycle import STATUS_SECONDS, Lifecycle
from .run import DRAIN_SECONDS, Run

_ABANDON_SECONDS = 2.5


class InProcessRun(Run):
    def __init__(self, checked: CheckedGraph) -> None:
        super().__init__(checked)
        self._lives = {name: Lifecycle(block) for name, block in checked.blocks.items()}
        self._pids = dict.fromkeys(checked.blocks, os.getpid())
        self._targets = {
            name: [
                (c.source.port, self._lives[c.target.block], c.target.port)
                for c in checked.connections
                if c.source.block == name
            ]
            for name in checked.blocks
        }
        self._commands = queue.SimpleQueue[tuple[str | None, tuple[Any, ...]]]()
        self._paused = False
        self._deadline = math.inf
        self._current: Lifecycle | None = None

    def start_thread(self) -> None:
        threading.Thread(target=self.execute, name="flowgraph", daemon=True).start()

    def execute(self) -> None:
        """Run to the end in the calling thread."""
        try:
            with one_blas_thread():
                for life in self._lives.values():
                    if self._going():
                        self._call(life, Lifecycle.start)
                self._take_turns()
        finally:
            self._close_all()

    def _going(self) -> bool:
        return self._stop_asked_at is None and not self._satisfied and time.monotonic() < self._deadline

    def _take_turns(self) -> None:
        published_at, idle_rounds = 0.0, 0
        while self._going() and not all(life.over for life in self._lives.values()):
            if (
                self._paused
                or not self._commands.empty()
                or any(h.held and not h.over for h in self._lives.values())
            ):
                self._obey(*self._commands.get())
                self._publish()
                continue
            moved = [
                self._call(life, self._turn)
                for life in self._lives.values()
                if not life.over and self._going()
            ]
            # Blocks go by what their targets needed a round ago, so one idle round proves nothing.
            idle_rounds = 0 if any(moved) else idle_rounds + 1
            stalled = idle_rounds > 1 and self._going()
            if stalled or time.monotonic() - published_at > STATUS_SECONDS:
                self._publish()
                published_at = time.monotonic()
            if stalled:
                self._note_stall()
                return

    def _turn(self, life: Lifecycle) -> bool:
        """Step a block if it can be stepped."""
        status, targets = life.status, self._targets[life.block.context.name]
        if not life.stepper.ready():
            status.state, status.ports = "waiting", life.stepper.awaited
            return False
        if full := [
            port
            for port, other, input_port in targets
            if not other.over and not other.stepper.accepts(input_port)
        ]:
            status.state, status.ports = "blocked", list(dict.fromkeys(full))
            return False
        status.state, status.ports = "working", []
        emitted = life.stepper.step()
        for port, other, input_port in targets:
            inbox = other.stepper.inboxes[input_port]
            for emitted_port, chunk in emitted:
                if emitted_port == port and not other.over:
                    inbox.put(chunk)
            inbox.closed = life.stepper.finished
        if life.stepper.finished:
            life.end()
        return True

    def _call(self, life: Lifecycle, action: Callable[[Lifecycle], bool | None]) -> bool:
        """Call into a block, on its account. A failure counts as progress."""
        self._current, began = life, time.process_time()
        try:
            with collected(life.status.notices):
                moved = action(life)
        except (Exception, SystemExit) as error:
            life.end(error)
            moved = True
        life.status.cpu_seconds += time.process_time() - began
        self._current = None
        if life.over:
            self._note(life.block.context.name, dataclasses.replace(life.status))
        if life.status.error:
            self._deadline = min(self._deadline, time.monotonic() + DRAIN_SECONDS * life.status.flushing)
        return bool(moved)

    def _obey(self, only: str | None, command: tuple[Any, ...]) -> None:
        match command:
            case ("pause", paused):
                self._paused = paused
            case ("hold",):
                for life in self._lives.values():
                    life.status.holds += 1
            case ("tune", *change):
                for life in self._lives.values():
                    if not life.over:
                        self._call(life, lambda life: life.tune(*change))
            case ("preview",) if only:
                self._call(self._lives[only], lambda life: self._note_preview(only, life.preview()))

    def _publish(self) -> None:
        for name, life in self._lives.items():
            if not life.over:
                self._call(life, Lifecycle.update_report)
                life.status.queue = float(any(inbox.chunks for inbox in life.stepper.inboxes.values()))
            state = "paused" if self._paused and not life.over else life.status.state
            self._note(name, dataclasses.replace(life.status, state=state))

    def _close_all(self, but: Lifecycle | None = None) -> None:
        for life in self._lives.values():
            if life is not but:
                self._call(life, Lifecycle.end)
        self._conclude()

    def _command(self, *command: object, only: str | None = None) -> None:
        self._commands.put((only, command))

    def _wake(self) -> None:
        self._commands.put((None, ()))

    def _join(self, timeout: float | None) -> None:
        end = time.monotonic() + (math.inf if timeout is None else timeout)
        while not self.done and (left := end - time.monotonic()) > 0:
            super()._join(min(left, 0.5))
            stuck = self._current
            if stuck and self._stop_asked_at and time.monotonic() - self._stop_asked_at > _ABANDON_SECONDS:
                # A thread cannot be killed, but the other blocks' files can still be closed.
                self._note(stuck.block.context.name, dataclasses.replace(stuck.status, state="stopped"))
                self._close_all(but=stuck)
                stuck.stepper.note_end()  # a block that waits in a loop can see this, and let go
