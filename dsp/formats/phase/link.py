"""The link with data on the phases: all that transmitter and receiver agree on."""

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...fiber import Fiber
from ...frames.shaping import composition
from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from . import design, mapping, preambles
from .constellation import MOST_RANGE, Constellation, Floats
from .forecast import Channel, correctable_share

_MOST = {"order": 64, "phases": 128}
# In phase, pulses that are any closer have hardly a dip between them even as they are launched.
_MOST_DELTA = 0.05
_LOWER_CODE_RATES = ("5/6", "3/4")


class PhaseLink(Link):
    """Levels, phases, spacing and band of a soliton train with data on its phases.

    What is not set is chosen for the highest rate that the nominal fiber carries with a margin.
    """

    order: int | None = None
    """Number of levels: a power of two from 2 to 64. None of them is empty."""
    phases: int | None = None
    """Number of steps from one pulse's phase to the next: a power of two from 2 to 128."""
    delta: float | None = Field(default=None, ge=1e-9, lt=1)
    """Share of a pulse's energy that lies outside its slot. The larger, the denser the train."""
    level_step: float | None = Field(default=None, ge=0.002, le=MOST_RANGE)
    """From one level's slot to the next, as a share of the most likely slot."""
    level_spread: float | None = Field(default=None, ge=0.05, le=100)
    """Width of the levels' distribution, as a share of the most likely slot."""
    bandwidth_ghz: float = Field(default=3.45, ge=0.01, le=1000)
    """The two-sided band with 99% of the power, which sets the pulses' width."""
    band_hz: float | None = Field(default=None, ge=1e7, le=1e12)
    """The widest band that an automatic design may fill; if absent, the grid's spacing or the default."""
    oversampling: float = Field(default=5.5, ge=3, le=64)
    """The sample rate over that band."""
    design_distance_km: float | None = Field(default=None, ge=0, le=100_000)
    """Design for this distance, in place of `distance_km`."""
    osnr_db: float | None = None
    """That to which noise is loaded. If it is set and there is no fiber, the design is the default link's."""
    design_amplifier: Amplifier | None = None
    """Design for this amplifier, in place of `amplifier`."""
    design_linewidth_hz: float = Field(default=100e3, ge=0, le=1e9)
    """Design for two lasers of this linewidth, whatever the flowgraph has."""
    linewidth_hz: float | None = None
    """Of the simulated lasers. An automatic design is for them, unless `design_linewidth_hz` is set."""
    margin: float = Field(default=0.3, ge=-0.5, le=10)
    """Design as if the fiber were longer, and the linewidth wider, by this share."""

    most_polarisations: ClassVar[int] = 2
    """The train is launched on the first."""
    frames_per_cycle: ClassVar[int] = preambles.COUNT

    @field_validator("order", "phases")
    @classmethod
    def _power_of_two(cls, count: int | None, info: ValidationInfo) -> int | None:
        most = _MOST[str(info.field_name)]
        if count is not None and (not 2 <= count <= most or count & (count - 1)):
            raise ValueError(f"{info.field_name} must be a power of two from 2 to {most}, not {count}")
        return count

    @model_validator(mode="after")
    def _can_work(self) -> Self:
        if self.delta is not None and self.delta > _MOST_DELTA:
            raise ValueError(
                f"with delta = {self.delta:g}, the field hardly dips between neighbours in phase: "
                f"set it to {_MOST_DELTA} or less"
            )
        if (span := ((self.order or 2) - 1) * (self.level_step or 0)) > MOST_RANGE:
            raise ValueError(
                f"the levels span {span:.3g} of a slot, and beyond {MOST_RANGE} the weakest pulses are lost "
                "beside the strongest: lower level_step or order"
            )
        if self.design == "auto":
            if self._is_open("design_linewidth_hz"):
                self._adopt({"design_linewidth_hz": self.linewidth_hz or 0.0})
            self._adopt(self._choice)
        elif self.band_hz:
            raise ValueError("band_hz is for design=auto; in a fixed design bandwidth_ghz sets the band")
        _ = self.layout
        return self

    # Design

    @property
    def channel(self) -> Channel:
        """The nominal fiber, between the lasers of the design."""
        return self._channel(self.fiber, self.bandwidth_ghz)

    @property
    def correctable_share(self) -> float:
        return correctable_share(
            self.code.n // self.codewords_per_frame, self.code.k // self.codewords_per_frame
        )

    @cached_property
    def constellation(self) -> Constellation:
        return self._choose(self.bandwidth_ghz, self.code.k).points

    @property
    def chosen(self) -> dict[str, object]:
        """The settings that a design decides on, as they stand."""
        return {**self.constellation.settings(), "bandwidth_ghz": self.bandwidth_ghz}

    @cached_property
    def _choice(self) -> dict[str, object]:
        """The band, and then the code for it. Made once, since validators run again in each block."""
        chosen: dict[str, object] = {}
        band_ghz, n, k = self.bandwidth_ghz, self.code.n, self.code.k
        if self._is_open("bandwidth_ghz"):
            most_ghz = (self._most_band_hz(self.band_hz) or band_ghz * 1e9) / 1e9
            band_ghz = design.best_band_ghz(most_ghz, lambda each: self._choose(each, k))
            chosen["bandwidth_ghz"] = band_ghz
        if self._is_open("code_rate"):
            rates = {self.code_rate: self._choose(band_ghz, k).rate}
            # A lower rate may leave no room for the labels of a given order.
            with suppress(ValueError):
                for name in _LOWER_CODE_RATES:
                    rates[name] = self._choose(band_ghz, round(n * Fraction(name))).rate
            chosen["code_rate"] = max(rates, key=rates.__getitem__)
        return chosen

    def _choose(self, band_ghz: float, k: int) -> design.Choice:
        length_km = self.distance_km if self.design_distance_km is None else self.design_distance_km
        if self.osnr_db is not None and not self.distance_km and self.design_distance_km is None:
            # A curve against OSNR needs one design, and the one for no noise at all is of no use.
            length_km = type(self).model_fields["distance_km"].default
        update = {"length_km": length_km, "amplifier": self.design_amplifier or self.amplifier}
        worse = self._channel(self.fiber.model_copy(update=update), band_ghz).worse(1 + self.margin)
        widths = None if self.delta is None else math.log(2 / self.delta - 1)
        given = design.Given(self.order, self.phases, widths, self.level_step, self.level_spread)
        share = correctable_share(self.code.n // self.codewords_per_frame, k // self.codewords_per_frame)
        return design.choose(worse, self.code.n, k, share, given)

    def _channel(self, fiber: Fiber, band_ghz: float) -> Channel:
        scale = Scale(fiber, 1e-9 / band_ghz, self.polarisations)
        return Channel.of(scale, self.design_linewidth_hz, self.channels, self.spacing_hz)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """How often each level occurs in every frame."""
        return composition(self.constellation.pmf, self.points_per_frame)

    @cached_property
    def shaping(self) -> mapping.EdgeShaping:
        return mapping.EdgeShaping(self.counts, self.code.k)

    @cached_property
    def preambles(self) -> preambles.Preambles:
        return preambles.preambles(self.constellation.pmf)

    @property
    def points_per_frame(self) -> int:
        """The pulses that carry a codeword."""
        return mapping.pulses_for(self.code.n, self.constellation.level_bits + self.constellation.phase_bits)

    # Time, in samples unless a name says otherwise

    @property
    def sample_rate_hz(self) -> float:
        return self.oversampling * self.bandwidth_ghz * 1e9

    @property
    def width(self) -> float:
        """The width 1/a of the most likely pulse."""
        return self.constellation.band * self.oversampling

    @property
    def slot(self) -> float:
        """The most likely slot."""
        return self.constellation.slot_widths * self.width

    @property
    def edge_step(self) -> float:
        """How much longer a level's slot is than the one before."""
        return self.slot * self.constellation.level_step

    @cached_property
    def slots(self) -> Floats:
        return self.slot * self.constellation.slots

    @cached_property
    def amplitudes(self) -> Floats:
        """Each level's a, in a·sech(a·t)."""
        return self.constellation.slot_widths / self.slots

    @cached_property
    def mean_counts(self) -> Floats:
        """How often each level occurs in a frame and its preamble, on average."""
        known = np.bincount(self.preambles.levels.ravel(), minlength=len(self.counts))
        return self.counts + known / preambles.COUNT

    @property
    def frame_samples(self) -> float:
        return float(self.mean_counts @ self.slots)

    @property
    def frame_duration_s(self) -> float:
        return self.frame_samples / self.sample_rate_hz

    # Power

    @cached_property
    def scale(self) -> Scale:
        """The units in which a sample lasts 1."""
        return Scale(self.fiber, 1 / self.sample_rate_hz, self.polarisations)

    @property
    def mean_power(self) -> float:
        """Of the normalised train. A pulse has the energy 2a, and random phases cancel what they share."""
        return float(2 * self.mean_counts @ self.amplitudes) / self.frame_samples

    @property
    def soliton_power_w(self) -> float:
        """The mean launch power at which the pulses are solitons."""
        return self.mean_power * self.scale.field_unit_sqrt_w**2

    @property
    def field_unit_sqrt_w(self) -> float:
        """The launched field for a normalised field of 1."""
        return math.sqrt((self.launch_power_w or self.soliton_power_w) / self.mean_power)

    @property
    def launch_peak_power_w(self) -> float:
        return float(self.amplitudes[0] * self.field_unit_sqrt_w) ** 2
