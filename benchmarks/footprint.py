"""What a running flowgraph holds, over this process and all its workers."""

from typing import NamedTuple

import psutil


class Footprint(NamedTuple):
    megabytes: float  # proportional set size, so that shared pages count once
    descriptors: int
    cpu_seconds: float


def footprint() -> Footprint:
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return Footprint(
        sum(process.memory_full_info().pss for process in processes) / 1e6,
        sum(process.num_fds() for process in processes),
        sum(sum(process.cpu_times()[:2]) for process in processes[1:]),
    )
