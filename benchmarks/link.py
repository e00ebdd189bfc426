"""Whole links, in seconds per frame after start-up.

Start-up is taken off by timing a short and a longer run. CPU time is that of all processes, the supervisor
included.
"""

import os
import time
from collections.abc import Callable

from solitonflow import lab

FEW = 5
# The frames that are timed. The slower links get fewer.
FRAMES = {"pes-m16": 100, "pes-sequence": 40, "pes-phase": 40, "qam": 60, "nfdm": 25, "multi-soliton": 12}


def cpu_seconds() -> float:
    return sum(os.times()[:4])


def per_frame(
    name: str, clock: Callable[[], float], in_process: bool = False, threads: int | None = None
) -> Callable[[], float]:
    graph = lab.load(name, set={"fiber.threads": threads} if threads else {})

    def seconds(frames: int) -> float:
        began = clock()
        graph.run(frames, in_process=in_process)
        return clock() - began

    def run() -> float:
        # The first start after other work finds colder memory, which would be charged to one run only.
        seconds(FEW)
        return (seconds(FEW + FRAMES[name]) - seconds(FEW)) / FRAMES[name]

    return run


def contenders() -> dict[str, Callable[[], float]]:
    return {name: per_frame(name, cpu_seconds) for name in FRAMES}


def payload_bits(name: str) -> int:
    return lab.load(name).shared["link"].payload_bits


def executors() -> dict[str, Callable[[], float]]:
    """Wall time, for which all cores should be free."""
    return {
        f"{executor}, {fiber}": per_frame("pes-m16", time.perf_counter, executor == "in-process", threads)
        for executor in ("processes", "in-process")
        for fiber, threads in (("threaded fiber", None), ("one fiber thread", 1))
    }
