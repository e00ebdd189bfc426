"""One sweep, from its checks to the files that it leaves."""

import contextlib
import dataclasses
import os
import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...runtime import Block
from . import cluster, figure, local, migration
from .batch import FORMAT, Workers
from .best import Choice
from .bisection import Goal, Search
from .driver import Driver, Progress
from .folder import PLOT, RESULTS, THRESHOLDS, Folder
from .graphs import Graphs
from .points import Track
from .report import Rows
from .rows import aligned
from .table import to_csv
from .values import canonical

FilePath = str | os.PathLike[str]

_SAVE_SECONDS = 2.0


@dataclasses.dataclass
class Job:
    graph: FilePath
    out: Path
    settings: Mapping[str, object]
    swaps: Mapping[str, str | type[Block]]
    seed: int
    workers: int | None
    scheduler: str | None
    progress: Callable[[Progress], None] | None
    command: str | None
    fixed_transmitter: bool
    choice: Choice | None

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
        self.rows = Rows()

    def execute(self, tracks: Sequence[Track], goal: Goal | None = None) -> None:
        ends = [{goal.variable: goal.values[end]} for end in (0, -1)] if goal else [{}]
        cells = [{**track.cell, **end} for track in tracks for end in ends]
        if choice := self.choice:
            if choice.variable in cells[0]:
                raise ValueError(
                    f"{choice.variable} is swept or searched, so its best value cannot be chosen too"
                )
            some = dict.fromkeys(choice.values[index] for index in (len(choice.values) // 2, 0, -1))
            cells = [{**cell, choice.variable: value} for cell in cells for value in some]
        began_as = migration.first_format(self.out)
        graphs = Graphs(self.graph, self.settings, self.swaps, cells, self.fixed_transmitter, began_as)
        graphs.check_meter(tracks[0].rule.meter)
        # The plot's axis is the variable that is searched, or else the first that is swept.
        variables = [*ends[0], *tracks[0].cell]
        saved_at = 0.0

        def save() -> None:
            nonlocal saved_at
            points = [
                point for track in tracks for point in track.points if point.totals.batches or point.refusal
            ]
            self.rows = Rows(aligned([point.row(self.seed) for point in points]))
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
            manifest: dict[str, Any] = {"command": self.command, "graph": os.fspath(self.graph)}
            manifest |= {"variables": variables, "transmitter_design": graphs.transmitter_design}
            if began_as < FORMAT:
                manifest |= {"first_format": began_as, "former_defaults": graphs.former_defaults}
            manifest |= {"settings": self._settings(tracks, goal), "flowgraphs": graphs.descriptions}
            folder.begin(manifest, graphs.first.to_toml(), migration.upgraded)
            if "nominal" in graphs.former_defaults.values():
                graphs.warnings.append(f"the folder {migration.NOMINAL}")
                warnings.warn(f"{self.out} {migration.NOMINAL}", stacklevel=3)
            driver = Driver(tracks, graphs, folder, self.seed, last_meter_leads=began_as == 1)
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
        settings["the fixed transmitter"] = "asked for" if self.fixed_transmitter else None
        if self.choice:
            settings[f"the choices of {self.choice.variable}"] = self.choice.values
        if goal:
            settings |= {f"searched {goal.variable}": goal.values, "rate": goal.rate, "target": goal.target}
        return settings

    def _workers(self, graphs: Graphs) -> Workers:
        if self.scheduler is not None:
            return cluster.Cluster(self.scheduler)
        graphs.compile()
        return local.Here() if self.workers == 0 else local.Pool(int(self.workers or local.cores()))
