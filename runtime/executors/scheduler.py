"""Runs a group of blocks by turns in one thread. A worker and the in-process executor are both this."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..core.block import Block
from ..core.checks import Connection
from ..core.errors import reraise_interrupt
from ..core.notices import collected
from .lifecycle import Lifecycle

if TYPE_CHECKING:
    from .transport import Receiver, Sender

STATUS_SECONDS = 0.25
"""How often a busy group reports."""

_LISTEN_SECONDS = 0.01


class Member(Lifecycle):
    """A block in a group, with its connections. Each begins with the block's own port."""

    def __init__(self, block: Block, slot: int) -> None:
        super().__init__(block)
        self.name, self.slot = block.context.name, slot
        self.due = True
        """Whether anything has happened since its last turn that may let it go on."""
        self.can_step = False
        self.targets: list[tuple[str, Member, str]] = []
        self.feeders: list[Member] = []
        self.senders: list[tuple[str, Sender]] = []
        self.receivers: list[tuple[str, Receiver]] = []


class Scheduler(ABC):
    """Within the group, chunks are handed over in memory. A subclass adds the world outside it."""

    def __init__(
        self, blocks: Mapping[int, Block], connections: Sequence[Connection], calls: "memoryview[float]"
    ) -> None:
        """Each block has a slot in `calls`, which holds the time at which its present call began, or 0."""
        self.members = {block.context.name: Member(block, slot) for slot, block in blocks.items()}
        for c in connections:
            if (source := self.members.get(c.source.block)) and (target := self.members.get(c.target.block)):
                source.targets.append((c.source.port, target, c.target.port))
                target.feeders.append(source)
        self.paused = self.interrupted = False
        self.current: Member | None = None
        self._calls = calls
        self._live = list(self.members.values())
        self._cpu_at, self._report_at, self._stale = 0.0, 0.0, True

    @abstractmethod
    def going(self) -> bool:
        """Whether the run is still wanted."""

    @abstractmethod
    def listen(self, seconds: float) -> None:
        """Wait at most so long for a command to `obey` or for a message, and take all that are there."""

    @abstractmethod
    def tell(self, members: Sequence[Member]) -> None:
        """Pass on these blocks' statuses."""

    @abstractmethod
    def show(self, name: str, preview: dict[str, Any]) -> None:
        """Pass on a preview."""

    @property
    def idle(self) -> bool:
        """Whether nothing more can happen until something arrives."""
        return not any(member.due for member in self._live)

    def run(self) -> None:
        """Until all blocks have ended, or the run is no longer wanted. Follow it with `close`."""
        self._cpu_at = time.process_time()
        for member in self.members.values():
            if self.going():
                self._call(member, Lifecycle.start)
        self.tell(list(self._live))
        listen_at = 0.0
        while self._live and self.going():
            for member in list(self._live):
                if member.due and self.going():
                    self._call(member, self._turn)
            now = time.monotonic()
            if self._stale and now >= self._report_at:
                self.report()
            if (idle := self.idle) or now >= listen_at:
                patience = max(self._report_at - now, 0) if self._stale else math.inf
                self.listen(patience if idle and self._live else 0)
                listen_at = now + _LISTEN_SECONDS

    def close(self, error: BaseException | None = None, but: Member | None = None) -> None:
        for member in list(self._live):
            if member is not but:
                self._call(member, lambda each: each.end(error))

    def obey(self, command: Sequence[Any]) -> None:
        for member in list(self._live):
            match command:
                case ("preview", name):
                    if name == member.name:
                        self._call(member, lambda each: self.show(each.name, each.preview()))
                    continue
                case ("pause", paused):
                    self.paused = paused
                case ("hold",):
                    member.status.holds += 1
                case ("tune", *change):
                    self._call(member, lambda each: each.tune(*change))
            member.due, member.can_step, self._report_at = True, False, 0.0

    def report(self) -> None:
        for member in list(self._live):
            self._call(member, Lifecycle.update_report)
            fills = [receiver.fill for _, receiver in member.receivers]
            fills += [float(bool(box.chunks)) for box in member.stepper.inboxes.values() if member.feeders]
            member.status.queue = max(fills, default=0.0)
        self._report_at, self._stale = time.monotonic() + STATUS_SECONDS, False
        self.tell(list(self._live))

    def _call(self, member: Member, action: Callable[[Member], None]) -> None:
        """Call into a block, on its account. What was spent since the last call counts for it too."""
        self.current, self._calls[member.slot] = member, time.monotonic()
        with collected(member.status.notices):
            try:
                action(member)
            except (Exception, SystemExit) as error:
                reraise_interrupt(error)
                member.end(None if self.interrupted else error)
        self.current, self._calls[member.slot] = None, 0.0
        now = time.process_time()
        member.status.cpu_seconds += now - self._cpu_at
        self._cpu_at = now
        if member.over and member in self._live:
            self._live.remove(member)
            for feeder in member.feeders:
                feeder.due = True
            self._stale = True
            self.tell([member])

    def _turn(self, member: Member) -> None:
        """Step a block once if it can be stepped, and wake those whom that lets go on."""
        self._stale = True
        if member.can_step or self._settle(member):
            self._step(member)
            member.can_step = self._settle(member)
        member.due = member.can_step
        for feeder in member.feeders:
            if feeder.status.state == "blocked":
                feeder.due |= any(to is member and to.stepper.accepts(port) for _, to, port in feeder.targets)
        if member.stepper.finished and not any(sender.backlog for _, sender in member.senders):
            member.end()

    def _settle(self, member: Member) -> bool:
        """Move what can move at a block's ports, and find its state. True if it can work."""
        status, stepper = member.status, member.stepper
        full = [port for port, sender in member.senders if not sender.pump()]
        ready = stepper.ready()
        # What the block waits for after one delivery may be held at an input that was already passed over.
        delivered = True
        while delivered:
            delivered = False
            for port, receiver in member.receivers:
                if receiver.has_news and stepper.accepts(port):
                    receiver.deliver(stepper.inboxes[port])
                    ready, delivered = stepper.ready(), True
        if ready and member.targets:
            full += [port for port, to, its in member.targets if not (to.over or to.stepper.accepts(its))]
        if self.paused or member.held:
            status.state, status.ports = "paused", []
        elif full:
            status.state, status.ports = "blocked", sorted(set(full))
        else:
            status.state, status.ports = ("working", []) if ready else ("waiting", stepper.awaited)
        return status.state == "working"

    def _step(self, member: Member) -> None:
        emitted, finished = member.stepper.step(), member.stepper.finished
        for port, target, its_port in member.targets:
            inbox, chunks = target.stepper.inboxes[its_port], [chunk for at, chunk in emitted if at == port]
            for chunk in () if target.over else chunks:
                inbox.put(chunk)
            inbox.closed = finished
            target.due |= finished or bool(chunks)
        for port, sender in member.senders:
            sender.backlog.extend([chunk for at, chunk in emitted if at == port] + [None] * finished)
