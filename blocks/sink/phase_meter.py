"""The phase that a carrier recovery has removed."""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp.captures.thinned import Thinned
from ...dsp.receiver.stage import Samples
from ...runtime import Block, Input
from ..streams import POINTS

_PIECE, _STRIDE, _LAG = 8192, 32, 256


class PhaseMeter(Block):
    """Finds the phase and the linewidth from the two sides of a carrier recovery that delays nothing."""

    symbol_rate_hz: float = Field(gt=0)
    """Of the points."""
    before = Input(POINTS, any_columns=True)
    after = Input(POINTS, any_columns=True)

    def start(self) -> None:
        self._trace, self._last = Thinned(512), np.zeros(self.columns_at("before"))
        self._growth, self._pieces = 0.0, 0

    def frame_lengths(self) -> tuple[int, int]:
        return _PIECE, _PIECE

    def work(self, before: Samples, after: Samples) -> None:
        ratios = (after * before.conj())[::_STRIDE].reshape(-1, len(self._last))
        sizes = (np.abs(after) / (np.abs(before) + 1e-30))[::_STRIDE].reshape(ratios.shape)
        if not sizes.std(axis=0).max() < 0.2 * sizes.mean():
            return
        phases = np.unwrap(np.vstack([self._last, -np.angle(ratios)]), axis=0)[1:]
        self._last = phases[-1]
        self._trace.add(phases)
        if len(before) == _PIECE:
            # A second difference knows no frequency, and the smoothing's share is the same at both lags.
            short, long = (_bend(phases, lags * _LAG // _STRIDE) for lags in (1, 2))
            self._growth, self._pieces = self._growth + (long - short) / (2 * _LAG), self._pieces + 1

    def partial_frame(self, before: Samples, after: Samples) -> None:
        if count := min(len(before), len(after)):
            self.work(before[:count], after[:count])

    def report(self) -> dict[str, object]:
        """The sum of the two linewidths, roughly; and each column's phase, every so many symbols."""
        linewidth_hz = (
            max(self._growth / self._pieces, 0) * self.symbol_rate_hz / math.tau if self._pieces else None
        )
        phases = {
            "phases_rad": self._trace.rows.round(3).tolist(),
            "symbols_apart": _STRIDE * self._trace.stride,
        }
        return {"joint_linewidth_hz": linewidth_hz} | phases


def _bend(phases: NDArray[np.float64], lag: int) -> float:
    """The mean square of the second difference, without the few that a cycle slip makes large."""
    squares = (phases[2 * lag :] - 2 * phases[lag:-lag] + phases[: -2 * lag]) ** 2
    return float(squares[squares <= 25 * np.median(squares)].mean())
