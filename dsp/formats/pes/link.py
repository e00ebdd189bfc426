"""The paper's link: all that transmitter and receiver agree on, derived from a few settings."""

import math
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ... import design
from ...fiber import Fiber
from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from ...parts.settings import any_case
from . import automatic, constellation
from .format import Format, Signs, Tails, shortest_pulse
from .shortcuts import FormatShortcuts

LAMBDA_MAX = design.LAMBDA_MAX
# About 60 dB: stands in for the noise of a fiber that has none.
LEAST_SIGMA2 = 5e-6
_PAPER_BAND_HZ = 3.45e9


class LinkDesign(FormatShortcuts, Link):
    """The paper's link. It hands out its parts: `code`, `layout`, `scale` and `format`.

    Times without a unit are normalised, in `time_unit_s`.
    """

    order: int = 16
    """Number of eigenvalue levels, the empty slot included: a power of two up to 64."""
    custom_levels: list[float] | None = None
    """Your own eigenvalues, rising from 0, in place of evenly spaced ones. Their number sets `order`."""
    custom_pmf: list[float] | None = None
    """Your own probability for each level, in place of the designed distribution."""
    delta: float = Field(default=0.005, ge=1e-9, le=0.5)
    """Share of a pulse's energy that lies outside its slot."""
    shortest_pulse_ns: float = Field(default=0.83, ge=0.001, le=1000)
    """Slot of the largest eigenvalue, and of the empty symbol."""
    samples_per_pulse: int = Field(default=16, ge=4, le=256)
    """Samples in the shortest slot."""
    shaped: bool = True
    """Use the capacity-achieving distribution; if false, all levels are equally likely."""
    spacing: Annotated[Literal["dynamic", "fixed"], BeforeValidator(any_case)] = "dynamic"
    """Each slot as long as its own pulse, or all as long as the longest."""
    pulse_signs: Annotated[Signs, BeforeValidator(any_case)] = "alternating"
    """Successive slots have opposite signs, or equal ones as in the paper, whose tails then add up."""
    pulse_tails: Annotated[Tails, BeforeValidator(any_case)] = "cut"
    """Each pulse ends at its slot's edges, or is sent whole and overlaps its neighbours."""
    filter_width: float = Field(default=1.0, ge=0.25, le=100)
    """Of the detector's low-pass filter, as a multiple of the usual one. It ends at the sampled band."""
    noise_convention: Annotated[Literal["fiber", "paper"], BeforeValidator(any_case)] = "fiber"
    """The design's σ² is what the fiber causes, or twice that, as the paper's formula has it."""
    calibration: Annotated[Literal["adaptive", "nominal"], BeforeValidator(any_case)] = "adaptive"
    """The receiver learns the channel from what arrives, or trusts that it is this link's fiber."""
    back_propagation: bool = False
    """The receiver undoes the fiber before it detects, which a nominal calibration must know."""
    design_distance_km: float | None = Field(default=None, ge=0, le=100_000)
    """Shape for the noise of this distance, in place of `distance_km`."""
    design_amplifier: Amplifier | None = None
    """Shape for the noise of this amplifier, in place of `amplifier`."""
    snr_db: float | None = Field(default=None, ge=-10, le=80)
    """Shape for this SNR, 4 E[λ]/σ², in place of any fiber's noise."""
    band_hz: float | None = Field(default=None, ge=1e6, le=1e12)
    """The widest band that an automatic design may fill; if absent, the grid's spacing or the paper's."""
    design_receiver: str = "paper"
    """An automatic design counts on the pulses' timing if this is "sequence"."""
    margin_db: float = Field(default=1.0, ge=-10, le=40)
    """An automatic design is for errors so much larger than it expects."""

    most_polarisations: ClassVar[int] = 2
    """The train is launched on the first."""

    @field_validator("design_receiver")
    @classmethod
    def _any_case(cls, receiver: str) -> str:
        return receiver.lower()

    @field_validator("order")
    @classmethod
    def _power_of_two(cls, order: int) -> int:
        if order not in constellation.ORDERS:
            raise ValueError(
                f"the order must be a power of two from 2 to {constellation.MAX_ORDER}, not {order}"
            )
        return order

    @model_validator(mode="after")
    def _parts_exist(self) -> Self:
        if self.custom_levels is not None:
            constellation.check_levels(self.custom_levels, "custom_levels")
            self.__dict__["order"] = len(self.custom_levels)
        elif len(self.custom_pmf or ()) in constellation.ORDERS and "order" not in self.model_fields_set:
            self.__dict__["order"] = len(self.custom_pmf or ())
        if self.custom_pmf is not None:
            if not self.shaped:
                raise ValueError("custom_pmf needs a matcher, which a link with shaped = false has not")
            constellation.check_pmf(self.custom_pmf, self.order, "custom_pmf")
        if self.design == "auto":
            self._adopt(self._choice)
        elif self.band_hz:
            raise ValueError("band_hz is for design=auto; in a fixed design shortest_pulse_ns sets the band")
        _ = self.scale
        return self

    @cached_property
    def _choice(self) -> dict[str, object]:
        """Flowgraphs always give the order and the pulse, so each is open while it has its default."""
        keeps_order = self.order != LinkDesign.model_fields["order"].default
        keeps_order |= bool(self.custom_levels or self.custom_pmf)
        keeps_pulse = self.shortest_pulse_ns != LinkDesign.model_fields["shortest_pulse_ns"].default
        slot_widths = math.log(2 / self.delta - 1)
        given = automatic.Conditions(
            self._fiber_to_design_for,
            self.polarisations,
            self.channels,
            self.spacing_hz,
            self.design_receiver == "sequence",
            self.margin_db,
        )
        order, width_s = automatic.choose(
            given,
            [self.order] if keeps_order else constellation.ORDERS,
            self._most_band_hz(self.band_hz) or _PAPER_BAND_HZ,
            self.shortest_pulse_ns * 1e-9 / slot_widths if keeps_pulse else None,
        )
        pulse_ns = float(f"{width_s * slot_widths * 1e9:.3g}")
        return ({} if keeps_order else {"order": order}) | (
            {} if keeps_pulse else {"shortest_pulse_ns": pulse_ns}
        )

    @property
    def _fiber_to_design_for(self) -> Fiber:
        length_km = self.distance_km if self.design_distance_km is None else self.design_distance_km
        amplifier = self.design_amplifier or self.amplifier
        return self.fiber.model_copy(update={"length_km": length_km, "amplifier": amplifier})

    # The format

    @property
    def format(self) -> Format:
        return self._format

    @cached_property
    def _format(self) -> Format:
        distribution, parity_points = None, tuple(range(self.order))
        if self.shaped:
            own = None if self.custom_pmf is None else tuple(self.custom_pmf)
            sigma2 = self.sigma2 if self.snr_db is None else None
            distribution, parity_points = constellation.choose(
                self._eigenvalues, own, self.delta, sigma2, self.snr_db
            )
        return Format(
            eigenvalues=self._eigenvalues,
            distribution=distribution,
            parity_points=parity_points,
            information_bits=self.code.k,
            parity_bits=self.code.n - self.code.k,
            delta=self.delta,
            spacing=self.spacing,
            samples_per_pulse=self.samples_per_pulse,
            pulse_signs=self.pulse_signs,
            pulse_tails=self.pulse_tails,
            filter_width=self.filter_width,
        )

    @cached_property
    def _eigenvalues(self) -> tuple[float, ...]:
        return tuple(self.custom_levels or design.constellation(self.order).tolist())

    # Physical scale

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, self.time_unit_s, self.polarisations)

    @property
    def shortest_pulse(self) -> float:
        return shortest_pulse(self._eigenvalues[-1], self.delta)

    @property
    def time_unit_s(self) -> float:
        return self.shortest_pulse_ns * 1e-9 / self.shortest_pulse

    @property
    def length_unit_km(self) -> float:
        return self.scale.length_unit_km

    @property
    def power_unit_w(self) -> float:
        return self.scale.power_unit_w

    @property
    def field_unit_sqrt_w(self) -> float:
        """The field for q = 1. With EDFAs it is raised, so that the path average is a soliton."""
        return self.scale.field_unit_sqrt_w

    @property
    def soliton_power_dbm(self) -> float:
        """The mean launch power at which the pulses are solitons."""
        return 10 * math.log10(1e3 * self.format.mean_power * self.field_unit_sqrt_w**2)

    @property
    def launch_unit_sqrt_w(self) -> float:
        """The launched field for q = 1: `field_unit_sqrt_w`, unless `launch_power_dbm` is given."""
        if self.launch_power_w is None:
            return self.field_unit_sqrt_w
        return math.sqrt(self.launch_power_w / self.format.mean_power)

    @property
    def launch_peak_power_w(self) -> float:
        return (2 * self._eigenvalues[-1] * self.launch_unit_sqrt_w) ** 2

    @property
    def most_carrier_offset_hz(self) -> float:
        return 0.3 * self.sample_rate_hz

    @property
    def least_recording_rate_hz(self) -> float:
        """The shortest soliton's spectrum is down to 9% at half this rate."""
        return 2.5 / self.time_unit_s

    @property
    def sample_rate_hz(self) -> float:
        return self.samples_per_pulse / (self.shortest_pulse_ns * 1e-9)

    @cached_property
    def sigma2(self) -> float:
        """σ² of the paper's density: for `snr_db` if given, else for the design's fiber."""
        if self.snr_db is None:
            fiber = self._fiber_to_design_for
            # The one place where noise is converted: the density's σ² is half the spectral density.
            least = LEAST_SIGMA2 * (self._eigenvalues[-1] / LAMBDA_MAX)
            share = 0.5 if self.noise_convention == "fiber" else 1.0
            return max(share * Scale(fiber, self.time_unit_s, self.polarisations).noise_density, least)
        return self.sigma2_at(self.snr_db)

    @property
    def frame_duration_s(self) -> float:
        return self.frame_duration * self.time_unit_s

    def seconds_of(self, symbols: NDArray[np.uint8]) -> float:
        return float(np.bincount(symbols, minlength=self.order) @ self.durations) * self.time_unit_s
