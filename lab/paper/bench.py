"""Runs the figures' sweeps, each in a folder of its own, so that all finished work is kept."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from .. import sweep
from ..sweep.bisection import Threshold
from ..sweep.display import progress_display
from .table import Row

PAPER_REACH_KM = {4: 3200, 8: 3040, 16: 2960}
ORDERS = tuple(PAPER_REACH_KM)
TARGET_BER = 1e-5
"""At the decoder's output."""
NOMINAL = {"calibration": "nominal"}
"""The paper's receiver knows its channel, and learns nothing."""

_QUICK_FRAMES = 4
_ENOUGH_FRAME_ERRORS = 8


@dataclass(frozen=True)
class Bench:
    out: Path
    quick: bool = False
    seed: int = 0
    workers: int | None = None
    quiet: bool = True

    def measure(self, name: str, graph: str, points: Sequence[Mapping[str, Any]], frames: int) -> list[Row]:
        """A row for each point. `frames` is for the full version."""
        with self._sweep(name, frames, "points") as options:
            return sweep.run(graph, points, **options)

    def search(
        self,
        name: str,
        graph: str,
        settings: Mapping[str, Any],
        find: Literal["lowest", "highest"],
        variable: str,
        values: Sequence[float],
        frames: int,
    ) -> Threshold:
        """The last of `values` that meets the target."""
        with self._sweep(name, frames, "searches") as options:
            return sweep.search(
                graph, variable, values, find=find, target=TARGET_BER, set=settings, **options
            )[0]

    @contextlib.contextmanager
    def _sweep(self, name: str, frames: int, unit: str) -> Iterator[dict[str, Any]]:
        with progress_display(name, unit, self.quiet) as show, warnings.catch_warnings():
            # Some links are meant to fail. Warnings about the simulation's accuracy still show.
            warnings.filterwarnings("ignore", ".*(neighbouring solitons|does not dip below the threshold)")
            warnings.filterwarnings(
                "ignore", ".*(no lock|no signal|lock lost|NGMI|does not fit the nominal calibration)"
            )
            yield {
                "out": self.out / ("sweeps-quick" if self.quick else "sweeps") / name,
                "frames": min(frames, _QUICK_FRAMES) if self.quick else frames,
                "frame_errors": _ENOUGH_FRAME_ERRORS,
                "seed": self.seed,
                "workers": self.workers,
                "progress": show,
            }


def evidence(point: Row | None, prefix: str = "") -> Row:
    """The counts behind one point of a sweep."""
    keys = ("frames", "frame_errors", "frames_lost", "pre_fec_ber", "post_fec_ber", "fer_high")
    return {prefix + key: point and point[key] for key in keys}


def bracket(found: Threshold, variable: str) -> Row:
    """Both sides of a threshold: the value that meets the target, and the next one, which fails it."""
    failing = {f"failing_{variable}": found.failing and found.failing[variable]}
    return {
        variable: found.value,
        **evidence(found.passing),
        **failing,
        **evidence(found.failing, "failing_"),
    }
