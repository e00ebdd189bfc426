"""The QAM link's field into LLRs."""

import math
import warnings
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.qam.link import QamLink
from ....dsp.formats.qam.receiver import Received, Receiver, load_kernels
from ....runtime import Block, Input, Output, SettingWarning
from ... import previews
from ...streams import FIELD, LLRS, POINTS

Frames = tuple[NDArray[np.float32], NDArray[np.complex64]] | None


class QamReceiver(Block):
    """A coherent receiver: dispersion compensation or back-propagation, timing, an equaliser and the carrier.

    It finds the gain, the delay, the frequency offset, the dispersion and the noise from the waveform.
    """

    link: QamLink
    input = Input(FIELD)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def check(self) -> None:
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but the link expects "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        load_kernels(self.link)

    def start(self) -> None:
        self._receiver = Receiver(self.link)
        self._latest: Received | None = None

    def work(self, field: NDArray[np.complex64]) -> Frames:
        return self._joined(self._receiver.push(field))

    def flush(self) -> Frames:
        frames = self._joined(self._receiver.flush())
        if self._receiver.foreign_frames and not self._latest:
            warnings.warn(
                "preambles arrived, but not this link's pilots: give both ends the same distance_km, "
                "amplifier, code_rate and other settings, or the same order and entropy_bits",
                SettingWarning,
                stacklevel=2,
            )
        return frames

    def report(self) -> dict[str, float | bool]:
        """What the last frame showed."""
        lock, latest, rate_hz = self._receiver.lock, self._latest, self.link.symbol_rate_hz
        if not (lock and latest):
            return {}
        return {
            "snr_db": -10 * math.log10(latest.noise_variance),
            "frequency_offset_hz": lock.frequency * rate_hz,
            "joint_linewidth_hz": latest.step_variance * rate_hz / math.tau,
            "dispersion_ps2": lock.dispersion / (math.tau * (rate_hz * 1e-12) ** 2),
            "clock_offset_ppm": lock.stretch * 1e6,
            "conjugated": lock.conjugated,
        }

    def preview(self) -> previews.Panel:
        return previews.scatter("Constellation", self._latest.points) if self._latest else {}

    def _joined(self, received: Iterable[Received]) -> Frames:
        if not (frames := list(received)):
            return None
        self._latest = next((frame for frame in reversed(frames) if frame.noise_variance), self._latest)
        return np.concatenate([f.llrs for f in frames]), np.concatenate([f.points for f in frames])
