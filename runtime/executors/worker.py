"""The life of a process that runs a group of blocks."""

import contextlib
import ctypes
import math
import mmap
import os
import shutil
import signal
import socket
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import zmq

from ..core.block import Block
from ..core.checks import Connection
from ..core.errors import BlockError
from .buffers import Inbox
from .control import Control
from .scheduler import Member, Scheduler
from .transport import Receiver, Sender

INTERRUPT_SECONDS = 1.5
"""How long a call may go on after a stop before it is interrupted."""

KILL_SECONDS = 3.0
"""How long after a stop a process is killed."""

_RELEASE_SECONDS = 5.0

TERMINATED = "its process was told to terminate"


@dataclass
class Job:
    blocks: dict[int, Block]
    """By their places in the whole graph."""
    connections: list[Connection]
    folder: str
    """Holds a socket for each connection between two groups, named by its number."""
    calls_fd: int
    """A file that all processes map; see `Scheduler`."""


def serve(job: Job, control_fd: int, lifeline_fd: int) -> None:
    """Run one group. `lifeline_fd` is a pipe that closes if the supervisor dies."""
    keep_freed_memory()
    worker = _Worker(job, Control(socket.socket(fileno=control_fd)))
    signal.set_wakeup_fd(worker.alarm[1].fileno())
    # Ctrl-C reaches the whole process group; the supervisor alone acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, worker.on_terminate)
    signal.signal(signal.SIGHUP, worker.on_terminate)
    signal.signal(signal.SIGUSR1, worker.on_interrupt)
    threading.Thread(target=_watch, args=(lifeline_fd, job.folder), daemon=True).start()
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    worker.live()
    shutil.rmtree(job.folder, ignore_errors=True)


def _watch(lifeline_fd: int, folder: str) -> None:
    os.read(lifeline_fd, 1)
    shutil.rmtree(folder, ignore_errors=True)
    time.sleep(INTERRUPT_SECONDS)
    os.kill(os.getpid(), signal.SIGUSR1)
    time.sleep(KILL_SECONDS - INTERRUPT_SECONDS)
    os._exit(1)


def keep_freed_memory() -> None:
    """Stop glibc from returning each large chunk to the system, only to fault the next one in anew."""
    trim_threshold, mmap_threshold = -1, -3
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(mmap_threshold, 32 << 20)
        mallopt(trim_threshold, 64 << 20)


def _release_freed_memory() -> None:
    """Else each rare burst in a queue would leave the process larger for good."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


class _Worker(Scheduler):
    def __init__(self, job: Job, control: Control) -> None:
        super().__init__(job.blocks, job.connections, memoryview(mmap.mmap(job.calls_fd, 0)).cast("d"))
        self.alarm = socket.socketpair()
        self.alarm[1].setblocking(False)
        self._job, self._control = job, control
        self._senders: dict[int, tuple[Member, Sender]] = {}
        self._receivers: dict[int, tuple[Member, Receiver]] = {}
        self._stopping = self._terminated = self._interruptible = False
        self._released_at = time.monotonic()

    def on_terminate(self, *signal_details: object) -> None:
        self._stopping = self._terminated = True

    def on_interrupt(self, *signal_details: object) -> None:
        """Break into a call that goes on too long after a stop."""
        if self._interruptible and not self.interrupted and not (self.current and self.current.closing):
            self.interrupted = self._stopping = True
            raise KeyboardInterrupt

    def live(self) -> None:
        error: BaseException | None = None
        try:
            try:
                self._interruptible = True
                self._connect()
                self.run()
            finally:
                self._interruptible = False
        except BaseException as raised:
            error = None if self.interrupted else raised
        if error and self.current:
            self._call(self.current, lambda member: member.end(error))
            error = None
        self.close(error or (BlockError(TERMINATED) if self._terminated else None))
        # ZeroMQ may still be sending, so stay until the whole run is over.
        while self._control.open:
            self.listen(math.inf)

    def going(self) -> bool:
        return not self._stopping

    def listen(self, seconds: float) -> None:
        ends: list[tuple[Member, Sender | Receiver]] = [
            *((member, end) for member, end in self._senders.values() if end.backlog and not member.over),
            *(pair for pair in self._receivers.values() if not pair[0].over or pair[0].status.ending),
        ]
        control_fd, alarm_fd = self._control.line.fileno(), self.alarm[0].fileno()
        watched: list[Any] = [control_fd, alarm_fd, *(end.socket for _, end in ends)]
        timeout_ms = -1 if seconds == math.inf else math.ceil(1000 * seconds)
        readable = [item for item, _ in zmq.zmq_poll([(item, 1) for item in watched], timeout_ms)]
        for member, end in ends:
            if end.socket in readable:
                member.due = self._stale = True
                if isinstance(end, Receiver):
                    end.receive()
                    self._discard_for(member)
        if alarm_fd in readable:
            self.alarm[0].recv(64)
        if control_fd in readable:
            for command in self._control.receive():
                self._stopping |= command == ["stop"]
                self.obey(command)
            self._stopping |= not self._control.open

    def tell(self, members: Sequence[Member]) -> None:
        if any(member.over for member in members):
            self._discard_for(members[0])
            for stream in (sys.stdout, sys.stderr):
                with contextlib.suppress(Exception):
                    stream.flush()
        sent = [
            (n, end.messages, end.credits if end.backlog else None) for n, (_, end) in self._senders.items()
        ]
        received = [(n, end.messages, end.credits) for n, (_, end) in self._receivers.items()]
        statuses = {member.name: vars(member.status) for member in members}
        # Only a report on the whole group can show that it is at rest.
        self._send("status", statuses, sent, received, self.idle and not (self._stale and self._live))
        if time.monotonic() - self._released_at > _RELEASE_SECONDS:
            _release_freed_memory()
            self._released_at = time.monotonic()

    def show(self, name: str, preview: dict[str, Any]) -> None:
        self._send("preview", name, preview)

    def _connect(self) -> None:
        context = zmq.Context()
        for number, c in enumerate(self._job.connections):
            source, target = self.members.get(c.source.block), self.members.get(c.target.block)
            address = f"ipc://{self._job.folder}/{number}"
            if target and not source:
                receiver = Receiver(context, address, target.block.port_type(c.target.port))
                target.receivers.append((c.target.port, receiver))
                self._receivers[number] = target, receiver
            elif source and not target:
                sender = Sender(context, address, source.block.port_type(c.source.port))
                source.senders.append((c.source.port, sender))
                self._senders[number] = source, sender

    def _discard_for(self, member: Member) -> None:
        """A block that has ended its stream drops the rest, which other branches may still want."""
        for port, receiver in member.receivers if member.status.ending else ():
            receiver.deliver(Inbox(member.block.port_type(port)))

    def _send(self, *message: object) -> None:
        # Signals must not tear a message in two.
        interruptible, self._interruptible = self._interruptible, False
        self._control.send(*message)
        self._interruptible = interruptible
