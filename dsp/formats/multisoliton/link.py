"""What both ends of a multi-soliton link agree on."""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from .alphabet import Alphabet, Floats
from .burst import Burst, Extent, staggered
from .frame import Frame
from .lists import as_eigenvalues, as_list

Eigenvalues = Annotated[tuple[tuple[float, float], ...], BeforeValidator(as_eigenvalues)]
BitCounts = Annotated[tuple[Annotated[int, Field(ge=0, le=7)], ...], BeforeValidator(as_list)]
Positions = Annotated[tuple[float, ...], BeforeValidator(as_list)]

MOST_EIGENVALUES = 16
MOST_BURST_SAMPLES = 4096
_SEVEN = ((-0.6, 0.45), (-0.4, 0.3), (-0.2, 0.45), (0.0, 0.3), (0.2, 0.45), (0.4, 0.3), (0.6, 0.45))


class MultiSolitonLink(Link):
    """Bursts of several solitons, with data on the magnitude and the phase of each one's b.

    >>> link = MultiSolitonLink()
    >>> link.burst_samples, link.sample_rate_hz, round(link.net_bit_rate / 1e9, 1)
    (120, 80000000000.0, 28.4)
    """

    distance_km: float = Field(default=1440, ge=0, le=100_000)
    """Length of the fiber. The transmitter undoes half of it."""
    amplifier: Amplifier = "edfa"
    """Ideal distributed gain, or an EDFA after each span."""
    noise_figure_db: float = 3
    """Of each EDFA."""
    span_km: float = 72
    """Distance between EDFAs."""
    beta2_ps2_per_km: float = -5.75
    """Dispersion; solitons need it negative."""
    gamma_per_w_km: float = Field(default=1.6, ge=0)
    """Kerr coefficient."""
    eigenvalues: Eigenvalues = _SEVEN
    """Up to 16, written like `0.3i, 0.2+0.45i`, or as pairs of real and imaginary part."""
    positions: Positions | None = None
    """Each soliton's time within its burst at mid-fiber, in time units; if absent, they are staggered."""
    phase_bits: BitCounts = (4,)
    """Bits on the phase of b: one number for all eigenvalues, or one for each."""
    magnitude_bits: BitCounts = (3,)
    """Bits on the magnitude of b, likewise."""
    magnitude_span: float = Field(default=1.8, gt=0, le=20)
    """From the lowest level of ln|b| to the highest."""
    time_unit_ps: float = Field(default=45.473, ge=0.01, le=1e6)
    """T₀. The bandwidth goes as its inverse, and the power as its inverse square."""
    burst_ns: float | None = Field(default=None, gt=0, le=1e6)
    """From one burst to the next; if absent, what the eigenvalues need."""
    samples_per_burst: int | None = Field(default=None, ge=8, le=MOST_BURST_SAMPLES)
    """If absent, what the eigenvalues need."""
    pilot_spacing: int = Field(default=48, ge=1, le=1000)
    """Bursts of data between two known ones."""

    @model_validator(mode="after")
    def _bursts_exist(self) -> Self:
        count = len(self.eigenvalues)
        if not 1 <= count <= MOST_EIGENVALUES:
            raise ValueError(f"give from 1 to {MOST_EIGENVALUES} eigenvalues, not {count}")
        for name in ("phase_bits", "magnitude_bits", "positions"):
            values = getattr(self, name)
            if values is not None and len(values) != count and (len(values) != 1 or name == "positions"):
                raise ValueError(f"{name} has {len(values)} entries, but there are {count} eigenvalues")
        if not self.alphabet.bits:
            raise ValueError("phase_bits and magnitude_bits are all 0, so a burst carries nothing")
        _ = self.scale
        return self

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, self.time_unit_ps * 1e-12)

    @cached_property
    def alphabet(self) -> Alphabet:
        count = len(self.eigenvalues)
        magnitudes, phases = (bits * (count // len(bits)) for bits in (self.magnitude_bits, self.phase_bits))
        return Alphabet(magnitudes, phases, self.magnitude_span)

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
        loss = self.fiber.attenuation_per_km * self.span_km
        if self.amplifier != "edfa" or loss < 1e-4:
            return 0.0
        centre = 1 / loss + math.exp(-loss) / math.expm1(-loss)
        return (1 - 2 * centre) * self.span_km / self.scale.length_unit_km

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
