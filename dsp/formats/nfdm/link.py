"""What both ends of an NFDM link agree on."""

import math
from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ... import ldpc
from ...constellations import ShapedQam, best_entropy_bits
from ...frames.shaping import Shaping
from ...parts import Link, Scale
from ...parts.fiber import Amplifier
from ...parts.settings import any_case
from .bursts import Bursts, Spectrum
from .carriers import SAMPLES_PER_UNIT, Carriers, Complexes
from .frame import Frame, fixed_uniforms

LEAST_CARRIERS, MOST_PERIOD = 32, 2048
# The best energy of a burst, and the SNR that the default link then has with some margin.
BEST_ENERGY = {"b": 0.6, "reflection": 0.4}
_DESIGN_SNR_DB = {"b": 17.4, "reflection": 15.2}
_TRIAL_POINTS = 6000
_PEAK_OVER_MEAN = 8


class NfdmLink(Link):
    """Bursts with shaped QAM on subcarriers of their continuous spectrum.

    The frames do not depend on the fiber, so a receiver need not know the distance.

    >>> link = NfdmLink()
    >>> link.carriers.count, link.frame.bursts, link.sample_rate_hz
    (155, 55, 64000000000.0)
    """

    distance_km: float = Field(default=960, ge=0, le=100_000)
    """Length of the fiber. The transmitter undoes half of it."""
    amplifier: Amplifier = "edfa"
    """Ideal distributed gain, or an EDFA after each span."""
    code_rate: Annotated[str, BeforeValidator(ldpc.parse_rate)] = "5/6"
    """Rate of the DVB-S2 LDPC code."""
    spectrum: Annotated[Spectrum, BeforeValidator(any_case)] = "b"
    """Put the data on b, or on the reflection coefficient b/a."""
    band_hz: float = Field(default=32e9, ge=1e6, le=1e13)
    """The width that the carriers fill. The field has twice as many samples per second."""
    burst_ns: float = Field(default=6.0, gt=0, le=1e6)
    """From one burst to the next, rounded to whole periods of `band_hz`."""
    guard_ns: float = Field(default=2.05, ge=0, le=1e6)
    """By how much the outermost carriers are shorter than that. It must hold half of the fiber's spread."""
    pilots_per_burst: int = Field(default=3, ge=1, le=1000)
    """Known points in each burst, at the least."""
    order: int | None = None
    """Points in the constellation, a power of 4; if absent, 256, or the most that the code can shape."""
    entropy_bits: float | None = None
    """Of one point, where log₂ of the order means no shaping; if absent, what `design_snr_db` allows."""
    design_snr_db: float | None = Field(default=None, ge=-10, le=60)
    """Choose the entropy for this SNR of the points; if absent, for the default fiber's, less a margin."""

    @model_validator(mode="after")
    def _frames_exist(self) -> Self:
        _ = self.scale
        if self.guard_ns > 0.75 * self.burst_ns:
            raise ValueError(
                f"guard_ns = {self.guard_ns:g} may be three quarters of burst_ns = {self.burst_ns:g} at "
                "most: lengthen burst_ns"
            )
        if self.carriers.period > MOST_PERIOD or self.carriers.count < LEAST_CARRIERS:
            raise ValueError(
                f"band_hz times burst_ns makes {self.carriers.count} carriers, and a burst needs at least "
                f"{LEAST_CARRIERS}; the product may be {MOST_PERIOD} at most"
            )
        if 2 * self.pilots_per_burst > self.carriers.count:
            raise ValueError(f"pilots_per_burst may be half of the {self.carriers.count} carriers at most")
        if self.entropy_bits is not None and self.design_snr_db is not None:
            raise ValueError("give entropy_bits or design_snr_db, but not both")
        _ = self.constellation
        return self

    @cached_property
    def scale(self) -> Scale:
        return Scale(self.fiber, 1 / self.band_hz)

    @cached_property
    def carriers(self) -> Carriers:
        # Stronger bursts have sharper spectra.
        resolution = round(3 * min(max(self.burst_energy / BEST_ENERGY[self.spectrum], 1), 3) ** 1.3 + 0.3)
        return Carriers(self._period, self.guard_ns * 1e-9 * self.band_hz, resolution)

    @cached_property
    def constellation(self) -> ShapedQam:
        n, k = self.code.n, self.code.k
        order = self.order
        if order is None:
            # Shaping needs all parity on the signs.
            order = max(2**bits for bits in (2, 4, 6, 8) if -(-n // bits) * (bits - 2) <= k)
        if self.entropy_bits is not None:
            return ShapedQam(order, n, k, self.entropy_bits)
        snr_db = _DESIGN_SNR_DB[self.spectrum] if self.design_snr_db is None else self.design_snr_db
        if (entropy_bits := best_entropy_bits(order, snr_db, self.needed_ngmi)) is None:
            raise ValueError(f"design_snr_db = {snr_db:g} is too low for a code of rate {k / n:.2f}")
        return ShapedQam(order, n, k, entropy_bits)

    @property
    def needed_ngmi(self) -> float:
        """A real code needs more than its rate, and a short one needs more still."""
        rate = self.code.k / self.code.n
        return min(rate * (1 + (1 - rate) / 4) + 1.5 / math.sqrt(self.code.n), 0.999)

    @cached_property
    def frame(self) -> Frame:
        return Frame(self.constellation.count, self.carriers.count, self.pilots_per_burst)

    @cached_property
    def bursts(self) -> Bursts:
        """The way from points to bursts of `burst_energy`, and back."""
        rough = Bursts(self.carriers, self.spectrum, 1.0)
        return rough.with_energy(self.burst_energy, self._trial_points(), -self.dispersion / 2)

    @property
    def burst_energy(self) -> float:
        """The mean of ln(1 + |b/a|²) over the band, which says how nonlinear a burst is."""
        if self.launch_power_dbm is None:
            return BEST_ENERGY[self.spectrum]
        return self.launch_power_w / self.watts_per_energy

    @property
    def watts_per_energy(self) -> float:
        return self.scale.field_unit_sqrt_w**2 / self._period

    @property
    def dispersion(self) -> float:
        """The D in exp(iDν²), by which the whole fiber turns b at the frequency ν·band_hz."""
        return 4 * math.pi**2 * self.scale.distance

    @property
    def spread_ns(self) -> float:
        """2π|β₂|BL: how much later the band's lower edge arrives than its upper edge."""
        return self.dispersion / math.pi / self.band_hz * 1e9

    @property
    def launch_power_w(self) -> float:
        return super().launch_power_w or BEST_ENERGY[self.spectrum] * self.watts_per_energy

    @property
    def launch_peak_power_w(self) -> float:
        return _PEAK_OVER_MEAN * self.launch_power_w

    @property
    def sample_rate_hz(self) -> float:
        return SAMPLES_PER_UNIT * self.band_hz

    @property
    def frame_samples(self) -> int:
        return self.frame.bursts * self.carriers.samples

    @property
    def frame_duration_s(self) -> float:
        return self.frame_samples / self.sample_rate_hz

    @property
    def shaping(self) -> Shaping | None:
        return self.constellation.shaping

    @property
    def points_per_frame(self) -> int:
        return self.constellation.count

    @property
    def _period(self) -> int:
        return max(round(self.burst_ns * 1e-9 * self.band_hz), 1)

    def _trial_points(self) -> Complexes:
        levels, priors = self.constellation.axis
        count = -(-_TRIAL_POINTS // self.carriers.count) * self.carriers.count
        points = levels[np.searchsorted(np.cumsum(priors)[:-1], fixed_uniforms(2 * count))].view(
            np.complex128
        )
        return np.asarray(points / np.sqrt(np.mean(np.abs(points) ** 2))).reshape(-1, self.carriers.count)
