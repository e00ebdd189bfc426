"""Start-up, memory and scaling of `pes-m16`."""

import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

from footprint import footprint
from link import cpu_seconds

from solitonflow import lab


def rows() -> Iterator[tuple[str, str, str]]:
    """What was measured, the figure, and the target."""
    yield "--help", f"{_command_seconds('--help'):.2f} s", "0.5 s"
    yield (
        "Warm run of one frame, start to exit",
        f"{_command_seconds('run', 'pes-m16', '--frames=1'):.2f} s",
        "4 s",
    )

    graph = lab.load("pes-m16")
    graph.run(frames=1)
    marks = []
    with graph.start(frames=0) as run:
        for frames in (50, 500):
            while (run.snapshot()["frames"] or 0) < frames:
                time.sleep(0.05)
            marks.append((run.snapshot()["frames"], footprint()))
        run.pause()
        time.sleep(1)
        paused = footprint().cpu_seconds
        time.sleep(3)
        idle = footprint().cpu_seconds - paused
    yield (
        "Memory at 50 and 500 frames",
        ", ".join(f"{m.megabytes:.0f} MB" for _, m in marks),
        "flat, under 1 GB",
    )
    with graph.start(frames=0, workers=2) as run:
        while (run.snapshot()["frames"] or 0) < 50:
            time.sleep(0.05)
        grouped = footprint().megabytes
    yield (
        "Memory at 50 frames on two workers",
        f"{grouped:.0f} MB, {grouped / marks[0][1].megabytes:.2f}×",
        "at most half",
    )
    yield (
        "CPU time per frame at 50 and 500",
        ", ".join(f"{1e3 * m.cpu_seconds / n:.0f} ms" for n, m in marks),
        "flat",
    )
    yield "CPU time of all blocks in a pause of 3 s", f"{idle:.2f} s", "none"

    costs = []
    for length_km in (2960, 29_600):
        graph = lab.load("pes-m16", set={"fiber.length_km": length_km})
        began = cpu_seconds()
        graph.run(frames=20)
        costs.append(cpu_seconds() - began)
    yield "CPU time at ten times the distance", f"{costs[1] / costs[0]:.1f}×", "at most 10×"


def _command_seconds(*arguments: str) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run(
            [Path(sys.executable).with_name("solitonflow"), *arguments], check=True, capture_output=True
        )
        times.append(time.perf_counter() - began)
    return statistics.median(times)
