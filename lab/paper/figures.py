"""The list of figures, and how one is measured, drawn and saved."""

import io
import os
import sys
from collections.abc import Callable, Sequence
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from ...runtime.core.errors import unknown
from ...runtime.draft import replace_files
from ..sweep.table import to_csv
from . import memory, rate_points, reach, readings, receivers, style, theory, threshold
from .bench import Bench
from .table import Row, Rows

_RECIPES: dict[str, tuple[Callable[[Bench], list[Row]], Callable[[Figure, Rows], None]]] = {
    "pulse-trains": (theory.pulse_trains, theory.draw_pulse_trains),
    "distributions": (theory.distributions, theory.draw_distributions),
    "mutual-information": (theory.mutual_information, theory.draw_mutual_information),
    "parity": (theory.parity_constellations, theory.draw_parity_constellations),
    "achievable-rates": (theory.achievable_rates, theory.draw_achievable_rates),
    "rate-points": (rate_points.rate_points, rate_points.draw_rate_points),
    "reach": (reach.reach, reach.draw_reach),
    "readings": (readings.readings, readings.draw_readings),
    "gains": (reach.gains, reach.draw_gains),
    "memory": (memory.memory, memory.draw_memory),
    "threshold": (threshold.threshold, threshold.draw_threshold),
    "receivers": (receivers.receivers, receivers.draw_receivers),
}
FIGURES = tuple(_RECIPES)


def regenerate(
    out: str | os.PathLike[str],
    only: Sequence[str] = FIGURES,
    *,
    quick: bool = False,
    seed: int = 0,
    workers: int | None = None,
    quiet: bool = True,
) -> list[Path]:
    """Write NAME.png and NAME.csv into `out` for each figure, and return the paths of the images.

    Sweeps resume from what `out` holds. The quick version's files end in `-quick`, so that they never replace
    the full version's. `workers` is as for a sweep. Unless `quiet`, progress goes to standard error.

    >>> [path.name for path in regenerate("figures", ["pulse-trains"])]
    ['pulse-trains.png']
    """
    names = list(dict.fromkeys(name.strip().lower() for name in ([only] if isinstance(only, str) else only)))
    for name in names:
        if name not in _RECIPES:
            raise ValueError(unknown("figure", name, FIGURES))
    bench = Bench(Path(out), quick, seed, workers, quiet)
    try:
        bench.out.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise ValueError(f"{out} is not a folder") from None

    images = []
    for number, name in enumerate(names, 1):
        if not quiet:
            print(f"figure {number} of {len(names)}: {name}", file=sys.stderr, flush=True)
        measure, draw = _RECIPES[name]
        rows = measure(bench)
        image = bench.out / f"{name}{'-quick' * quick}.png"
        replace_files({image.with_suffix(".csv"): to_csv(rows)})
        with matplotlib.rc_context(style.SETTINGS):
            figure, content = Figure(layout="constrained"), io.BytesIO()
            draw(figure, rows)
            figure.savefig(content, format="png")
        replace_files({image: content.getvalue()})
        images.append(image)
    return images
