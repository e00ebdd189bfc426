"""Bursts of several solitons into LLRs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.multisoliton import equaliser
from ....dsp.formats.multisoliton.link import MultiSolitonLink
from ....dsp.formats.multisoliton.sync import Found, Synchroniser
from ....dsp.formats.multisoliton.transmitter import Transmitter
from ....dsp.formats.multisoliton.walk import likeliest_walk
from ....runtime import Block, Input, Output, tunable
from ... import previews
from ...streams import FIELD, LLRS, POINTS

Frames = tuple[NDArray[np.float32], NDArray[np.complex64]]


class MultiSolitonReceiver(Block):
    """Find each frame, measure its bursts' eigenvalues and b, and give the LLRs and the estimates of b.

    It learns gain, timing, clock, frequency, phase and the fiber's effect from each frame alone, and uses
    nothing of the link's fiber. Each frame's time that passes without a preamble gives zeros.
    """

    link: MultiSolitonLink
    use_eigenvalues: bool = tunable(True)
    """Correct each b by the errors of the eigenvalues. Turn it off to see what that gains."""
    input = Input(FIELD)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def check(self) -> None:
        expected_hz = self.link.sample_rate_hz
        if self.input_rate_hz and not math.isclose(self.input_rate_hz, expected_hz, rel_tol=1e-4):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{expected_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        trial = Transmitter(self.link).push(np.tile(self.link.frame.pilots, (4, 1)))
        list(Synchroniser(self.link).push(trial))
        likeliest_walk(np.zeros((2, 4)), 1.0)

    def start(self) -> None:
        self._synchroniser = Synchroniser(self.link)
        self._latest: dict[str, Any] = {}
        self._shown: previews.Panel = {}
        self.restart_counts()

    def work(self, field: NDArray[np.complex64]) -> Frames | None:
        return self._receive(self._synchroniser.push(field))

    def flush(self) -> Frames | None:
        return self._receive(self._synchroniser.flush())

    def report(self) -> dict[str, object]:
        """The counts, and what was learned from the latest frame."""
        return {"frames_found": self._found, "frames_missed": self._missed} | self._latest

    def preview(self) -> previews.Panel:
        return getattr(self, "_shown", {})

    def restart_counts(self) -> None:
        self._found = self._missed = 0

    def _receive(self, frames: Iterable[Found | None]) -> Frames | None:
        results = [self._lost() if frame is None else self._detect(frame) for frame in frames]
        if not results:
            return None
        return np.concatenate([llrs for llrs, _ in results]), np.concatenate(
            [points for _, points in results]
        )

    def _lost(self) -> Frames:
        self._missed += 1
        return np.zeros(self.link.code.n, np.float32), np.zeros(self.link.points_per_frame, np.complex64)

    def _detect(self, found: Found) -> Frames:
        frame = self.link.frame
        rows, variances = equaliser.equalise(found.spectra, frame, self.use_eigenvalues)
        points = frame.points(rows)
        magnitudes, phases = np.sqrt(np.median(variances, axis=0)).reshape(2, -1).round(4).tolist()
        self._found += 1
        self._latest = found.channel._asdict() | {
            "conjugated": found.conjugated,
            "magnitude_errors": magnitudes,
            "phase_errors_rad": phases,
        }
        self._shown = previews.scatter(
            "Nonlinear spectrum: eigenvalues", found.spectra.eigenvalues, "Re λ", "Im λ"
        ) | previews.scatter("Nonlinear spectrum: b, equalised", points, "Re b", "Im b")
        return frame.llrs(rows, variances), points
