"""What makes the launched field fit a waveform generator."""

import math
import warnings
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from ...dsp.bench import loop
from ...dsp.fiber import units
from ...dsp.parts import Link
from ...runtime import Block, BlockError, Input, Output
from ..streams import BITS, FIELD

_DOUBTFUL_PPM = 100


class FrameRepeater(Block):
    """Pass frames on, and then repeat them until the format is back where it began, and two more.

    From the field of those, `generator_loop` can cut a loop.
    """

    link: Link
    input = Input(BITS)
    output = Output(BITS)

    def start(self) -> None:
        self._chunks = [np.empty(0, np.uint8)]

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.uint8]:
        self._chunks.append(bits)
        return bits

    def flush(self) -> NDArray[np.uint8]:
        bits, each = np.concatenate(self._chunks), self.link.frame_bits
        frames = math.lcm(len(bits) // each, self.link.frames_per_cycle) + loop.EXTRA_FRAMES
        return np.resize(bits, frames * each - len(bits))


class GeneratorLoop(Block):
    """Make of the modulator's whole field a loop with no seam, at a generator's rate, length and range.

    It needs `frame_repeater` upstream. One factor scales all rails, so that they keep their ratio.
    """

    link: Link
    sample_rate_hz: float = Field(gt=0)
    """The generator's."""
    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))
    granularity: int = Field(default=1, ge=1, le=1 << 20)
    """The length is a multiple of this."""
    most_samples: int = Field(default=1 << 26, ge=1, le=1 << 28)
    """What the generator's memory holds, for each rail."""
    full_scale: float | None = Field(default=None, gt=0, le=2**24)
    """The largest value on any rail. By default 1, or with `bits` the largest code."""
    bits: int | None = Field(default=None, ge=2, le=24)
    """Round to the whole numbers of a converter with so many bits, such as ±127 for 8."""
    input = Input(FIELD, any_columns=True)
    output = Output(FIELD, any_columns=True)

    def check(self) -> None:
        if self.bits and not 1 <= self._peak() < 2 ** (self.bits - 1):
            raise ValueError(
                f"with {self.bits} bits, full_scale is a code from 1 to {2 ** (self.bits - 1) - 1}"
            )

    def output_rate_hz(self) -> float:
        return self.sample_rate_hz

    def start(self) -> None:
        self._chunks: list[NDArray[np.complex64]] = []
        self._count = 0
        self._figures: dict[str, object] = {}

    def work(self, field: NDArray[np.complex64]) -> None:
        self._chunks.append(field)
        self._count += len(field)
        if (self._count - 4 * self._frame_samples()) * self._ratio() > self.most_samples:
            raise BlockError(f"one pass takes more than the {self.most_samples:,} samples of most_samples")

    def flush(self) -> NDArray[np.complex64]:
        try:
            period = loop.one_period(np.concatenate(self._chunks), self._frame_samples())
            samples, passes, ppm = loop.fitted(*period, self._ratio(), self.granularity, self.most_samples)
        except ValueError as error:
            raise BlockError(str(error)) from None
        if abs(ppm) > _DOUBTFUL_PPM:
            warnings.warn(
                f"to fit the granularity, the signal's clock is {ppm:.0f} ppm off, which a receiver may not "
                "follow; raise most_samples",
                stacklevel=2,
            )
        rails = samples.view(np.float32)
        largest = float(np.abs(rails).max())
        self._figures = {
            "samples": len(samples),
            "passes": passes,
            "clock_offset_ppm": ppm,
            "scale_per_sqrt_w": self._peak() / largest,
        }
        rails /= np.float32(largest)
        rails *= np.float32(self._peak())
        return np.round(samples) if self.bits else samples

    def report(self) -> Mapping[str, object]:
        return self._figures

    def _peak(self) -> float:
        return self.full_scale or (2 ** (self.bits - 1) - 1 if self.bits else 1)

    def _ratio(self) -> float:
        return self.sample_rate_hz / (self.input_rate_hz or self.link.sample_rate_hz)

    def _frame_samples(self) -> float:
        return self.link.frame_duration_s * self.sample_rate_hz / self._ratio()
