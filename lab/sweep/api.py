"""What a script calls."""

import contextlib
import dataclasses
import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from ...runtime import Block
from ...runtime.core.errors import unknown
from ..statistics import Rate
from . import cluster, figure, local
from .batch import Workers
from .bisection import Goal, Search, Threshold
from .driver import Driver, Progress
from .folder import PLOT, RESULTS, THRESHOLDS, Folder, read_manifest
from .graphs import Graphs
from .points import RATES, Row, StopRule, Track
from .table import from_csv, to_csv
from .values import Grid, Values, canonical, expand, grid

FilePath = str | os.PathLike[str]

_SAVE_SECONDS = 2.0


def run(
    graph: FilePath,
    over: Grid,
    out: FilePath,
    *,
    set: Mapping[str, object] | None = None,
    swap: Mapping[str, str | type[Block]] | None = None,
    seed: int = 0,
    frames: int = 200,
    frame_errors: int = 50,
    seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    command: str | None = None,
) -> list[Row]:
    """Measure every point of `over`, resuming whatever `out` holds, and return a row for each.

    `over` maps names to values, as a list or as text like `"30:40:0.5"`, and is their grid; or it is a list
    of such points as `{"order": 4, "snr_db": 20}`. A point ends at `frames`, at `frame_errors` (0 for no
    limit) or after `seconds` of work. `workers` defaults to all cores, and 0 is this process; `scheduler`
    is the address of a Dask cluster. Nothing is printed. `command` is kept on record in `out`.
    """
    cells, rule = grid(over), StopRule(frames, frame_errors, seconds)
    if not cells[0]:
        raise ValueError("there is no variable to sweep")
    job = _Job(graph, Path(out), set or {}, swap or {}, seed, workers, scheduler, progress, command)
    job.execute([Track(index, cell, rule) for index, cell in enumerate(cells)])
    return job.rows


def search(
    graph: FilePath,
    variable: str,
    values: Values,
    out: FilePath,
    *,
    find: Literal["lowest", "highest"],
    target: float = 1e-5,
    rate: Rate = "post_fec_ber",
    over: Grid | None = None,
    set: Mapping[str, object] | None = None,
    swap: Mapping[str, str | type[Block]] | None = None,
    seed: int = 0,
    frames: int = 200,
    frame_errors: int = 50,
    seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[Progress], None] | None = None,
    command: str | None = None,
) -> list[Threshold]:
    """Find the lowest or highest of `values` at which the measured `rate` is at most `target`.

    There is one search for each point of `over`. The rate is taken to cross the target only once within
    `values`. The other arguments are those of `run`.
    """
    if find not in ("lowest", "highest"):
        raise ValueError(f"find is 'lowest' or 'highest', not {find!r}")
    if rate not in RATES:
        raise ValueError(unknown("error rate", rate, RATES))
    if not 0 < target < 1:
        raise ValueError(f"the target must lie between 0 and 1, not {target}")
    numbers = list(dict.fromkeys(map(canonical, expand(variable, values))))
    if len(numbers) < 2 or not all(isinstance(n, int | float) and math.isfinite(n) for n in numbers):
        raise ValueError(f"{variable}: a search needs two or more numbers, such as the range 30:40:0.1")
    cells, rule = grid(over or {}), StopRule(frames, frame_errors, seconds)
    if variable in cells[0]:
        raise ValueError(f"{variable} is both searched and swept")
    goal = Goal(variable, sorted(numbers, reverse=find == "highest"), rate, target)
    searches = [Search(index, cell, rule, goal) for index, cell in enumerate(cells)]
    job = _Job(graph, Path(out), set or {}, swap or {}, seed, workers, scheduler, progress, command)
    job.execute(searches, goal)
    return [one.threshold(job.seed) for one in searches]


def read(out: FilePath) -> list[Row]:
    """The rows in a sweep's folder, which may be unfinished."""
    read_manifest(Path(out))
    path = Path(out) / RESULTS
    return from_csv(path.read_bytes()) if path.exists() else []


@dataclasses.dataclass
class _Job:
    graph: FilePath
    out: Path
    settings: Mapping[str, object]
    swaps: Mapping[str, str | type[Block]]
    seed: int
    workers: int | None
    scheduler: str | None
    progress: Callable[[Progress], None] | None
    command: str | None

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**63 or self.seed != int(self.seed):
            raise ValueError(f"seed must be a whole number from 0 to 2^63 - 1, not {self.seed}")
        if self.workers is not None and self.scheduler is not None:
            raise ValueError("give a number of local workers or a scheduler, not both")
        if self.scheduler is not None:
            cluster.check(self.scheduler)
        if self.workers is not None and self.workers not in range(local.MAX_WORKERS + 1):
            raise ValueError(f"workers must be from 0 to {local.MAX_WORKERS}, not {self.workers}")
        self.seed = int(self.seed)
        self.rows: list[Row] = []

    def execute(self, tracks: Sequence[Track], goal: Goal | None = None) -> None:
        ends = [{goal.variable: goal.values[end]} for end in (0, -1)] if goal else [{}]
        cells = [{**track.cell, **end} for track in tracks for end in ends]
        graphs = Graphs(self.graph, self.settings, self.swaps, cells)
        # The plot's axis is the variable that is searched, or else the first that is swept.
        variables = [*ends[0], *tracks[0].cell]
        saved_at = 0.0

        def save() -> None:
            nonlocal saved_at
            self.rows = [p.row(self.seed) for track in tracks for p in track.points if p.totals.batches]
            folder.write(RESULTS, to_csv(self.rows, variables))
            saved_at = time.monotonic()

        def tell(progress: Progress) -> None:
            if self.progress:
                self.progress(progress)
            if time.monotonic() - saved_at > _SAVE_SECONDS + len(self.rows) / 100:
                save()

        def finish() -> None:
            save()
            folder.write(PLOT, figure.png(self.rows, variables, Path(self.graph).name, goal))

        with contextlib.closing(Folder(self.out)) as folder:
            manifest: dict[str, Any] = {
                "command": self.command,
                "graph": os.fspath(self.graph),
                "variables": variables,
            }
            manifest |= {"settings": self._settings(tracks, goal), "flowgraphs": graphs.descriptions}
            folder.begin(manifest, graphs.first.to_toml())
            driver = Driver(tracks, graphs, folder, self.seed)
            try:
                if driver.replay():
                    with contextlib.closing(self._workers(graphs)) as workers:
                        driver.run(workers, tell)
                elif self.progress:
                    self.progress(driver.progress())
            except BaseException:
                # The first error is the one to report.
                with contextlib.suppress(OSError):
                    finish()
                raise
            finish()
            if goal:
                found = [track.bracket(self.seed) for track in tracks if isinstance(track, Search)]
                folder.write(THRESHOLDS, to_csv(found))

    def _settings(self, tracks: Sequence[Track], goal: Goal | None) -> dict[str, Any]:
        settings = {"seed": self.seed, **dataclasses.asdict(tracks[0].rule), "swept": list(tracks[0].cell)}
        for name in tracks[0].cell:
            settings[f"swept {name}"] = list(dict.fromkeys(canonical(t.cell[name]) for t in tracks))
        settings["the number of points"] = len(tracks)
        if goal:
            settings |= {f"searched {goal.variable}": goal.values, "rate": goal.rate, "target": goal.target}
        return settings

    def _workers(self, graphs: Graphs) -> Workers:
        if self.scheduler is not None:
            return cluster.Cluster(self.scheduler)
        graphs.compile()
        return local.Here() if self.workers == 0 else local.Pool(int(self.workers or local.cores()))
