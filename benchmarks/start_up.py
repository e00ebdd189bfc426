"""The first run after an install, and start-up without fork. Each is measured in new interpreters."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROUNDS = 3
# Quoted: release 0.1, measured in turns with this one on an AMD EPYC (Zen 3).
FIRST_RUN_OF_0_1_SECONDS = 21.9

_TO_THE_FIRST_FRAME = """
import sys, time, psutil
from solitonflow import lab
with lab.load("pes-m16").start(frames=0, start_method=sys.argv[1]) as run:
    while not run.snapshot()["frames"]:
        time.sleep(0.02)
    run.pause()
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    print(sum(p.memory_full_info().pss for p in processes) / 1e6)
    print(sum(sum(p.cpu_times()[:2]) for p in processes))
"""


def rows() -> Iterator[tuple[str, str, str]]:
    """What was measured, the figure, and the target."""
    seconds = statistics.median(first_run_seconds() for _ in range(ROUNDS))
    target = f"half of release 0.1's {FIRST_RUN_OF_0_1_SECONDS} s (quoted)"
    yield "First run of one frame, with nothing compiled", f"{seconds:.1f} s", target
    rounds = [(*_start("fork"), *_start("spawn")) for _ in range(ROUNDS)]
    fork_mb, fork_s, spawn_mb, spawn_s = map(statistics.median, zip(*rounds, strict=True))
    for what, fork, spawn, unit in (("Memory", fork_mb, spawn_mb, "MB"), ("CPU time", fork_s, spawn_s, "s")):
        figure = f"{fork:.3g} and {spawn:.3g} {unit}, {spawn / fork:.2f}×"
        yield f"{what} to the first frame, with and without fork", figure, "at most 2×"


def first_run_seconds() -> float:
    command = Path(sys.executable).with_name("solitonflow")
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run(
            [command, "run", "pes-m16", "--frames=1"], env=environment, check=True, capture_output=True
        )
        return time.perf_counter() - began


def _start(method: str) -> list[float]:
    return list(
        map(float, subprocess.check_output([sys.executable, "-c", _TO_THE_FIRST_FRAME, method]).split())
    )


if __name__ == "__main__":
    for row in rows():
        print(*row, sep=" | ")
