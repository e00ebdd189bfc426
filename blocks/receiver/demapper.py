"""Points into LLRs."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from ...dsp.constellations import Constellation
from ...dsp.constellations.noise import learn_noise
from ...dsp.parts import Link
from ...runtime import Block, BlockError, Input, Output
from .. import previews
from ..streams import LLRS, POINTS, VARIANCES

Points = NDArray[np.complex64]

# The clouds of a large constellation overlap on a healthy link, and only many points show its grid.
_DENSE_BITS, _DENSE_POINTS = 6, 150_000


class PointDemapper(Block):
    """Each frame's data points, at a mean power of 1, into the LLRs of the link's constellation.

    It learns the noise from the points, so a block may be inserted before it. `variances` tells it which
    points are noisier than others, and stands unless the points belie it. A lost frame, in which all
    variances or all points are 0, gives zeros. The output `points` repeats the input.
    """

    link: Link
    input = Input(POINTS, any_columns=True)
    variances = Input(VARIANCES, optional=True, any_columns=True)
    output = Output(LLRS)
    points = Output(POINTS, optional=True, any_columns=True)

    def check(self) -> None:
        expected = self._constellation_of_link().count // self.link.points_per_frame
        for port in self.connected & self.input_ports.keys():
            if (columns := self.columns_at(port)) != expected:
                raise ValueError(f"{port} has {columns} column(s), but the link's points have {expected}")

    def prepare(self) -> None:
        constellation = self._constellation_of_link()
        constellation.llrs(np.zeros(constellation.count), 1.0)
        constellation.alphabet.posterior(np.zeros(1), 1.0)

    def start(self) -> None:
        self._constellation = self._constellation_of_link()
        self.restart_counts()

    def restart_counts(self) -> None:
        self._frames, self._noise = 0, 0.0
        frames = (
            _DENSE_POINTS // self.link.points_per_frame * (self._constellation.alphabet.bits >= _DENSE_BITS)
        )
        self._recent: deque[Points] = deque(maxlen=max(frames, 1))

    def frame_lengths(self) -> tuple[int, int]:
        return (self.link.points_per_frame,) * 2

    def work(
        self, points: Points, variances: NDArray[np.float32] | None = None
    ) -> tuple[NDArray[np.float32], Points]:
        believed = variances if variances is not None and len(variances) else None
        if not points.any() or (believed is not None and not believed.any()):
            self._recent.clear()
            return np.zeros(self._constellation.n, np.float32), points
        if not np.isfinite(points).all():
            raise BlockError("a point is NaN or infinite")
        self._recent.append(points)
        columns = points.reshape(len(points), -1).T
        hints = [None] * len(columns) if believed is None else believed.reshape(len(points), -1).T
        learnt = [
            learn_noise(self._constellation.alphabet, column, hint)
            for column, hint in zip(columns, hints, strict=True)
        ]
        noise = np.column_stack([each.variances for each in learnt])
        # A frame that a recording's end has cut has points that are 0, or all noise.
        if np.count_nonzero(points) == points.size and noise.mean() < 4 * np.median(noise[::16]):
            self._frames, self._noise = self._frames + 1, self._noise + float(noise.mean())
        return self._constellation.llrs(columns.T * [each.gain for each in learnt], noise), points

    def report(self) -> dict[str, float]:
        """The SNR that it believes, over all whole frames."""
        return {"estimated_snr_db": -10 * math.log10(self._noise / self._frames)} if self._frames else {}

    def preview(self) -> previews.Panel:
        """The latest points, and none after a lost frame."""
        if not hasattr(self, "_recent"):
            return {}
        alphabet, columns = self._constellation.alphabet, self.columns_at("input")
        shown = np.concatenate([self.port_type("input").empty(), *self._recent]).reshape(-1, columns)
        reach = 1.1 * float(np.abs(alphabet.points[alphabet.probabilities > 1e-4].real).max())
        panels: previews.Panel = {}
        for points, name in zip(shown.T, [""] if columns == 1 else [", x", ", y"], strict=True):
            panels |= previews.scatter(f"Constellation{name}", points)
            if alphabet.bits >= _DENSE_BITS:
                panels |= previews.counted(f"Constellation{name}", points, reach)
        return panels

    def _constellation_of_link(self) -> Constellation:
        found = getattr(self.link, "constellation", None)
        if not isinstance(found, Constellation):
            raise ValueError(
                f"the link needs a constellation of labelled points, which {type(self.link).__name__} lacks"
            )
        return found
