"""Keeps the workers busy. Which batches count is up to the tracks, and never depends on timing."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ...runtime import Result, RunError, SettingWarning
from ...runtime.core.errors import unknown
from .batch import Outcome, Task, Workers
from .folder import Folder
from .graphs import Graphs
from .migration import with_measured_snr
from .points import Point, Track, batch_seed
from .totals import led_by
from .values import label

_TICK_SECONDS = 0.25


@dataclass(frozen=True)
class Progress:
    """How far a sweep has come. `done` and `total` count points, or else searches."""

    done: int
    total: int
    frames: int
    fraction: float
    seconds: float
    seconds_left: float | None
    """A rough estimate, or None until there is one."""
    workers: int


class Driver:
    def __init__(
        self, tracks: Sequence[Track], graphs: Graphs, folder: Folder, seed: int, last_meter_leads: bool
    ) -> None:
        """In format 1 the last meter led, and a folder must not go on with another's counts."""
        self._last_meter_leads = last_meter_leads
        self._graphs, self._folder, self._seed = graphs, folder, seed
        self._tracks = tracks
        self._steps = {track: track.steps() for track in tracks}
        self._wanted: dict[Track, Point] = {}
        self._arrived = folder.batches
        self._running: dict[tuple[str, int], Track] = {}
        self._frames = 0

    def replay(self) -> bool:
        """Count the batches of earlier runs, and tell whether any work is left."""
        for track in self._tracks:
            self._advance(track)
        return bool(self._wanted)

    def run(self, workers: Workers, on_progress: Callable[[Progress], None]) -> None:
        began, told_at = time.monotonic(), 0.0
        # The pace is taken from the first answer on, as workers take a while to start.
        first: tuple[float, int] | None = None
        while True:
            capacity, now = workers.capacity(), time.monotonic()
            if now - told_at >= _TICK_SECONDS or not self._wanted:
                pace = (
                    (now - first[0]) / (self._frames - first[1])
                    if first and self._frames > first[1]
                    else None
                )
                on_progress(self.progress(now - began, pace, capacity))
                told_at = now
            if not self._wanted:
                return
            candidates = self._candidates()
            while len(self._running) < capacity and (found := next(candidates, None)):
                track, point, batch = found
                frames, seed = point.rule.batch_frames(batch), batch_seed(self._seed, batch)
                workers.submit(Task(point.key, batch, self._graphs.packed(point.cell), frames, seed))
                self._running[point.key, batch] = track
            if answer := workers.collect(_TICK_SECONDS):
                task, outcome = answer
                if "failure" not in outcome:
                    self._folder.record(task.point, task.batch, outcome)
                self._arrived[task.point, task.batch] = outcome
                self._advance(self._running.pop((task.point, task.batch)))
                first = first or (time.monotonic(), self._frames)

    def progress(self, seconds: float = 0.0, pace: float | None = None, workers: int = 0) -> Progress:
        """`pace` is in seconds per frame."""
        limit = self._tracks[0].rule.seconds
        most = limit / (pace * max(workers, 1)) if limit and pace else float("inf")
        left = sum(max(min(track.frames_left(), most), 1) for track in self._wanted)
        total = len(self._tracks)
        fraction = self._frames / (self._frames + left)
        seconds_left = 0.0 if not left else left * pace if pace else None
        return Progress(
            total - len(self._wanted), total, self._frames, fraction, seconds, seconds_left, workers
        )

    def _advance(self, track: Track) -> None:
        point = self._wanted.get(track) or next(self._steps[track], None)
        while point:
            if refusal := self._graphs.refusal(point.cell):
                point.refusal, point.notes = refusal, self._graphs.notes(point.cell)
                point = next(self._steps[track], None)
                continue
            if not (outcome := self._arrived.pop((point.key, point.totals.batches), None)):
                break
            # Only now, as a batch that was run ahead of need may never count.
            point.every_meter &= not self._last_meter_leads
            point.notes = self._graphs.notes(point.cell)
            texts = outcome.get("summary", outcome).get("warnings", ())
            if not point.on_trial:
                self._graphs.announcer.tell(point.cell, dict.fromkeys(texts, SettingWarning.__name__))
            if "failure" in outcome:
                batch = point.totals.batches
                where = f"--frames {point.rule.batch_frames(batch)} --seed {batch_seed(self._seed, batch)}"
                message = f"at {label(point.cell)} (to repeat it, run with {where}): {outcome['failure']}"
                raise RunError(message, Result(point.row(self._seed)))
            self._frames += point.rule.batch_frames(point.totals.batches)
            point.add(self._led(with_measured_snr(outcome), point.rule.meter))
            point = next(self._steps[track], None)
        if point:
            self._wanted[track] = point
        else:
            self._wanted.pop(track, None)

    def _led(self, outcome: Outcome, meter: str | None) -> Outcome:
        meters = outcome["summary"].get("meters", {})
        if meter is None and meters and self._last_meter_leads:
            meter = list(meters)[-1]
        if meter is not None and meter not in meters:
            raise ValueError(unknown("meter", meter, meters))
        return outcome | {"summary": led_by(outcome["summary"], meter)} if meter else outcome

    def _candidates(self) -> Iterator[tuple[Track, Point, int]]:
        """The batches that are needed now; and then, for workers that would idle, those that may be next."""
        ahead, more = 0, True
        while more:
            more = False
            for track, point in self._wanted.items():
                batch = point.totals.batches + ahead
                if point.rule.batch_frames(batch):
                    more = True
                    if (point.key, batch) not in self._running and (point.key, batch) not in self._arrived:
                        yield track, point, batch
            ahead += 1
