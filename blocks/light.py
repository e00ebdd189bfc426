"""What a field says of itself: where it lies in the spectrum, and how much of it is noise.

The first is among the stream's facts. The second travels in tags, each on the last sample of the stretch
that it describes. The runtime carries those through any block. Whoever reads one measures the stretch's power
again, and so learns of the gain or loss on the way.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from functools import reduce
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from ..dsp.fiber.model import LIGHT_SPEED_M_PER_S
from ..dsp.measures.power import PowerMeter
from ..runtime import Block, Tag
from .streams import CENTRE_FREQUENCY, LIGHT_TAG, NOISE_TAG

Samples = NDArray[np.complex64]

_FIRST_STRETCH = 1 << 12
_LONGEST_STRETCH = 1 << 15
# A recording from a software radio has a centre frequency too.
_LOWEST_OPTICAL_HZ = 3e12


def wavelength_nm(block: Block, port: str = "input") -> float | None:
    """That of the input's centre, if the stream knows it."""
    centre_hz: float = block.facts_at(port).get(CENTRE_FREQUENCY, 0)
    return 1e9 * LIGHT_SPEED_M_PER_S / centre_hz if centre_hz >= _LOWEST_OPTICAL_HZ else None


class Light(NamedTuple):
    """Means over a stretch of a field. Powers are those of all its polarisations together."""

    power_w: float
    signal_w: float
    """Of the channel that is measured."""
    noise_w: float = 0.0
    noise_w_per_hz: float = 0.0
    """At that channel, in each polarisation."""

    def times(self, gain: float) -> "Light":
        return Light(*(gain * value for value in self))

    def with_noise(self, density_w_per_hz: float, band_hz: float) -> "Light":
        added_w = density_w_per_hz * band_hz
        return Light(
            self.power_w + added_w,
            self.signal_w,
            self.noise_w + added_w,
            self.noise_w_per_hz + density_w_per_hz,
        )

    def with_noise_in_signal(self, density_w_per_hz: float, band_hz: float) -> "Light":
        """The same light, of whose signal so much turns out to be noise."""
        noise_w = density_w_per_hz * band_hz
        # What is left of a dark stretch is only the scatter of the noise's power.
        signal_w = self.signal_w - noise_w if self.signal_w > 1.1 * noise_w else 0.0
        return self.with_noise(density_w_per_hz, band_hz)._replace(power_w=self.power_w, signal_w=signal_w)


class Stretch(NamedTuple):
    start: int
    end: int
    light: Light

    def followed_by(self, other: "Stretch") -> "Stretch":
        """The two as one."""
        share = (other.end - other.start) / (other.end - self.start)
        means = (a + share * (b - a) for a, b in zip(self.light, other.light, strict=True))
        return Stretch(self.start, other.end, Light(*means))


def white_band_hz(block: Block, port: str = "input") -> float:
    """The power of white noise at an input, over its density in each polarisation."""
    return (block.port_rate_hz(port) or 0.0) * block.columns_at(port)


class Reader:
    """Finds the light in each stretch of an input. A field that says nothing is all signal."""

    def __init__(self, block: Block, port: str = "input") -> None:
        self._block, self._port, self._band_hz = block, port, white_band_hz(block, port)
        self._meter, self._start, self._taken = PowerMeter(), 0, 0
        self._described = False
        self._noise_w_per_hz = 0.0

    def read(self, field: Samples) -> list[Stretch]:
        """The stretches that end in this chunk, which is the one that the block is working on."""
        first, stretches = self._taken, []
        self._taken += len(field)
        for end, said in self._ends(self._block.tags[self._port]):
            self._meter.push(field[max(0, self._start - first) : end - first])
            stretches.append(Stretch(self._start, end, self._arrived(said, self._meter.take_mean_w())))
            self._start = end
        self._meter.push(field[max(0, self._start - first) :])
        return stretches

    def _ends(self, tags: Sequence[Tag]) -> Iterable[tuple[int, Light | None]]:
        for tag in tags:
            if tag.key == NOISE_TAG:
                self._noise_w_per_hz = cast(float, tag.value)
            elif tag.key == LIGHT_TAG and self._start <= tag.offset < self._taken:
                self._described = True
                said = cast(dict[str, float], tag.value)
                yield tag.offset + 1, Light(*(said[name] for name in Light._fields))
        # The first stretch is a single sample, so that the next block knows at once that tags will come.
        while not self._described and (end := _next_end(self._start)) <= self._taken:
            yield end, None

    def _arrived(self, said: Light | None, power_w: float) -> Light:
        if said is None:
            return Light(power_w, power_w).with_noise_in_signal(self._noise_w_per_hz, self._band_hz)
        # A lower sample rate has no room for all of the noise.
        lost_w = max(0.0, said.noise_w - said.noise_w_per_hz * self._band_hz)
        kept = said._replace(power_w=said.power_w - lost_w, noise_w=said.noise_w - lost_w)
        return kept.times(power_w / kept.power_w) if kept.power_w > 0 else kept


def _next_end(start: int) -> int:
    return max(_FIRST_STRETCH, start + min(start, _LONGEST_STRETCH)) if start else 1


class Account:
    """For a block that changes the share of noise: `read` each input chunk, and `write` each output chunk."""

    def __init__(self, block: Block) -> None:
        self._block, self._reader = block, Reader(block)
        self._ratio = (block.output_rate_hz() or 1.0) / (block.input_rate_hz or 1.0)
        self._meter, self._given = PowerMeter(), 0
        self._open: deque[Stretch] = deque()

    def read(self, field: Samples) -> None:
        self._open += self._reader.read(field)

    def light_in_next(self, samples: int) -> Light | None:
        """At the input, for the stretches that end within so many more samples of the output."""
        stretches = [each for each in self._open if self._last_of(each) < self._given + samples]
        return reduce(Stretch.followed_by, stretches).light if stretches else None

    def write(self, output: NDArray[Any], change: Callable[[Light], Light]) -> Samples:
        """Tag the output, and return it. `change` gets the input's light, but with the output's power."""
        first, at = self._given, 0
        self._given += len(output)
        while self._open and (last := self._last_of(self._open[0])) < self._given:
            light = self._open.popleft().light
            if last - first >= at:
                self._meter.push(output[at : last + 1 - first])
                at, power_w = last + 1 - first, self._meter.take_mean_w()
                said = change(light._replace(power_w=power_w))._replace(power_w=power_w)
                self._block.add_tag(LIGHT_TAG, said._asdict(), last)
        self._meter.push(output[at:])
        return output

    def _last_of(self, stretch: Stretch) -> int:
        return math.ceil((stretch.end - 1) * self._ratio)
