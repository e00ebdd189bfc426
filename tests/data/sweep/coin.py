"""A link whose error rates are known. The sample sweeps beside this file hold its digest: do not edit it."""

from solitonflow.blocks.streams import BITS
from solitonflow.runtime import Block, Output


class Coin(Block):
    """Each frame of 1000 bits is bad with probability `p`, and then has 100 wrong bits."""

    p: float
    note: str = ""
    output = Output(BITS, optional=True)

    def start(self):
        self._frames = self._bad = 0

    def generate(self):
        for draw in self.rng().random(self.context.frames):
            self._frames += 1
            self._bad += int(draw < self.p)
        yield None

    def report(self):
        counts = {"bits": 1000 * self._frames, "bit_errors": 100 * self._bad}
        counts["bit_errors_squared"] = 100**2 * self._bad
        after_fec = {f"post_fec_{key}": count for key, count in counts.items()}
        return {"frames": self._frames, "frame_errors": self._bad, **counts, **after_fec}
