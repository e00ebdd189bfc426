"""The paper's link: all that transmitter and receiver agree on, derived from a few settings."""

import math
from functools import cached_property, lru_cache
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, field_validator, model_validator

from ... import ccdm, design
from ...frames.shaping import composition
from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from ...parts.settings import any_case
from . import preamble

LAMBDA_MAX = 2.0
MAX_ORDER = 64
# Rarer levels carry almost nothing, and would drag the detector's threshold into the noise.
RAREST_LEVEL = 0.002
# About 60 dB: stands in for the noise of a fiber that has none.
LEAST_SIGMA2 = 5e-6

_optimise = lru_cache(maxsize=256)(design.optimise)


class LinkDesign(Link):
    """Constellation, composition, code, parity points and time scale of one link.

    Times without a unit are normalised, in `time_unit_s`.
    """

    order: int = 16
    """Number of eigenvalue levels, the empty slot included: a power of two up to 64."""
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
    back_propagation: bool = False
    """The receiver undoes the fiber before it detects, and so trains that way."""
    design_distance_km: float | None = Field(default=None, ge=0, le=100_000)
    """Shape for the noise of this distance, in place of `distance_km`."""
    design_amplifier: Amplifier | None = None
    """Shape for the noise of this amplifier, in place of `amplifier`."""
    snr_db: float | None = Field(default=None, ge=-10, le=80)
    """Shape for this SNR, 4 E[λ]/σ², in place of any fiber's noise."""

    @field_validator("order")
    @classmethod
    def _power_of_two(cls, order: int) -> int:
        if not 2 <= order <= MAX_ORDER or order & (order - 1):
            raise ValueError(f"the order must be a power of two from 2 to {MAX_ORDER}, not {order}")
        return order

    @model_validator(mode="after")
    def _scale_exists(self) -> Self:
        _ = self.scale
        return self

    # Physical scale

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, self.time_unit_s)

    @property
    def shortest_pulse(self) -> float:
        return math.log(2 / self.delta - 1) / (2 * LAMBDA_MAX)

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
        """The launched field for q = 1. With EDFAs it is raised, so that the path average is a soliton."""
        return self.scale.field_unit_sqrt_w

    @property
    def launch_peak_power_w(self) -> float:
        return (2 * LAMBDA_MAX * self.field_unit_sqrt_w) ** 2

    @property
    def sample_rate_hz(self) -> float:
        return self.samples_per_pulse / (self.shortest_pulse_ns * 1e-9)

    @property
    def dt(self) -> float:
        """Normalised time between samples."""
        return self.shortest_pulse / self.samples_per_pulse

    @property
    def slot_area(self) -> float:
        """A soliton's own slot in samples times its amplitude, which is the same for all."""
        return 2 * LAMBDA_MAX * self.samples_per_pulse

    @cached_property
    def sigma2(self) -> float:
        """σ² of the paper's density: for `snr_db` if given, else for the design's fiber."""
        if self.snr_db is None:
            length_km = self.distance_km if self.design_distance_km is None else self.design_distance_km
            amplifier = self.design_amplifier or self.amplifier
            fiber = self.fiber.model_copy(update={"length_km": length_km, "amplifier": amplifier})
            # The one place where noise is converted: the density's σ² is half the spectral density.
            return max(Scale(fiber, self.time_unit_s).noise_density / 2, LEAST_SIGMA2)
        return self.sigma2_at(self.snr_db)

    def sigma2_at(self, snr_db: float) -> float:
        """σ² that gives this SNR with the shaped symbols' distribution."""
        return float(4 * (self.pmf @ self.levels) / 10 ** (snr_db / 10))

    # Symbols

    @cached_property
    def levels(self) -> NDArray[np.float64]:
        """λ of each symbol."""
        return design.constellation(self.order)

    @cached_property
    def durations(self) -> NDArray[np.float64]:
        """Slot of each symbol."""
        own = design.durations(self.levels, self.delta)
        return own if self.spacing == "dynamic" else np.full(self.order, own.max())

    @cached_property
    def _optimum(self) -> design.Design:
        if self.snr_db is None:
            return _optimise(self.order, sigma2=self.sigma2, code_rate=self.code_rate, delta=self.delta)
        return _optimise(self.order, snr_db=self.snr_db, code_rate=self.code_rate, delta=self.delta)

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """How often each symbol occurs in a frame's shaped part."""
        if not self.shaped:
            raise ValueError("a link with shaped = false has no composition: leave the matcher out")
        pmf = np.where(np.asarray(self._optimum.pmf) < RAREST_LEVEL, 0.0, self._optimum.pmf)
        return composition(pmf, self.shaped_slots)

    @cached_property
    def pmf(self) -> NDArray[np.float64]:
        """Distribution of the shaped symbols, as sent."""
        return self.counts / self.shaped_slots if self.shaped else np.full(self.order, 1 / self.order)

    @cached_property
    def parity_symbols(self) -> NDArray[np.uint8]:
        """The symbols that carry parity bits, in rising order."""
        return np.array(self._optimum.parity_indices if self.shaped else range(self.order), np.uint8)

    @cached_property
    def parity_pmf(self) -> NDArray[np.float64]:
        return np.bincount(self.parity_symbols, minlength=self.order) / len(self.parity_symbols)

    @cached_property
    def pulse_symbols(self) -> NDArray[np.intp]:
        """The symbols in use other than the empty one, in rising order."""
        return np.flatnonzero(self.pmf + self.parity_pmf)[1:]

    @cached_property
    def weakest_amplitude(self) -> float:
        """The normalised peak of the lowest level in use."""
        return float(2 * self.levels[self.pulse_symbols[0]])

    # Frames

    @cached_property
    def matcher(self) -> ccdm.Matcher:
        return ccdm.Matcher(self.counts)

    @property
    def bits_per_symbol(self) -> int:
        return self.order.bit_length() - 1

    @property
    def bits_per_parity_symbol(self) -> int:
        return len(self.parity_symbols).bit_length() - 1

    @property
    def frame_bits(self) -> int:
        """Header, payload and CRC of one frame."""
        return self.matcher.k if self.shaped else self.code.k

    @cached_property
    def preamble(self) -> NDArray[np.uint8]:
        return (preamble.PATTERN * (self.order - 1)).astype(np.uint8)

    @property
    def shaped_slots(self) -> int:
        return self.code.k // self.bits_per_symbol

    @property
    def parity_slots(self) -> int:
        return (self.code.n - self.code.k) // self.bits_per_parity_symbol

    @property
    def frame_slots(self) -> int:
        """Preamble, shaped part and parity part, which are sent in that order."""
        return len(self.preamble) + self.shaped_slots + self.parity_slots

    @cached_property
    def mean_counts(self) -> NDArray[np.float64]:
        """How often each symbol occurs in a whole frame, on average."""
        in_preamble = np.bincount(self.preamble, minlength=self.order)
        return in_preamble + self.shaped_slots * self.pmf + self.parity_slots * self.parity_pmf

    @property
    def frame_duration(self) -> float:
        """The mean: the parity part's duration varies with the data."""
        return float(self.mean_counts @ self.durations)

    @property
    def frame_duration_s(self) -> float:
        return self.frame_duration * self.time_unit_s

    def seconds_of(self, symbols: NDArray[np.uint8]) -> float:
        return float(np.bincount(symbols, minlength=self.order) @ self.durations) * self.time_unit_s
