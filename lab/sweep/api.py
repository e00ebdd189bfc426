"""What a script calls."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Literal

from ...runtime import Block
from ..quantities import MEASURES
from .best import Choice
from .bisection import Goal, Search
from .driver import Progress
from .folder import read_rows
from .job import FilePath, Job
from .points import StopRule, Track
from .report import Rows, Thresholds
from .values import Grid, Values, canonical, expand, grid

_TARGET_BER = 1e-5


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
    fixed_transmitter: bool = False,
    meter: str | None = None,
    best: Mapping[str, Values] | None = None,
) -> Rows:
    """Measure every point of `over`, resuming whatever `out` holds, and return a row for each.

    `over` maps names to values, as a list or as text like `"30:40:0.5"`, and is their grid; or it is a list
    of such points as `{"order": 4, "snr_db": 20}`. A point ends at `frames`, at `frame_errors` (0 for no
    limit) or after `seconds` of work. `workers` defaults to all cores, and 0 is this process; `scheduler`
    is the address of a Dask cluster. Nothing is printed. `command` is kept on record in `out`.

    With `fixed_transmitter`, swept settings of the channel reach only the channel, and both ends keep the
    design of the flowgraph as `set` leaves it. Of several meters, `meter` names the one that leads.

    With `best`, such as `{"launch_power_dbm": "-24:-14:1"}`, each point is measured at the one of those
    values that gives the highest SNR, or else NGMI. A point whose design is refused gets the `status`
    "refused", with the reason under `error`.

    >>> [row] = run("pes-model", {"snr_db": [38]}, "curve", frames=2, workers=0)
    >>> row["snr_db"], row["frames"], row["frame_errors"]
    (38, 2, 0)
    """
    cells, rule = grid(over), StopRule(frames, frame_errors, seconds, meter)
    if not cells[0]:
        raise ValueError("there is no variable to sweep")
    choice = _choice(best)
    job = Job(
        graph,
        Path(out),
        set or {},
        swap or {},
        seed,
        workers,
        scheduler,
        progress,
        command,
        fixed_transmitter,
        choice,
    )
    job.execute(
        [Track(index, cell, rule, choice.best if choice else None) for index, cell in enumerate(cells)]
    )
    return job.rows


def search(
    graph: FilePath,
    variable: str,
    values: Values,
    out: FilePath,
    *,
    find: Literal["lowest", "highest"],
    target: float = _TARGET_BER,
    rate: str = "post_fec_ber",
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
    fixed_transmitter: bool = False,
    meter: str | None = None,
    best: Mapping[str, Values] | None = None,
) -> Thresholds:
    """Find the lowest or highest of `values` at which the measured `rate` meets `target`.

    `rate` is an error rate or another figure. It must be at least `target` if more is better (`ngmi`,
    `osnr_db`, `net_bit_rate`, `spectral_efficiency`), and else at most that. It is taken to cross the target
    only once. There is one search for each point of `over`. The other arguments are those of `run`.

    >>> [found] = search("pes-model", "snr_db", [30, 38], "threshold", find="lowest", frames=2, workers=0)
    >>> found.value, found.confirmed
    (38, False)
    """
    if find not in ("lowest", "highest"):
        raise ValueError(f"find is 'lowest' or 'highest', not {find!r}")
    if rate in MEASURES and target == _TARGET_BER:
        raise ValueError(f"a search on {rate} needs a target of its own, as the default is for error rates")
    numbers = _numbers(variable, values)
    cells, rule = grid(over or {}), StopRule(frames, frame_errors, seconds, meter)
    if variable in cells[0]:
        raise ValueError(f"{variable} is both searched and swept")
    goal = Goal(variable, sorted(numbers, reverse=find == "highest"), rate, target)
    choice = _choice(best)
    job = Job(
        graph,
        Path(out),
        set or {},
        swap or {},
        seed,
        workers,
        scheduler,
        progress,
        command,
        fixed_transmitter,
        choice,
    )
    searches = [Search(i, cell, rule, goal, choice.best if choice else None) for i, cell in enumerate(cells)]
    job.execute(searches, goal)
    return Thresholds(one.threshold(job.seed) for one in searches)


def read(out: FilePath) -> Rows:
    """The rows in a sweep's folder, which may be unfinished.

    >>> run("pes-model", {"snr_db": [38]}, "curve", frames=2, workers=0) == read("curve")
    True
    """
    return Rows(read_rows(Path(out)))


def _numbers(variable: str, values: Values) -> list[float]:
    numbers = list(dict.fromkeys(map(canonical, expand(variable, values))))
    if len(numbers) < 2 or not all(isinstance(n, int | float) and math.isfinite(n) for n in numbers):
        raise ValueError(f"{variable}: a search needs two or more numbers, such as the range 30:40:0.1")
    return numbers


def _choice(best: Mapping[str, Values] | None) -> Choice | None:
    if not best:
        return None
    if not isinstance(best, Mapping) or len(best) > 1:
        raise ValueError('best takes one variable and its values, like {"launch_power_dbm": "-24:-14:1"}')
    [(variable, values)] = best.items()
    return Choice(variable, sorted(_numbers(variable, values)))
