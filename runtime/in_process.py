"""The executor that runs every block in one thread, by turns."""

import dataclasses
import math
import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

from .checks import Plan
from .host import STATUS_SECONDS, Host
from .run import DRAIN_SECONDS, Run

_ABANDON_SECONDS = 2.5


class InProcessRun(Run):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._hosts = {name: Host(block) for name, block in plan.blocks.items()}
        self._pids = dict.fromkeys(plan.blocks, os.getpid())
        self._targets = {
            name: [
                (c.source.port, self._hosts[c.target.block], c.target.port)
                for c in plan.connections
                if c.source.block == name
            ]
            for name in plan.blocks
        }
        self._commands = queue.SimpleQueue[tuple[str | None, tuple[Any, ...]]]()
        self._paused = False
        self._deadline = math.inf
        self._current: Host | None = None

    def start_thread(self) -> None:
        threading.Thread(target=self.execute, name="flowgraph", daemon=True).start()

    def execute(self) -> None:
        """Run to the end in the calling thread."""
        try:
            for host in self._hosts.values():
                if self._going():
                    self._call(host, Host.start)
            self._take_turns()
        finally:
            self._close_all()

    def _going(self) -> bool:
        return self._stop_asked_at is None and time.monotonic() < self._deadline

    def _take_turns(self) -> None:
        published_at, idle_rounds = 0.0, 0
        while self._going() and not all(host.over for host in self._hosts.values()):
            if (
                self._paused
                or not self._commands.empty()
                or any(h.held and not h.over for h in self._hosts.values())
            ):
                self._obey(*self._commands.get())
                self._publish()
                continue
            moved = [
                self._call(host, self._turn)
                for host in self._hosts.values()
                if not host.over and self._going()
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

    def _turn(self, host: Host) -> bool:
        """Step a block if it can be stepped."""
        status, targets = host.status, self._targets[host.block.context.name]
        if not host.driver.ready():
            status.state, status.ports = "waiting", host.driver.awaited
            return False
        if full := [
            port
            for port, other, input_port in targets
            if not other.over and not other.driver.accepts(input_port)
        ]:
            status.state, status.ports = "blocked", list(dict.fromkeys(full))
            return False
        status.state, status.ports = "working", []
        emitted = host.driver.step()
        for port, other, input_port in targets:
            inbox = other.driver.inboxes[input_port]
            for emitted_port, chunk in emitted:
                if emitted_port == port and not other.over:
                    inbox.put(chunk)
            inbox.closed = host.driver.finished
        if host.driver.finished:
            host.end()
        return True

    def _call(self, host: Host, action: Callable[[Host], bool | None]) -> bool:
        """Call into a block, on its account. A failure counts as progress."""
        self._current, began = host, time.process_time()
        try:
            moved = action(host)
        except (Exception, SystemExit) as error:
            host.end(error)
            moved = True
        host.status.cpu_seconds += time.process_time() - began
        self._current = None
        if host.over:
            self._note(host.block.context.name, dataclasses.replace(host.status))
        if host.status.error:
            self._deadline = min(self._deadline, time.monotonic() + DRAIN_SECONDS * host.status.flushing)
        return bool(moved)

    def _obey(self, only: str | None, command: tuple[Any, ...]) -> None:
        match command:
            case ("pause", paused):
                self._paused = paused
            case ("hold",):
                for host in self._hosts.values():
                    host.status.holds += 1
            case ("tune", *change):
                for host in self._hosts.values():
                    if not host.over:
                        self._call(host, lambda host: host.tune(*change))
            case ("preview",) if only:
                self._call(self._hosts[only], lambda host: self._note_preview(only, host.preview()))

    def _publish(self) -> None:
        for name, host in self._hosts.items():
            if not host.over:
                self._call(host, Host.update_report)
                host.status.queue = float(any(inbox.chunks for inbox in host.driver.inboxes.values()))
            state = "paused" if self._paused and not host.over else host.status.state
            self._note(name, dataclasses.replace(host.status, state=state))

    def _close_all(self, but: Host | None = None) -> None:
        for host in self._hosts.values():
            if host is not but:
                self._call(host, Host.end)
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
                stuck.driver.note_end()  # a block that waits in a loop can see this, and let go
