"""Stream a link for a long time, and fail if memory or file descriptors grow.

Usage: python benchmarks/soak.py [MINUTES [FLOWGRAPH]]
"""

import sys
import time

import numpy as np
from footprint import footprint

from solitonflow import lab

ROWS, READINGS_A_ROW = 30, 10
# Queues fill and drain, so single readings differ by more than this; the medians of thirds must not.
MOST_GROWTH = 0.03


def main(minutes: float, flowgraph: str = "pes-m16") -> None:
    readings = []
    print("minutes   frames  frame errors  PSS (MB)  descriptors")
    with lab.load(flowgraph).start(frames=0) as run:
        for row in range(1, ROWS + 1):
            for _ in range(READINGS_A_ROW):
                time.sleep(60 * minutes / (ROWS * READINGS_A_ROW))
                if run.done:
                    sys.exit(f"the run ended: {run.snapshot()['error']}")
                readings.append(footprint())
            megabytes, descriptors, _ = np.median(readings[-READINGS_A_ROW:], axis=0)
            summary = run.snapshot()
            print(
                f"{minutes * row / ROWS:7.1f} {summary['frames']:8} {summary['frame_errors']:13} "
                f"{megabytes:9.0f} {descriptors:12.0f}",
                flush=True,
            )
    first, _, last = (np.median(third, axis=0) for third in np.array_split(np.array(readings), 3))
    print(
        f"first third: {first[0]:.0f} MB, {first[1]:.0f} descriptors; last: {last[0]:.0f} MB, {last[1]:.0f}"
    )
    if last[0] > first[0] * (1 + MOST_GROWTH) or last[1] > first[1]:
        sys.exit("memory or descriptors grew")


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 30, *sys.argv[2:3])
