import sys
import time

import psutil
import pytest

from solitonflow import lab


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_workers_of_the_whole_link_stay_well_under_a_gigabyte():
    with lab.load("pes-m16").start(frames=0) as run:
        deadline = time.monotonic() + 120
        while ((summary := run.snapshot())["frames"] or 0) < 10:
            assert time.monotonic() < deadline and not run.done
            time.sleep(0.1)
        memory = [psutil.Process(block["pid"]).memory_full_info() for block in summary["blocks"]]
    # What they share with this process depends on the tests before; 300 MB stands in for it.
    assert sum(each.uss for each in memory) < 700e6
