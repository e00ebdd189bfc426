"""Solitons with data on their levels and phases into LLRs."""

import math
import warnings

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.phase.frame import EDGE, STEP
from ....dsp.formats.phase.link import PhaseLink
from ....dsp.formats.phase.modulator import Field
from ....dsp.formats.phase.receiver import Received, Receiver, load_kernels
from ....runtime import Block, Input, Output, SettingWarning
from ... import previews
from ...streams import FIELD, LLRS, POINTS

_Frames = tuple[NDArray[np.float32], Field] | None


class PhaseReceiver(Block):
    """Find the frames of `phase_modulator`, and read each pulse's level and phase step.

    It learns the gain, the delay, the frequency offset and the fiber's effect from the waveform. If it misses
    the opening of the stream, it holds about 13 frames back until it has learnt enough to read them.
    """

    link: PhaseLink
    input = Input(FIELD)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def check(self) -> None:
        rate_hz = self.input_rate_hz
        if rate_hz and not math.isclose(rate_hz, self.link.sample_rate_hz, rel_tol=1e-4):
            raise ValueError(
                f"the field has {rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        load_kernels(self.link)

    def start(self) -> None:
        self._receiver = Receiver(self.link)
        self._warned = False
        self._shown: Field = np.zeros(0, np.complex64)

    def work(self, field: Field) -> _Frames:
        return self._joined(self._receiver.push(field))

    def flush(self) -> _Frames:
        frames = self._joined(self._receiver.flush())
        if not self._receiver.latest and not self.ended_early:
            _warn("no frame was found. Either the link is beyond its reach")
        return frames

    def report(self) -> dict[str, object]:
        if not self._receiver.latest:
            return {}
        frame, reading = self._receiver.latest
        sigmas = np.sqrt(np.mean(reading.sigmas**2, axis=1))
        level_step_s = self.link.edge_step / self.link.sample_rate_hz
        return {
            "gain": float(frame.gain),
            "frequency_offset_hz": frame.frequency_offset_hz,
            "conjugated": frame.conjugated,
            "edge_error_ps": float(sigmas[EDGE] * level_step_s * 1e12),
            "phase_error_rad": float(sigmas[STEP] * math.tau / self.link.constellation.phases),
        }

    def preview(self) -> previews.Panel:
        points, shown = self.link.constellation, self._shown
        if not len(shown):
            return {}
        levels = (1 / np.abs(shown) - points.slots[0]) / points.level_step
        return (
            previews.scatter("Levels and phases", shown)
            | previews.histogram("Levels", levels, "Level")
            | previews.histogram("Phases", np.degrees(np.angle(shown)), "Step to the next pulse (degrees)")
        )

    def _joined(self, frames: list[Received]) -> _Frames:
        if not frames:
            return None
        if self._receiver.misdesigned and not self._warned:
            self._warned = True
            _warn("the frames do not last as long as designed. Either the sample rate is wrong")
        self._shown = frames[-1].points[frames[-1].points != 0]
        return np.concatenate([f.llrs for f in frames]), np.concatenate([f.points for f in frames])


def _warn(finding: str) -> None:
    warnings.warn(
        f"{finding}, or the transmitter had another design: distance_km, amplifier, code_rate and the "
        "link's other settings must be the same at both ends",
        SettingWarning,
        stacklevel=2,
    )
