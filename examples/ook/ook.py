"""On-off keying as a format of one's own: a design, a modulator and a receiver. Run it with ook.toml."""

import numpy as np
from numpy.typing import NDArray

from solitonflow.blocks import BITS, FIELD, LLRS, previews
from solitonflow.dsp.link import Link
from solitonflow.runtime import Block, Input, Output

SAMPLES_PER_BIT = 8
PULSE = (np.sin(np.pi * (np.arange(SAMPLES_PER_BIT) + 0.5) / SAMPLES_PER_BIT) ** 2).astype(np.float32)


class OokLink(Link):
    """What both ends agree on. The code, the frame layout and the fiber come with `Link`."""

    symbol_rate_hz: float = 1e9
    """Code bits per second."""
    launch_power_dbm: float | None = -20

    @property
    def sample_rate_hz(self) -> float:
        return SAMPLES_PER_BIT * self.symbol_rate_hz

    @property
    def frame_duration_s(self) -> float:
        return self.code.n / self.symbol_rate_hz


class OokModulator(Block):
    """A smooth pulse for each one, and darkness for each zero."""

    link: OokLink
    input = Input(BITS)
    output = Output(FIELD)

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz

    def work(self, bits: NDArray[np.uint8]) -> NDArray[np.complex64]:
        # Half of the bits are ones.
        amplitude = np.sqrt((self.link.launch_power_w or 1e-5) / np.mean(PULSE**2 / 2))
        return np.outer(bits, amplitude * PULSE).astype(np.complex64).ravel()


class OokReceiver(Block):
    """A matched filter and an envelope detector. It has no preamble, so the field must begin with a frame."""

    link: OokLink
    input = Input(FIELD)
    output = Output(LLRS)

    def start(self) -> None:
        self._envelopes: NDArray[np.float32] = np.zeros(0, np.float32)

    def frame_lengths(self) -> tuple[int]:
        return (self.link.code.n * SAMPLES_PER_BIT,)

    def work(self, field: NDArray[np.complex64]) -> NDArray[np.float32]:
        self._envelopes = envelopes = np.abs(field.reshape(-1, SAMPLES_PER_BIT) @ PULSE)
        # The receiver learns both levels and the noise from this frame, so any gain will do.
        on = envelopes > envelopes.mean()
        if on.all() or not on.any():
            return np.zeros(len(envelopes), np.float32)  # LLRs of zero mark a lost frame
        low, high = envelopes[~on].mean(), envelopes[on].mean()
        variance = np.mean((envelopes - np.where(on, high, low)) ** 2) + (1e-3 * high) ** 2
        llrs = ((envelopes - high) ** 2 - (envelopes - low) ** 2) / (2 * variance)
        return np.asarray(llrs, np.float32)

    def preview(self) -> previews.Panel:
        return previews.histogram("Envelope", 1e3 * self._envelopes, "Matched filter's output (√µW)")
