"""What both ends of a multi-soliton link agree on."""

import math
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from ...parts import Scale
from . import design
from .alphabet import Alphabet, Floats
from .burst import Burst, Extent, staggered
from .frame import Frame
from .settings import MOST_BURST_SAMPLES, MultiSolitonSettings


class MultiSolitonLink(MultiSolitonSettings):
    """Bursts of several solitons, with data on the magnitude and the phase of each one's b.

    >>> link = MultiSolitonLink()
    >>> link.burst_samples, link.sample_rate_hz, round(link.net_bit_rate / 1e9, 1)
    (120, 80000000000.0, 28.4)
    """

    @model_validator(mode="after")
    def _bursts_exist(self) -> Self:
        _ = self.scale
        if self.design == "auto":
            self._adopt(self._choice)
            del self.__dict__["scale"]
        elif self.band_hz:
            raise ValueError("band_hz is for design=auto; in a fixed design time_unit_ps sets the band")
        if not self.alphabet.bits:
            raise ValueError("phase_bits and magnitude_bits are all 0, so a burst carries nothing")
        return self

    @cached_property
    def _choice(self) -> dict[str, object]:
        """Made once, since validators run again whenever the link is given to a block."""
        return design.choose(self, [name for name in design.SETTINGS if self._is_open(name)])

    @property
    def chosen(self) -> dict[str, object]:
        """The settings that an automatic design decides on, as they stand."""
        names = [name for name in design.SETTINGS if name != "ratio_bits" or self.polarisations == 2]
        return {name: getattr(self, name) for name in names}

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, self.time_unit_ps * 1e-12, self.polarisations)

    @cached_property
    def alphabet(self) -> Alphabet:
        count = len(self.eigenvalues)
        magnitudes, phases, ratios = (
            bits * (count // len(bits)) for bits in (self.magnitude_bits, self.phase_bits, self.ratio_bits)
        )
        ratios = ratios if self.polarisations == 2 else ()
        return Alphabet(magnitudes, phases, self.magnitude_span, ratios, self.ratio_span)

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.alphabet, self.code.n, self.pilot_spacing)

    @cached_property
    def burst(self) -> Burst:
        lam = np.array([complex(*pair) for pair in self.eigenvalues])
        return Burst(
            lam, staggered(lam) if self.positions is None else np.array(self.positions), self.alphabet
        )

    @cached_property
    def extent(self) -> Extent:
        """What the bursts need along this link's own fiber."""
        return self.burst.extent(self.scale.distance)

    @cached_property
    def period_ns(self) -> float:
        """`burst_ns`, or the usual duration rounded up to two digits."""
        return self.burst_ns or rounded_up(self.burst.usual_extent.duration * self.time_unit_ps * 1e-3)

    @property
    def period(self) -> float:
        return self.period_ns * 1e3 / self.time_unit_ps

    @cached_property
    def burst_samples(self) -> int:
        """`samples_per_burst`, or the usual need rounded up to a multiple of 8."""
        samples = self.samples_per_burst or 8 * math.ceil(
            self.burst.usual_extent.sample_rate * self.period / 8
        )
        if samples > MOST_BURST_SAMPLES:
            raise ValueError(
                f"a burst would take {samples} samples, and {MOST_BURST_SAMPLES} is the most: "
                "shorten burst_ns, or bring the eigenvalues closer together"
            )
        return samples

    @property
    def dt(self) -> float:
        return self.period / self.burst_samples

    def times(self, margin_samples: int = 0) -> Floats:
        """Of a burst's samples, with so many more on either side."""
        count = self.burst_samples + 2 * margin_samples
        return (np.arange(count) - (count - 1) / 2) * self.dt

    @property
    def chirp(self) -> float:
        """The Kerr phase per unit of |q|² by which a span's start lags behind the path-average soliton.

        The Kerr effect acts early in a lossy span, at its centre of power, and not at its middle.
        """
        return self.earliness * self.span_km / self.scale.length_unit_km

    @property
    def soliton_power_w(self) -> float:
        """The mean launch power at which the bursts are solitons of this fiber."""
        return self.scale.field_unit_sqrt_w**2 * self.burst.energy / self.period

    @property
    def field_unit_sqrt_w(self) -> float:
        """The launched field for q = 1."""
        return math.sqrt((self.launch_power_w or self.soliton_power_w) * self.period / self.burst.energy)

    @property
    def launch_peak_power_w(self) -> float:
        """Of a typical burst. A step chosen for the rare highest ones would double the cost, to no gain."""
        return self.extent.peak * self.field_unit_sqrt_w**2

    @property
    def sample_rate_hz(self) -> float:
        return self.burst_samples * 1e9 / self.period_ns

    @property
    def frame_duration_s(self) -> float:
        return self.frame.bursts * self.period_ns * 1e-9

    @property
    def points_per_frame(self) -> int:
        return self.frame.data_bursts * len(self.eigenvalues)


def rounded_up(value: float) -> float:
    """To two significant digits.

    >>> rounded_up(1.42)
    1.5
    """
    digits = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits) / 10.0**digits, digits)
