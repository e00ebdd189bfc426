"""Calls one block's hooks in the right order. Both executors and the test harness are built on this."""

import contextlib
from collections.abc import Iterator

import numpy as np

from ..core import limits
from ..core.block import Block, Outputs, wiring
from ..core.errors import BlockError, unknown
from ..core.ports import Array, Chunk, Tag
from .buffers import Inbox, Outlet
from .carried_tags import CarriedTags

Emitted = list[tuple[str, Chunk]]

ENDED_EARLY = "solitonflow.ended_early"
"""The tag behind the last item of each stream that `Block.end_stream` has cut."""


class Stepper:
    """Put chunks into `inboxes`, and call `step` while `ready`, until `finished`."""

    def __init__(self, block: Block) -> None:
        self.block = block
        self.inboxes = {port: Inbox(block.port_type(port)) for port in block.input_ports}
        self.outlets = {port: Outlet(port, block.port_type(port)) for port in block.output_ports}
        self.flushing = False
        self.finished = False
        self.awaited: list[str] = []
        """The inputs that the block needs next, as of the last call of `ready`."""
        self._ready = False
        self._wiring = wiring(block)
        self._carried = CarriedTags.of(block)
        self._source: Iterator[Outputs] | None = None
        self._lengths: list[int] | None = None
        self._asked = False
        for port, inbox in self.inboxes.items():
            self._wiring.tags[port] = ()
            if port not in block.connected:
                inbox.closed = True
                self._wiring.ended.add(port)

    def start(self) -> None:
        self.block.start()
        if not self.inboxes:
            self._source = iter(self.block.generate())

    def ready(self) -> bool:
        """Whether `step` has something to do."""
        self._ready = self._has_work()
        return self._ready

    def _has_work(self) -> bool:
        if self.finished or not self.inboxes:
            return not self.finished
        if not self._asked:
            self._ask()
        if self._lengths is not None:
            return self._frame_ready(self._lengths)
        return not self.awaited or any(self.inboxes[p].chunks or self.inboxes[p].closed for p in self.awaited)

    def _ask(self) -> None:
        """What a block needs changes only when it is called, so it is asked once, however much arrives."""
        self._asked = True
        self._lengths = self._frame_lengths()
        if self._lengths is None:
            named = self.block.waiting_for() or ()
            for port in named:
                if port not in self.inboxes:
                    raise BlockError(f"waiting_for() names an {unknown('input', port, self.inboxes)}")
            live = [port for port in self.inboxes if port not in self._wiring.ended]
            self.awaited = [port for port in live if port in named] or live

    def ask_again(self) -> None:
        self._asked = False

    def step(self) -> Emitted:
        """Call the block once. Only valid straight after `ready` was true."""
        self._asked = False
        if self._source is not None:
            try:
                result = next(self._source)
            except StopIteration:
                return self._finish()
            return self._emit(result) + (self._finish() if self._wiring.ending else [])
        if self._lengths is not None:
            if self._lacking(self._lengths):
                return self._finish()
            chunks = [inbox.take(n) for inbox, n in zip(self.inboxes.values(), self._lengths, strict=True)]
        elif all(inbox.closed and not inbox.chunks for inbox in self.inboxes.values()):
            return self._finish()
        else:
            chunks = [
                box.pop() if port in self.awaited else box.nothing for port, box in self.inboxes.items()
            ]
        try:
            result = self.block.work(*self._present(chunks))
        except StopIteration as error:
            # Most often it is a `next` that found nothing, which must not pass for a finished run.
            raise RuntimeError(
                "work() raised StopIteration; to end the run, call self.end_stream()"
            ) from error
        if isinstance(result, int):
            raise BlockError("gave a number, not an array; to end the run, call self.end_stream()")
        emitted = self._emit(result)
        return emitted + self._finish() if self._wiring.ending else emitted

    def accepts(self, port: str) -> bool:
        """Whether an input has room for more, as of the last call of `ready`."""
        inbox = self.inboxes[port]
        if not inbox.chunks:
            return True
        return not self._ready and (port in self.awaited or inbox.bytes <= limits.BACKLOG_BYTES)

    def note_end(self) -> None:
        self._wiring.interrupted = not self.finished

    def close(self) -> None:
        self.note_end()
        try:
            if close_generator := getattr(self._source, "close", None):
                close_generator()
        finally:
            self.block.close()

    def _frame_lengths(self) -> list[int] | None:
        lengths = self.block.frame_lengths()
        if lengths is None:
            return None
        if isinstance(lengths, tuple | list) and len(lengths) == len(self.inboxes):
            used = [
                int(n) if p in self._wiring.connected else 0
                for p, n in zip(self.inboxes, lengths, strict=True)
            ]
            if min(used) >= 0 and max(used) > 0:
                return used
        raise BlockError(
            f"frame_lengths() gave {lengths!r}: expected a tuple of one length per input, not all 0"
        )

    def _lacking(self, lengths: list[int]) -> list[str]:
        return [port for (port, box), n in zip(self.inboxes.items(), lengths, strict=True) if box.length < n]

    def _frame_ready(self, lengths: list[int]) -> bool:
        lacking = self._lacking(lengths)
        self.awaited = [port for port in lacking if not self.inboxes[port].closed]
        if not lacking:
            return True
        if len(self.awaited) < len(lacking):
            if any(t.key == ENDED_EARLY for p in lacking for c in self.inboxes[p].chunks for t in c.tags):
                # The other inputs may never end, so they are given up.
                self._wiring.ending = len(self.inboxes) > 1
                return True
            # No frame can be completed any more, so only the end is left to wait for.
            self.awaited = [port for port, inbox in self.inboxes.items() if not inbox.closed]
            for port in self.awaited:
                if port not in lacking and self.inboxes[port].bytes > limits.BACKLOG_BYTES:
                    short = next(p for p in lacking if self.inboxes[p].closed)
                    raise BlockError(f"input {short!r} has ended, but {port!r} goes on")
        return not self.awaited

    def _present(self, chunks: list[Chunk]) -> list[Array]:
        for (port, inbox), chunk in zip(self.inboxes.items(), chunks, strict=True):
            self._wiring.tags[port] = chunk.tags and tuple(t for t in chunk.tags if t.key != ENDED_EARLY)
            self._wiring.ended_early |= len(self._wiring.tags[port]) < len(chunk.tags)
            if inbox.closed and not inbox.chunks:
                self._wiring.ended.add(port)
            for carried in self._carried:
                if carried.source == port:
                    carried.take(len(chunk.items), chunk.tags)
        return [chunk.items for chunk in chunks]

    def _finish(self) -> Emitted:
        self.flushing = True
        emitted: Emitted = []
        if self._lengths is not None and not self._wiring.ending:
            rests = self._present([inbox.take_all() for inbox in self.inboxes.values()])
            # A stream that was cut on purpose may end within a frame.
            with contextlib.suppress(*[BlockError] * self._wiring.ended_early):
                emitted += self._emit(self.block.partial_frame(*rests))
        self._present([inbox.nothing for inbox in self.inboxes.values()])
        emitted += self._emit(self.block.flush())
        if self._wiring.ending or self._wiring.ended_early:
            for outlet in self.outlets.values():
                outlet.add_tag(Tag(outlet.offset, ENDED_EARLY, True))
        emitted += [(port, chunk) for port, outlet in self.outlets.items() for chunk in outlet.finish()]
        self.finished = True
        return emitted

    def _emit(self, result: Outputs) -> Emitted:
        results = result if isinstance(result, tuple) else (result,)
        if result is not None and len(results) != len(self.outlets):
            raise BlockError(f"gave {len(results)} result(s) for its {len(self.outlets)} output(s)")
        given, added = dict(zip(self.outlets, results, strict=False)), self._wiring.added_tags
        for carried in self._carried:
            port, items = carried.target, given.get(carried.target)
            count = len(items) if isinstance(items, np.ndarray) and items.ndim else 0
            written = [tag for at, tag in added if at == port]
            added += [(port, tag) for tag in carried.due(self.outlets[port].offset, count, written)]
        for port, tag in added:
            self.outlets[port].add_tag(tag)
        added.clear()
        return [(port, chunk) for port, items in given.items() for chunk in self.outlets[port].emit(items)]
