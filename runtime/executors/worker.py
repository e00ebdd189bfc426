"""The life of a block's own process."""

import contextlib
import ctypes
import os
import shutil
import signal
import socket
import sys
import threading
import time
from dataclasses import dataclass
from typing import Any

import zmq

from ..core.block import Block
from ..core.errors import BlockError
from ..core.notices import collected
from .buffers import Inbox
from .control import Control
from .lifecycle import STATUS_SECONDS, Lifecycle
from .transport import Receiver, Sender

INTERRUPT_SECONDS = 1.5
"""How long a call may go on after a stop before it is interrupted."""

KILL_SECONDS = 3.0
"""How long after a stop a process is killed."""

_LISTEN_SECONDS = 0.01
_RELEASE_SECONDS = 5.0

TERMINATED = "its process was told to terminate"


@dataclass
class Job:
    block: Block
    folder: str
    """Holds a socket for each connection, named by its number."""
    inputs: dict[int, str]
    outputs: dict[int, str]


class _Interrupt(BaseException):
    """Breaks into a call that goes on too long after a stop."""


def serve(job: Job, control_fd: int, lifeline_fd: int) -> None:
    """Run one block. `lifeline_fd` is a pipe that closes if the supervisor dies."""
    keep_freed_memory()
    worker = _BlockProcess(job, Control(socket.socket(fileno=control_fd)))
    signal.set_wakeup_fd(worker.alarm[1].fileno())
    # Ctrl-C reaches the whole process group; the supervisor alone acts on it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, worker.on_terminate)
    signal.signal(signal.SIGHUP, worker.on_terminate)
    signal.signal(signal.SIGUSR1, worker.on_interrupt)
    threading.Thread(target=_watch, args=(lifeline_fd, job.folder), daemon=True).start()
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    with collected(worker.notices):
        worker.run()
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


class _BlockProcess:
    def __init__(self, job: Job, control: Control) -> None:
        self.alarm = socket.socketpair()
        self.alarm[1].setblocking(False)
        self._job = job
        self._control = control
        self._life = Lifecycle(job.block)
        self.notices = self._life.status.notices
        self._senders: dict[int, Sender] = {}
        self._receivers: dict[int, Receiver] = {}
        self._paused = self._stopping = self._terminated = self._interruptible = False
        self._status_at = 0.0
        self._status_stale = True
        self._released_at = time.monotonic()
        self._cpu_before = time.process_time()

    def on_terminate(self, *signal_details: object) -> None:
        self._stopping = self._terminated = True

    def on_interrupt(self, *signal_details: object) -> None:
        if self._interruptible:
            self._interruptible = False
            raise _Interrupt

    def run(self) -> None:
        error: BaseException | None = None
        try:
            try:
                self._interruptible = True
                self._connect()
                self._life.start()
                self._stream()
            finally:
                self._interruptible = False
        except _Interrupt:
            pass
        except BaseException as raised:
            error = raised
        self._life.end(error or (BlockError(TERMINATED) if self._terminated else None))
        for stream in (sys.stdout, sys.stderr):
            with contextlib.suppress(Exception):
                stream.flush()
        self._send_status()
        # ZeroMQ may still be sending, so stay until the whole run is over.
        # A block that ended its stream discards the rest, which other branches may still want.
        receivers = self._receivers if self._life.status.ending else {}
        watched: list[Any] = [self._control.line.fileno(), *(end.socket for end in receivers.values())]
        while self._control.open:
            for number, receiver in receivers.items():
                receiver.receive()
                receiver.deliver(Inbox(self._job.block.port_type(self._job.inputs[number])))
            zmq.zmq_poll([(item, zmq.POLLIN) for item in watched], -1)
            self._control.receive()

    def _connect(self) -> None:
        context, block = zmq.Context(), self._job.block
        for number, port in self._job.inputs.items():
            self._receivers[number] = Receiver(
                context, f"ipc://{self._job.folder}/{number}", block.port_type(port)
            )
        for number, port in self._job.outputs.items():
            self._senders[number] = Sender(
                context, f"ipc://{self._job.folder}/{number}", block.port_type(port)
            )

    def _stream(self) -> None:
        stepper, status = self._life.stepper, self._life.status
        stepped, listen_at = False, 0.0
        while not self._stopping:
            for sender in self._senders.values():
                sender.pump()
            full = [number for number, sender in self._senders.items() if sender.backlog]
            if stepper.finished and not full:
                return
            ready = self._admit()
            if self._paused or self._life.held:
                status.state, status.ports = "paused", []
            elif full:
                status.state, status.ports = "blocked", sorted({self._job.outputs[number] for number in full})
            else:
                status.state, status.ports = ("working", []) if ready else ("waiting", stepper.awaited)
            if self._status_stale and time.monotonic() - self._status_at >= STATUS_SECONDS:
                self._send_status()
            # After a step the block most often waits anyway, so a busy one polls only now and then.
            if status.state == "working" and (not stepped or time.monotonic() < listen_at):
                self._step()
                stepped = True
            else:
                self._listen(full, wait=status.state != "working")
                stepped, listen_at = False, time.monotonic() + _LISTEN_SECONDS

    def _admit(self) -> bool:
        """Move what has arrived to the block's inboxes, as far as there is room. True if it can work."""
        stepper = self._life.stepper
        ready = stepper.ready()
        for number, receiver in self._receivers.items():
            if receiver.has_news and stepper.accepts(port := self._job.inputs[number]):
                receiver.deliver(stepper.inboxes[port])
                # What the block now waits for may be held at an input that was already passed over.
                return self._admit()
        return ready

    def _step(self) -> None:
        stepper = self._life.stepper
        emitted = stepper.step()
        for number, sender in self._senders.items():
            sender.backlog.extend(chunk for port, chunk in emitted if port == self._job.outputs[number])
            if stepper.finished:
                sender.backlog.append(None)
        self._status_stale = True
        if time.monotonic() - self._released_at > _RELEASE_SECONDS:
            _release_freed_memory()
            self._released_at = time.monotonic()

    def _listen(self, full: list[int], wait: bool) -> None:
        timeout_ms = -1 if wait else 0
        if wait and self._status_stale:
            timeout_ms = max(0, int(1000 * (self._status_at + STATUS_SECONDS - time.monotonic())) + 1)
        control_fd, alarm_fd = self._control.line.fileno(), self.alarm[0].fileno()
        watched: list[Any] = [control_fd, alarm_fd, *(self._senders[number].socket for number in full)]
        watched += [receiver.socket for receiver in self._receivers.values()]
        readable = [item for item, _ in zmq.zmq_poll([(item, 1) for item in watched], timeout_ms)]
        self._status_stale |= bool(readable)
        for receiver in self._receivers.values():
            if receiver.socket in readable:
                receiver.receive()
        if alarm_fd in readable:
            self.alarm[0].recv(64)
        if control_fd in readable:
            for command in self._control.receive():
                self._obey(command)
            self._stopping |= not self._control.open

    def _obey(self, command: list[Any]) -> None:
        match command:
            case ["stop"]:
                self._stopping = True
            case ["pause", paused]:
                self._paused, self._status_at = paused, 0.0
            case ["hold"]:
                self._life.status.holds += 1
                self._status_at = 0.0
            case ["tune", *change]:
                self._life.tune(*change)
                self._status_at = 0.0
            case ["preview"]:
                self._control.send("preview", self._life.preview())

    def _send_status(self) -> None:
        status = self._life.status
        if not self._life.over:
            self._life.update_report()
            status.queue = max((receiver.fill for receiver in self._receivers.values()), default=0.0)
        status.cpu_seconds = time.process_time() - self._cpu_before
        sent = [
            (number, end.messages, end.credits if end.backlog else None)
            for number, end in self._senders.items()
        ]
        received = [(number, end.messages, end.credits) for number, end in self._receivers.items()]
        # Signals must not tear a message in two.
        interruptible, self._interruptible = self._interruptible, False
        self._control.send("status", vars(status), sent, received)
        self._interruptible = interruptible
        self._status_at, self._status_stale = time.monotonic(), False
