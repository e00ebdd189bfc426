"""The eigenvalue of a 16-sample pulse, in CPU seconds per pulse.

The pulses are the detector's own windows after the default link, 2960 km of Raman fiber at order 16. They
go through the blocks, so checks and record handling count. FNFT is a C library and is not run here.
"""

import time
from collections.abc import Callable

import numpy as np

from solitonflow import blocks
from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import detection, records, soliton
from solitonflow.dsp.link import LinkDesign


def contenders() -> dict[str, Callable[[], float]]:
    link = LinkDesign()
    symbols = np.random.default_rng(0).choice(link.order, 16_000, p=link.pmf).astype(np.uint8)
    field = fiber.propagate(soliton.modulate(symbols, link), link.sample_rate_hz, link.fiber, seed=0)
    detector = detection.Detector(link, detection.threshold_finder(link))
    windows = records.join([detector.push(field), detector.flush()], records.WINDOW)

    def timed(block: blocks.Nft, repeats: int) -> Callable[[], float]:
        block.prepare()
        block.start()

        def run() -> float:
            began = time.process_time()
            for _ in range(repeats):
                block.work(windows)
            return (time.process_time() - began) / (repeats * len(windows))

        return run

    return {
        "solitonflow": timed(blocks.Nft(), 20),
        "solitonflow, collocation": timed(blocks.CollocationNft(), 1),
    }
