"""The BER before FEC at the defaults, and with twice the samples, a quarter of the step and double precision.

The noise differs between the two, so they are compared within their intervals.
"""

import math
import sys

from solitonflow import lab
from solitonflow.dsp import fiber
from solitonflow.lab.statistics import summary_interval

# The links, and how many frames give an interval of a few percent.
CASES = [
    ("pes-m16", {}, 200),
    ("pes-sequence", {"amplifier": "edfa"}, 100),
    ("pes-fast", {}, 60),
]


def main() -> None:
    agree = True
    for name, settings, frames in CASES:
        link = lab.load(name, set=settings).shared["link"]
        steps = fiber.Stream(link.sample_rate_hz, link.fiber, peak_power_w=link.launch_peak_power_w).steps
        finer = {
            "samples_per_pulse": 2 * link.samples_per_pulse,
            "fiber.step_km": link.distance_km / steps / 4,
            "fiber.precision": "double",
        }
        usual, fine = (
            summary_interval(lab.load(name, set=settings | more).run(frames).summary, "pre_fec_ber")
            for more in ({}, finer)
        )
        margins = [(interval.high - interval.low) / 2 for interval in (usual, fine)]
        # One and a half 95% margins of the difference are three standard deviations.
        agree &= abs(usual.estimate - fine.estimate) < 1.5 * math.hypot(*margins)
        print(
            f"{name} {settings or ''}, {frames} frames, {steps} steps: "
            f"{usual.estimate:.3e} ± {margins[0]:.1e}; finer: {fine.estimate:.3e} ± {margins[1]:.1e}",
            flush=True,
        )
    sys.exit(0 if agree else "the two disagree")


if __name__ == "__main__":
    main()
