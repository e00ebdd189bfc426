"""The paper's model in place of a waveform."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes.format import Formatted
from ....runtime import Block, Input, Output, tunable
from ...streams import EIGENVALUES, SYMBOLS


class DiscreteChannel(Block):
    """The discrete-time channel: ψ = (σ²/4)·χ'² with 4 degrees of freedom and noncentrality 4λ/σ²."""

    link: Formatted
    snr_db: float = tunable(ge=-10, le=80)
    """4 E[λ]/σ². Tuning it leaves the link's design and the demapper as they are."""
    input = Input(SYMBOLS)
    output = Output(EIGENVALUES)

    def start(self) -> None:
        # Draws follow the symbols one by one, so chunking cannot change them.
        self._rng = self.rng()

    def work(self, symbols: NDArray[np.uint8]) -> NDArray[np.float32]:
        # The same χ'² as the squared length of a point in four dimensions with Gaussian noise on it.
        points = self._rng.standard_normal((len(symbols), 4), np.float32)
        points *= np.float32(np.sqrt(self.link.format.sigma2_at(self.snr_db)) / 2)
        points[:, 0] += np.sqrt(self.link.format.levels).astype(np.float32).take(symbols)
        points *= points
        return points[:, 0] + points[:, 1] + points[:, 2] + points[:, 3]
