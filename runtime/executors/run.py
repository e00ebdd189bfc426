"""The handle on a running graph."""

import copy
import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from mmap import mmap
from typing import Any, Self

from ..core.block import Block, tunable_parameters, type_name
from ..core.checks import CheckedGraph, Connection
from ..core.composite import inside, merged
from ..core.errors import FlowgraphError, unknown
from ..core.graph import Blocks
from ..core.names import find_name
from ..core.notices import announce
from ..core.ports import Array
from . import summary as entries
from .lifecycle import OVER, Status, as_json
from .result import Result, RunError, Summary
from .scheduler import STATUS_SECONDS
from .tuning import Tunable, tunables_of, tuned_copy

_DRAIN_SECONDS = 1.0
"""When a block fails at the end of its stream, how long the others get to reach theirs."""

_LOAD_SECONDS = 2.0
_TUNE_SECONDS = 10.0
_RESTART_SECONDS = 2.0


class Previews(dict[str, dict[str, Array]]):
    """Each block's preview. A sub-graph's name gives those of its blocks together."""

    def __missing__(self, name: str) -> dict[str, Array]:
        if not (found := merged(inside(name, self))):
            raise KeyError(name)
        return found


class Run(ABC):
    """A running graph. Any thread may call any method. Leaving a `with` statement stops the run."""

    def __init__(self, plan: CheckedGraph, calls: "mmap | None" = None) -> None:
        self._calls = memoryview(calls or bytearray(8 * len(plan.blocks))).cast("d")
        blocks = Blocks({name: block.fresh() for name, block in plan.blocks.items()})
        self._predecessors = blocks.predecessors = getattr(plan.blocks, "predecessors", {})
        self.blocks: dict[str, Block] = blocks
        """The blocks' parameters as they now are, in the order of the signal's flow."""
        self.connections: list[Connection] = plan.connections
        self._checked = plan
        self._changed = threading.Condition()
        self._tuning = threading.Lock()
        self._statuses = {name: Status() for name in plan.blocks}
        self._pids: dict[str, int] = {}
        self._previews: dict[str, dict[str, Array]] = {}
        self._previews_due: set[str] = set()
        self._tunings: list[dict[str, Any]] = []
        self._cpu_history: deque[tuple[float, dict[str, float]]] = deque()
        self._failure: tuple[str, str | None] | None = None
        self._stop_asked_at: float | None = None
        self._paused_at: float | None = None
        self._began_at = time.monotonic()
        self._result: Result | None = None
        self._notices = dict(plan.notices)
        self._unannounced: list[tuple[str, str]] = []
        self._satisfied = False
        self._give_up_at = math.inf
        entries.figures({})  # what this imports must not be imported while workers are forked

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
        self._join(None)
        self._announce()

    @property
    def done(self) -> bool:
        """Whether the run has ended, in whatever way."""
        return self._result is not None

    def wait(self, timeout: float | None = None) -> Result:
        """Wait for the end. Raises `RunError` if the run failed, and TimeoutError after `timeout` seconds."""
        self._join(timeout)
        self._announce()
        if self._result is None:
            raise TimeoutError(f"the run has not ended within {timeout} s")
        if self._failure:
            raise RunError("\n".join(filter(None, self._failure)).rstrip(), self._result)
        return self._result

    def stop(self) -> None:
        """Ask all blocks to close, dropping what is in flight. Returns at once; follow it with `wait`."""
        self._stop_asked_at = self._stop_asked_at or time.monotonic()
        self._wake()

    def pause(self) -> None:
        """Hold every block after its current call."""
        with self._changed:
            if self._paused_at is None and not self.done:
                self._paused_at = time.monotonic()
                self._command("pause", True)

    def resume(self) -> None:
        """Go on after `pause`. The time in between is not counted."""
        with self._changed:
            if self._paused_at is not None:
                self._began_at += time.monotonic() - self._paused_at
                self._paused_at = None
                self._command("pause", False)

    def tunables(self) -> list[Tunable]:
        """Every parameter that `tune` can change, with its value and its limits."""
        return [found for name, block in self.blocks.items() for found in tunables_of(name, block)]

    def tune(self, block: str, parameter: str, value: object) -> None:
        """Change a tunable parameter and restart all counts, unless it has that value. Raises ValueError."""
        name = find_name(
            block, [*self.blocks, *self._predecessors], late=getattr(self._checked.blocks, "late", ())
        )
        if name not in self._predecessors:
            return self._tune(name, parameter, value)
        if parameter not in (known := tunable_parameters(self._predecessors[name].type)):
            raise FlowgraphError(f"block {name!r}: {unknown('tunable parameter', parameter, known)}")
        for path, stage in inside(name, self.blocks).items():
            if parameter in type(stage).model_fields:
                self._tune(path, parameter, value)

    def _tune(self, name: str, parameter: str, value: object) -> None:
        with self._tuning, self._changed:
            if self.done or self._statuses[name].state in OVER:
                raise FlowgraphError(f"block {name!r} has ended")
            tuned = tuned_copy(self.blocks[name], self._checked.blocks[name], parameter, value)
            previous, value = (as_json(getattr(each, parameter)) for each in (self.blocks[name], tuned))
            if value == previous:
                return
            change = {"block": name, "parameter": parameter, "value": value, "previous": previous}
            # With all blocks held, their offsets tell exactly which items came before the change.
            self._command("hold")
            try:
                self._changed.wait_for(self._all_held, _TUNE_SECONDS)
            finally:
                self._tunings.append({**change, "seconds": self._seconds()})
                self.blocks[name] = tuned
                self._command("tune", name, parameter, value, self._input_offsets())
            # So that the next snapshot holds no counts from before the change.
            self._changed.wait_for(self._all_tuned, _TUNE_SECONDS)

    def previews(self, timeout: float = 0.5) -> dict[str, dict[str, Array]]:
        """Ask for the blocks' previews. One that takes over `timeout` seconds is given as it last was."""
        with self._changed:
            names = {
                name
                for name, block in self.blocks.items()
                if type(block).preview is not Block.preview and self._statuses[name].state not in OVER
            }
            for name in names - self._previews_due:
                self._command("preview", name)
            self._previews_due |= names
            self._changed.wait_for(lambda: self.done or not self._previews_due, timeout)
            return Previews(self._previews)

    def snapshot(self) -> Summary:
        """The summary so far, as JSON values: the blocks' merged reports, and the state of each."""
        with self._changed:
            # While another thread tunes, the new setting would be listed beside counts from the old.
            self._changed.wait_for(lambda: self.done or self._all_tuned(), _RESTART_SECONDS)
            if self._result:
                return copy.deepcopy(self._result.summary)
            return self._summary("running" if self._paused_at is None else "paused", self._recent_loads())

    @abstractmethod
    def _command(self, *command: object) -> None:
        """Pass a command to every group. Called with the lock held, and never waits."""

    @abstractmethod
    def _wake(self) -> None:
        """Make the executor notice a stop. Safe in a signal handler."""

    def _join(self, timeout: float | None) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.done, timeout)

    def _is_wanted(self) -> bool:
        return not (self._stop_asked_at or self._satisfied) and time.monotonic() < self._give_up_at

    def _announce(self) -> None:
        """Repeat the blocks' warnings, once, in a thread of the caller's."""
        with self._changed:
            due, self._unannounced = self._unannounced, []
        announce(due)

    def _note(self, name: str, status: Status) -> None:
        with self._changed:
            self._statuses[name] = status
            if status.state in OVER:
                self._previews_due.discard(name)
                self._satisfied |= self._ended_by_a_block()
            for text, category in status.notices.items():
                if (text := f"block {name!r}: {text}") not in self._notices:
                    self._notices[text] = category
                    self._unannounced.append((text, category))
            if status.error:
                self._failure = self._failure or (f"block {name!r} failed: {status.error}", status.traceback)
                self._give_up_at = min(self._give_up_at, time.monotonic() + _DRAIN_SECONDS * status.flushing)
            self._changed.notify_all()

    def _ended_by_a_block(self) -> bool:
        """Whether a block has called `end_stream`, and no sink is left that the run should wait for."""
        enders = {name for name, status in self._statuses.items() if status.ending}
        if not enders:
            return False
        downstream = [(c.source.block, c.target.block) for c in self.connections]
        before = _reached(enders, [(target, source) for source, target in downstream])
        beside = _reached(before, downstream) - _reached(enders, downstream)
        # With a number of frames the sources end by themselves, so other branches may have all of it.
        if self._checked.blocks[next(iter(enders))].context.frames:
            beside = {source for source, _ in downstream}
        return all(status.state in OVER or name in beside for name, status in self._statuses.items())

    def _note_preview(self, name: str, arrays: dict[str, Array]) -> None:
        with self._changed:
            if arrays:
                self._previews[name] = arrays
            self._previews_due.discard(name)
            self._changed.notify_all()

    def _note_stall(self) -> None:
        lines = ["the graph cannot progress:"]
        for name, status in self._statuses.items():
            if status.state not in OVER:
                verb = "waits for" if status.state == "waiting" else "cannot send on"
                lines.append(f"  {name} {verb} {', '.join(f'{name}.{port}' for port in status.ports)}")
        self._failure = self._failure or ("\n".join(lines), None)
        self._give_up_at = 0.0

    def _conclude(self) -> None:
        with self._changed:
            if self._result:
                return
            complete = self._satisfied or all(status.state == "done" for status in self._statuses.values())
            seconds = max(self._seconds(), 1e-9)
            loads = {name: status.cpu_seconds / seconds for name, status in self._statuses.items()}
            reports = {name: status.report for name, status in self._statuses.items()}
            self._result = Result(
                self._summary("failed" if self._failure else "done" if complete else "stopped", loads),
                {key: items for status in self._statuses.values() for key, items in status.captured.items()},
                {name: each.report(inside(name, reports)) for name, each in self._predecessors.items()},
            )
            self._changed.notify_all()

    def _input_offsets(self) -> dict[str, dict[str, int]]:
        """How many items have been sent to each input."""
        offsets: dict[str, dict[str, int]] = {name: {} for name in self.blocks}
        for source, target in ((c.source, c.target) for c in self.connections):
            offsets[target.block][target.port] = self._statuses[source.block].offsets.get(source.port, 0)
        return offsets

    def _all_held(self) -> bool:
        return all(s.holds > len(self._tunings) or s.state in OVER for s in self._statuses.values())

    def _all_tuned(self) -> bool:
        return all(s.tunings == len(self._tunings) or s.state in OVER for s in self._statuses.values())

    def _seconds(self) -> float:
        return (self._paused_at or time.monotonic()) - self._began_at

    def _recent_loads(self) -> dict[str, float]:
        now, cpu = time.monotonic(), {name: status.cpu_seconds for name, status in self._statuses.items()}
        history = self._cpu_history
        if not history:
            history.append((self._began_at, dict.fromkeys(cpu, 0.0)))
        if now - history[-1][0] > 0.1:
            history.append((now, cpu))
        while len(history) > 1 and now - history[1][0] > _LOAD_SECONDS:
            history.popleft()
        then, before = history[0]
        return {name: (cpu[name] - before[name]) / max(now - then, 1e-9) for name in cpu}

    def _summary(self, state: str, loads: dict[str, float]) -> Summary:
        summary = entries.figures({name: status.report for name, status in self._statuses.items()})
        blocks = []
        for (name, status), began_at in zip(self._statuses.items(), self._calls.tolist(), strict=True):
            busy_seconds = (
                max(time.monotonic() - began_at, 0.0) if began_at and status.state not in OVER else 0.0
            )
            # A block in a long call cannot say that it has stopped waiting.
            is_busy = busy_seconds > STATUS_SECONDS and status.state != "starting"
            blocks.append(
                {
                    "name": name,
                    "type": type_name(type(self.blocks[name])),
                    "pid": self._pids.get(name),
                    "cpu_seconds": status.cpu_seconds,
                    "load": loads[name],
                    "queue": status.queue,
                    "state": "working" if is_busy else status.state,
                    "busy_seconds": busy_seconds,
                    "report": status.report,
                }
            )
        summary |= {
            "status": state,
            "error": self._failure and self._failure[0],
            "seed": self._checked.seed,
            "seconds": self._seconds(),
            "tunings": self._tunings,
            "warnings": list(self._notices),
            "settings": entries.settings(
                self.blocks | {name: self.blocks[name] for name in self._predecessors}
            ),
            "blocks": blocks,
        }
        return copy.deepcopy(summary)


def _reached(names: set[str], steps: list[tuple[str, str]]) -> set[str]:
    while more := {end for start, end in steps if start in names} - names:
        names = names | more
    return names
