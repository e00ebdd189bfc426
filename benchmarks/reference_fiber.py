"""A fiber that is computed more finely than the usual one, but adds the very same noise.

Two runs with different noise differ by chance, and it takes thousands of frames to see a percent through
that. The usual fiber's noise follows from its seed, so it can be drawn again here.
"""

from typing import Literal

import numpy as np
from scipy import fft

from solitonflow.blocks.streams import FIELD
from solitonflow.dsp import fiber, resampling
from solitonflow.dsp.fiber import steps
from solitonflow.dsp.kernels import noise
from solitonflow.dsp.parts import Link
from solitonflow.runtime import Block, Input, Output

PIECE_SAMPLES = 4096


class SameNoise:
    """One stage's noise at `factor` times the usual rate: the usual samples, and new ones outside their band.

    Each piece goes through a unitary map, so the result is exactly white whatever the response's phase.
    """

    def __init__(self, keys, response, factor, power_w):
        self._keys, self._response, self._factor = keys, response.astype(np.complex64), factor
        self._size_sqrt_w = np.float32(power_w**0.5)
        self._position, self._held = 0, np.zeros(0, np.complex64)

    def take(self, count):
        if (pieces := -((len(self._held) - count) // (self._factor * PIECE_SAMPLES))) > 0:
            self._held = np.concatenate([self._held, self._draw(pieces)])
        taken, self._held = self._held[:count], self._held[count:].copy()
        return taken

    def _draw(self, pieces):
        start, count, more = self._position, pieces * PIECE_SAMPLES, self._factor - 1
        self._position += count
        usual = noise.samples(self._keys[0], start, count).reshape(pieces, -1)
        low, high = np.split(fft.fft(usual, norm="ortho") * self._response, 2, axis=1)
        outside = noise.samples(self._keys[1], more * start, more * count).reshape(pieces, -1)
        return fft.ifft(np.hstack([low, outside, high]), norm="ortho").ravel() * self._size_sqrt_w


class ReferenceFiber(Block):
    """Noiseless sections of the link's fiber, and between them its noise with `noise_at_every_step`."""

    link: Link
    usual_rate_hz: float
    usual_peak_power_w: float
    """With the rate, this gives the steps that the usual fiber takes."""
    samples_factor: int = 1
    """Of the rate within the fiber over the usual one. A slower input is resampled, and the output too."""
    steps_factor: int = 1
    precision: Literal["single", "double"] = "single"
    delay_samples: float
    """By how many usual samples the input lags behind that of the usual fiber."""
    input = Input(FIELD)
    output = Output(FIELD)

    def start(self):
        medium = self.link.fiber.model_copy(update={"noise_at_every_step": True})
        rate_hz = self.samples_factor * self.usual_rate_hz
        stages = steps.plan(medium, self.usual_rate_hz, self.usual_peak_power_w)
        keys = noise.keys(self.seed, 2 * len(stages)).reshape(2, -1)
        longest_km = medium.span_km if medium.amplifier == "edfa" else medium.length_km / (len(stages) - 1)
        cycles = fft.fftfreq(PIECE_SAMPLES)
        self._up = resampling.Resampler(self.input_rate_hz, rate_hz)
        self._down = resampling.Resampler(rate_hz, self.input_rate_hz)
        self._sections, reached_km, last = [], 0.0, 0
        for stage in np.flatnonzero(stages.noise_w_per_hz).tolist():
            length_km = min(longest_km, medium.length_km - reached_km) if stage else 0.0
            step_km = length_km / (self.steps_factor * (stage - last)) if stage else None
            reached_km, last = reached_km + length_km, stage
            # The usual fiber adds this noise at its last Kerr phase, which is short of the section's end.
            short_s2 = reached_km * medium.beta2_ps2_per_km * 1e-24 - stages.dispersion_s2[:stage].sum()
            response = steps.dispersion_response(short_s2, cycles * self.usual_rate_hz)
            response *= np.exp(-2j * np.pi * cycles * self.delay_samples)
            power_w = stages.noise_w_per_hz[stage] * rate_hz
            added = SameNoise(keys[:, stage], response, self.samples_factor, power_w)
            self._sections.append((self._quiet_section(rate_hz, length_km, step_km), added))

    def work(self, field):
        return self._through(self._up.push(field), end=False)

    def flush(self):
        return np.concatenate([self._through(self._up.flush(), end=True), self._down.flush()])

    def _quiet_section(self, rate_hz, length_km, step_km):
        changes = {"length_km": length_km, "step_km": step_km, "noise": False, "precision": self.precision}
        stream = fiber.Stream(rate_hz, self.link.fiber.model_copy(update=changes))
        stream._watch.is_on = False  # it would take the noise for a signal that fills the band
        return stream

    def _through(self, field, end):
        for stream, added in self._sections:
            field = np.concatenate([stream.push(field), stream.flush()]) if end else stream.push(field)
            field += added.take(len(field))
        return self._down.push(field.astype(np.complex64))
