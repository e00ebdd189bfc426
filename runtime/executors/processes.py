"""The executor that gives each group of blocks a process, and the thread that supervises them."""

import contextlib
import dataclasses
import mmap
import os
import selectors
import shutil
import signal
import socket
import tempfile
import threading
import time
import traceback
from typing import Any

from ..core.checks import CheckedGraph
from ..core.errors import FlowgraphError
from .control import Control
from .fork_server import ForkServer
from .launch import StartMethod, exit_code, fork, launching, line, socket_folder
from .lifecycle import OVER, Status
from .run import Run
from .worker import INTERRUPT_SECONDS, KILL_SECONDS, TERMINATED, Job


@dataclasses.dataclass(eq=False)
class _Process:
    names: list[str]
    control: Control
    pid: int = 0
    """0 unless it is still to be waited for."""
    idle: bool = False


class ProcessRun(Run):
    def __init__(self, checked: CheckedGraph, groups: list[list[str]], method: StartMethod) -> None:
        self._folder = ""
        self._processes: list[_Process] = []
        group_of = {name: number for number, names in enumerate(groups) for name in names}
        self._crossing = {
            number: c
            for number, c in enumerate(checked.connections)
            if group_of[c.source.block] != group_of[c.target.block]
        }
        # For each of those connections: messages and credits, as last counted at either end.
        self._sent: dict[int, tuple[int, int | None]] = {}
        self._received: dict[int, tuple[int, int]] = {}
        self._alarm, self._alarm_bell = line()
        self._alarm_bell.setblocking(False)
        self._lifeline, lifeline = line()
        self._server: ForkServer | None = None
        try:
            self._folder = socket_folder()
            with lifeline, tempfile.TemporaryFile(dir=self._folder, buffering=0) as calls:
                calls.write(bytes(8 * len(checked.blocks)))
                super().__init__(checked, mmap.mmap(calls.fileno(), 0))
                with launching():
                    self._launch(groups, method, lifeline, calls.fileno())
        except BaseException as error:
            self._clean_up()
            if isinstance(error, OSError):
                raise FlowgraphError(f"cannot start {len(groups)} processes: {error}") from error
            raise
        self._pids = {name: process.pid for process in self._processes for name in process.names}
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def _launch(
        self, groups: list[list[str]], method: StartMethod, lifeline: socket.socket, calls_fd: int
    ) -> None:
        numbered = list(enumerate(self._checked.blocks.items()))
        jobs, lines = [], []
        with contextlib.ExitStack() as stack:
            for names in groups:
                blocks = {slot: block for slot, (name, block) in numbered if name in names}
                jobs.append(Job(blocks, self.connections, self._folder, calls_fd))
                ours, theirs = line()
                lines.append(stack.enter_context(theirs))
                self._processes.append(process := _Process(names, Control(ours)))
                if method == "fork":
                    process.pid = fork(jobs[-1], theirs.fileno(), lifeline.fileno())
                    theirs.close()
            if method != "fork":
                self._server = ForkServer(jobs, lines, lifeline)
                for process, pid in zip(self._processes, self._server.pids, strict=True):
                    process.pid = pid

    def _supervise(self) -> None:
        try:
            with selectors.PollSelector() as selector:
                selector.register(self._alarm, selectors.EVENT_READ)
                for process in self._processes:
                    selector.register(process.control.line, selectors.EVENT_READ, process)
                self._watch(selector)
                self._wind_down(selector)
        except Exception as error:
            self._failure = self._failure or (f"the supervisor failed: {error!r}", traceback.format_exc())
        finally:
            with self._changed:
                self._hang_up()
            self._clean_up()
            # A signal to the whole process group reaches the workers too, and is still only a stop.
            if self._stop_asked_at and self._failure and self._failure[0].endswith(TERMINATED):
                self._failure = None
                for status in self._statuses.values():
                    status.state = "stopped" if status.error == TERMINATED else status.state
            self._calls = memoryview(self._calls.tobytes()).cast("d")  # the map holds a descriptor
            self._conclude()

    def _live(self) -> list[str]:
        return [name for name, status in self._statuses.items() if status.state not in OVER]

    def _watch(self, selector: selectors.BaseSelector) -> None:
        """Until all blocks have ended, or must be made to."""
        linked = False
        while self._live() and self._is_wanted():
            self._listen(selector, min(self._give_up_at - time.monotonic(), 1.0))
            if not linked and sum(count > 0 for count, _ in self._received.values()) == len(self._crossing):
                # Connected sockets need their files no more, and now no death can leave them behind.
                shutil.rmtree(self._folder, ignore_errors=True)
                linked = True
            if not self._satisfied and self._stalled():
                self._note_stall()

    def _wind_down(self, selector: selectors.BaseSelector) -> None:
        began = time.monotonic()
        with self._changed:
            self._command("stop")
        for seconds, last_resort in ((INTERRUPT_SECONDS, signal.SIGUSR1), (KILL_SECONDS, signal.SIGKILL)):
            while self._live() and (left := began + seconds - time.monotonic()) > 0:
                self._listen(selector, left)
            for pid in {self._pids[name] for name in self._live()}:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, last_resort)
        for name in self._live():
            self._note(name, dataclasses.replace(self._statuses[name], state="stopped"))

    def _listen(self, selector: selectors.BaseSelector, timeout: float) -> None:
        with self._changed:
            for each in self._processes:
                each.control.flush()
        for key, _ in selector.select(max(timeout, 0)):
            if (process := key.data) is None:
                self._alarm.recv(4096)
                continue
            for kind, *content in process.control.receive():
                if kind == "preview":
                    self._note_preview(*content)
                else:
                    self._note_statuses(process, *content)
            if not process.control.open:
                selector.unregister(process.control.line)
                self._note_death(process)

    def _note_statuses(
        self,
        process: _Process,
        statuses: dict[str, Any],
        sent: list[list[int]],
        received: list[list[int]],
        idle: bool,
    ) -> None:
        process.idle = idle
        self._sent |= {number: (messages, credits) for number, messages, credits in sent}
        self._received |= {number: (messages, credits) for number, messages, credits in received}
        with self._changed:
            for name, status in statuses.items():
                self._note(name, Status(**status))

    def _note_death(self, process: _Process) -> None:
        code = self._reap(process, patience_seconds=0.5)
        how = (
            f"was killed by signal {-code} ({signal.strsignal(-code)})"
            if code < 0
            else f"exited with status {code}"
        )
        with contextlib.suppress(ValueError):
            how = f"was killed by {signal.Signals(-code).name}"
        live = [name for name in process.names if self._statuses[name].state not in OVER]
        called = [name for name, at in zip(self.blocks, self._calls, strict=True) if at and name in live]
        culprit = [*called, *live, *process.names][0]
        self._note(
            culprit, dataclasses.replace(self._statuses[culprit], state="failed", error=f"its process {how}")
        )
        for name in set(live) - {culprit}:
            self._note(name, dataclasses.replace(self._statuses[name], state="stopped"))
        self._give_up_at = 0.0

    def _stalled(self) -> bool:
        """Every group was idle when it last spoke, and the counts prove that nothing has reached it since."""
        live = self._live()
        if not live or any(self._statuses[name].state not in ("waiting", "blocked") for name in live):
            return False
        if not all(process.idle for process in self._processes):
            return False
        for number, connection in self._crossing.items():
            if number not in self._sent or number not in self._received:
                return False
            (sent, credits_seen), (received, credits_given) = self._sent[number], self._received[number]
            if self._statuses[connection.target.block].ending and credits_seen is not None:
                return False
            if connection.target.block in live and sent != received:
                return False
            if connection.source.block in live and credits_seen not in (None, credits_given):
                return False
        return self._all_tuned()

    def _reap(self, process: _Process, patience_seconds: float) -> int:
        """Wait for a process to exit, and kill it if it does not. Returns its exit code."""
        pid, process.pid, deadline = process.pid, 0, time.monotonic() + patience_seconds
        try:
            while (code := self._server.exit_code(pid) if self._server else exit_code(pid)) is None:
                if time.monotonic() >= deadline:
                    os.kill(pid, signal.SIGKILL)
                time.sleep(0.002)
        except (ChildProcessError, ProcessLookupError):
            return 0
        return code

    def _hang_up(self) -> None:
        for process in self._processes:
            process.control.line.close()

    def _clean_up(self) -> None:
        self._hang_up()
        deadline = time.monotonic() + 0.5
        for process in self._processes:
            if process.pid:
                self._reap(process, deadline - time.monotonic())
        if self._server:
            self._server.close()
        for end in (self._lifeline, self._alarm, self._alarm_bell):
            end.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _command(self, *command: object) -> None:
        for process in self._processes:
            if command[0] != "preview" or command[1] in process.names:
                process.control.send(*command)

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._alarm_bell.send(b"!")
