"""Fitted solitons into estimates of their levels and phase steps."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.phase.demapping import points_and_beliefs
from ....dsp.formats.phase.frame import EDGE, STEP, measure
from ....dsp.formats.phase.learning import Learner, Read
from ....dsp.formats.phase.link import PhaseLink
from ....dsp.receiver import lattice
from ....runtime import Input, Output, SettingWarning
from ... import previews
from ...receiver.frame_stage import FrameChecker
from ...streams import POINTS, SOLITONS
from .streams import BELIEFS, LAYOUTS

Estimates = tuple[NDArray[np.complex64], NDArray[np.void]]

_MOST_CLOCK_ERROR = 0.004


class PhaseEqualiser(FrameChecker):
    """Undo the neighbours' push and the fiber's turn, and give each pulse's amplitude and step as a point.

    If it misses the opening of the stream, it holds about 13 frames back until it has learnt enough.
    """

    link: PhaseLink
    input = Input(SOLITONS)
    layouts = Input(LAYOUTS)
    output = Output(POINTS)
    beliefs = Output(BELIEFS, optional=True)

    def prepare(self) -> None:
        lattice.posterior(np.zeros(1), np.ones(1), 0.0, np.zeros(0))

    def start(self) -> None:
        super().start()
        self._learner, self._misdesigned = Learner(self.link), False
        self._layout: np.void | None = None

    def frame_lengths(self) -> tuple[int, int]:
        return (0, 1) if self._layout is None else (int(self._layout["pulses"]), 0)

    def work(self, pulses: NDArray[np.void], layouts: NDArray[np.void]) -> Estimates | None:
        layout, self._layout = self._layout, None
        if layout is None and layouts["pulses"][0]:
            self._layout = layouts[0]
            return None
        read = self._learner.push(None if layout is None else measure(pulses, layout, self.link))
        self._checked("its preambles do not fit what was learnt" if self._learner.surprised else None)
        return self._joined(read)

    def flush(self) -> Estimates | None:
        return self._joined(self._learner.flush())

    def _joined(self, frames: list[Read]) -> Estimates | None:
        if not frames:
            return None
        points, beliefs = zip(*map(self._estimates, frames), strict=True)
        return np.concatenate(points), np.concatenate(beliefs)

    def _estimates(self, read: Read) -> Estimates:
        link, grid = self.link, self.link.constellation
        if read is None:
            return np.zeros(link.points_per_frame, np.complex64), np.zeros(
                link.points_per_frame, BELIEFS.dtype
            )
        points, beliefs = points_and_beliefs(link, *read)
        sigmas = np.sqrt(np.mean(read[1].sigmas ** 2, axis=1))
        stretch = float(read[1].slopes[EDGE] * link.edge_step / link.frame_samples)
        self._learned = {
            "clock_offset_ppm": stretch * 1e6,
            "edge_error_ps": float(sigmas[EDGE] * link.edge_step / link.sample_rate_hz * 1e12),
            "phase_error_rad": float(sigmas[STEP] * math.tau / grid.phases),
        }
        self._panels = (
            previews.scatter("Levels and phases", points)
            | previews.histogram("Levels", (1 / np.abs(points) - grid.slots[0]) / grid.level_step, "Level")
            | previews.histogram("Phases", np.degrees(np.angle(points)), "Step to the next pulse (degrees)")
        )
        if abs(stretch) > _MOST_CLOCK_ERROR and not self._misdesigned:
            self._misdesigned = True
            warnings.warn(
                "a frame does not last as long as designed. Either samples were lost, the sample rate is "
                "wrong, or the transmitter had another design: distance_km, amplifier, code_rate and the "
                "link's other settings must be the same at both ends",
                SettingWarning,
                stacklevel=2,
            )
        return points, beliefs
