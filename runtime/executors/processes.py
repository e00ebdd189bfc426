"""The executor that gives each block a process, and the thread that supervises them."""

import contextlib
import dataclasses
import math
import os
import selectors
import shutil
import signal
import socket
import threading
import time
import traceback

from ..core.checks import CheckedGraph
from ..core.errors import FlowgraphError
from .control import Control
from .fork_server import ForkServer
from .launch import StartMethod, exit_code, fork, launching, line, socket_folder
from .lifecycle import OVER, Status
from .run import DRAIN_SECONDS, Run
from .worker import INTERRUPT_SECONDS, KILL_SECONDS, TERMINATED, Job


class ProcessRun(Run):
    def __init__(self, checked: CheckedGraph, method: StartMethod) -> None:
        super().__init__(checked)
        self._controls: dict[str, Control] = {}
        self._unreaped: dict[str, int] = {}
        # For each connection: messages and credits, as last counted at either end.
        self._sent: dict[int, tuple[int, int | None]] = {}
        self._received: dict[int, tuple[int, int]] = {}
        self._stop_at = math.inf
        self._alarm, self._alarm_bell = line()
        self._alarm_bell.setblocking(False)
        self._lifeline, lifeline = line()
        self._folder = ""
        self._server: ForkServer | None = None
        try:
            with lifeline, launching():
                self._folder = socket_folder()
                if method == "fork":
                    self._fork_workers(lifeline)
                else:
                    self._start_server(lifeline)
        except BaseException as error:
            self._clean_up()
            if isinstance(error, OSError):
                raise FlowgraphError(
                    f"cannot start a process for each of {len(checked.blocks)} blocks: {error}"
                ) from error
            raise
        threading.Thread(target=self._supervise, name="supervisor", daemon=True).start()

    def _fork_workers(self, lifeline: socket.socket) -> None:
        for name in self.blocks:
            with self._new_line(name) as theirs:
                self._pids[name] = self._unreaped[name] = fork(
                    self._job(name), theirs.fileno(), lifeline.fileno()
                )

    def _start_server(self, lifeline: socket.socket) -> None:
        with contextlib.ExitStack() as stack:
            lines = [stack.enter_context(self._new_line(name)) for name in self.blocks]
            self._server = ForkServer([self._job(name) for name in self.blocks], lines, lifeline)
        self._pids = dict(zip(self.blocks, self._server.pids, strict=True))
        self._unreaped = dict(self._pids)

    def _new_line(self, name: str) -> socket.socket:
        ours, theirs = line()
        self._controls[name] = Control(ours)
        return theirs

    def _job(self, name: str) -> Job:
        numbered = list(enumerate(self.connections))
        inputs = {number: c.target.port for number, c in numbered if c.target.block == name}
        outputs = {number: c.source.port for number, c in numbered if c.source.block == name}
        return Job(self._checked.blocks[name], self._folder, inputs, outputs)

    def _supervise(self) -> None:
        try:
            with selectors.PollSelector() as selector:
                selector.register(self._alarm, selectors.EVENT_READ)
                for name, control in self._controls.items():
                    selector.register(control.line, selectors.EVENT_READ, name)
                self._watch(selector)
                self._wind_down(selector)
        except Exception as error:
            self._failure = self._failure or (f"the supervisor failed: {error!r}", traceback.format_exc())
        finally:
            self._clean_up()
            # A signal to the whole process group reaches the workers too, and is still only a stop.
            if self._stop_asked_at and self._failure and self._failure[0].endswith(TERMINATED):
                self._failure = None
                for status in self._statuses.values():
                    status.state = "stopped" if status.error == TERMINATED else status.state
            self._conclude()

    def _live(self) -> list[str]:
        return [name for name, status in self._statuses.items() if status.state not in OVER]

    def _watch(self, selector: selectors.BaseSelector) -> None:
        """Until all blocks have ended, or must be made to."""
        linked = False
        while (
            self._live() and not (self._stop_asked_at or self._satisfied) and time.monotonic() < self._stop_at
        ):
            self._listen(selector, min(self._stop_at - time.monotonic(), 1.0))
            if not linked and sum(count > 0 for count, _ in self._received.values()) == len(self.connections):
                # Connected sockets need their files no more, and now no death can leave them behind.
                shutil.rmtree(self._folder, ignore_errors=True)
                linked = True
            if not self._satisfied and self._stalled():
                self._note_stall()
                return

    def _wind_down(self, selector: selectors.BaseSelector) -> None:
        began = time.monotonic()
        with self._changed:
            self._command("stop")
        for seconds, last_resort in ((INTERRUPT_SECONDS, signal.SIGUSR1), (KILL_SECONDS, signal.SIGKILL)):
            while self._live() and (left := began + seconds - time.monotonic()) > 0:
                self._listen(selector, left)
            for name in self._live():
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self._pids[name], last_resort)
        for name in self._live():
            self._note(name, dataclasses.replace(self._statuses[name], state="stopped"))

    def _listen(self, selector: selectors.BaseSelector, timeout: float) -> None:
        with self._changed:
            for control in self._controls.values():
                control.flush()
        for key, _ in selector.select(max(timeout, 0)):
            if key.data is None:
                self._alarm.recv(4096)
                continue
            name, control = key.data, self._controls[key.data]
            for kind, *content in control.receive():
                if kind == "preview":
                    self._note_preview(name, *content)
                else:
                    self._note_status(name, Status(**content[0]), *content[1:])
            if not control.open:
                selector.unregister(control.line)
                self._note_death(name)

    def _note_status(
        self, name: str, status: Status, sent: list[list[int]], received: list[list[int]]
    ) -> None:
        self._sent |= {number: (messages, credits) for number, messages, credits in sent}
        self._received |= {number: (messages, credits) for number, messages, credits in received}
        self._note(name, status)
        if status.error:
            self._stop_at = min(self._stop_at, time.monotonic() + DRAIN_SECONDS * status.flushing)

    def _note_death(self, name: str) -> None:
        code = self._reap(name, patience_seconds=0.5)
        how = (
            f"was killed by signal {-code} ({signal.strsignal(-code)})"
            if code < 0
            else f"exited with status {code}"
        )
        with contextlib.suppress(ValueError):
            how = f"was killed by {signal.Signals(-code).name}"
        error = f"its process {how}"
        self._note(name, dataclasses.replace(self._statuses[name], state="failed", error=error))
        self._stop_at = 0.0

    def _stalled(self) -> bool:
        """Every block was idle when it last spoke, and the counts prove that nothing has reached it since."""
        live = self._live()
        if not live or any(self._statuses[name].state not in ("waiting", "blocked") for name in live):
            return False
        for number, connection in enumerate(self.connections):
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

    def _reap(self, name: str, patience_seconds: float) -> int:
        """Wait for a process to exit, and kill it if it does not. Returns its exit code."""
        pid, deadline = self._unreaped.pop(name), time.monotonic() + patience_seconds
        try:
            while (code := self._server.exit_code(pid) if self._server else exit_code(pid)) is None:
                if time.monotonic() >= deadline:
                    os.kill(pid, signal.SIGKILL)
                time.sleep(0.002)
        except (ChildProcessError, ProcessLookupError):
            return 0
        return code

    def _clean_up(self) -> None:
        with self._changed:
            for control in self._controls.values():
                control.line.close()
        deadline = time.monotonic() + 0.5
        for name in list(self._unreaped):
            self._reap(name, deadline - time.monotonic())
        if self._server:
            self._server.close()
        for end in (self._lifeline, self._alarm, self._alarm_bell):
            end.close()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _command(self, *command: object, only: str | None = None) -> None:
        for name in [only] if only else self._live():
            self._controls[name].send(*command)

    def _wake(self) -> None:
        with contextlib.suppress(OSError):
            self._alarm_bell.send(b"!")
