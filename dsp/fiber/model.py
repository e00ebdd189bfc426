"""The fiber's physical parameters."""

import math
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, field_validator, model_validator

from . import units

PLANCK_J_S = 6.62607015e-34
LIGHT_SPEED_M_PER_S = 299_792_458.0
MOST_GAIN_DB = 120


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class Medium(BaseModel):
    """A fiber's parameters, for the classes that share them. The defaults are the paper's Table I."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    length_km: float = Field(ge=0, le=1e6, allow_inf_nan=False)
    """Length of the link."""
    amplifier: Annotated[Literal["raman", "edfa"], BeforeValidator(_lower_case)] = "raman"
    """Ideal distributed Raman gain, or an EDFA at the end of each span."""
    step_km: float | None = Field(default=None, ge=1e-9, allow_inf_nan=False)
    """Longest step of the split-step method; an accurate one is chosen if absent."""
    beta2_ps2_per_km: float = Field(default=-21.137, ge=-1e6, le=1e6)
    """Second-order dispersion; solitons need it negative."""
    gamma_per_w_km: float = Field(default=1.4, ge=0, le=1e6)
    """Kerr nonlinearity."""
    attenuation_db_per_km: float = Field(default=0.2, ge=0, le=1e3)
    """Loss, which the amplifiers make up for."""
    span_km: float = Field(default=80.0, ge=1e-3, le=1e6)
    """Distance between EDFAs; the last span may be shorter."""
    precision: Annotated[Literal["single", "double"], BeforeValidator(_lower_case)] = "single"
    """Floating-point precision of the computation."""

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))


class NoisyMedium(Medium):
    """A fiber's parameters, with those of its amplifiers' noise."""

    noise: bool = True
    """Whether the amplifiers add noise."""
    noise_figure_db: float = Field(default=5.0, ge=0, le=60)
    """Noise figure of each EDFA."""
    phonon_occupancy: float = Field(default=1.13, ge=0, le=1e6)
    """The factor K_T in the Raman noise density."""
    wavelength_nm: float = Field(default=1550.0, ge=100, le=1e5)
    """Wavelength of the carrier, which sets the photon energy."""


class Fiber(NoisyMedium):
    """An amplified fiber link with no net loss: the last thing in it is an amplifier.

    >>> round(Fiber(length_km=2960).noise_density_w_per_hz * 1e18, 1)  # α·L·K_T·hν
    19.7
    """

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="after")
    def _gain_is_possible(self) -> Self:
        loss_db = self.attenuation_db_per_km * min(self.span_km, self.length_km)
        if self.amplifier == "edfa" and loss_db > MOST_GAIN_DB:
            raise ValueError(
                f"a span of {self.span_km:g} km at {self.attenuation_db_per_km:g} dB/km loses "
                f"{loss_db:g} dB, and an EDFA gains {MOST_GAIN_DB} dB at most: "
                "shorten span_km, or lower attenuation_db_per_km"
            )
        return self

    @property
    def dtype(self) -> np.dtype[np.complexfloating]:
        """The type of the propagated field."""
        return np.dtype(np.complex64 if self.precision == "single" else np.complex128)

    @property
    def attenuation_per_km(self) -> float:
        """The power attenuation α."""
        return self.attenuation_db_per_km * math.log(10) / 10

    @property
    def photon_energy_j(self) -> float:
        return PLANCK_J_S * LIGHT_SPEED_M_PER_S / (self.wavelength_nm * 1e-9)

    @property
    def launch_power_factor(self) -> float:
        """Launch power over the path-average power of a whole span: G ln G / (G − 1), or 1 for Raman."""
        loss = self.attenuation_per_km * self.span_km
        return loss / -math.expm1(-loss) if self.amplifier == "edfa" and loss > 0 else 1.0

    @property
    def noise_density_w_per_hz(self) -> float:
        """Density of the amplifiers' noise at the output, in one polarisation, even if `noise` is off."""
        if self.amplifier == "raman":
            return self.attenuation_per_km * self.length_km * self.phonon_occupancy * self.photon_energy_j
        spans, rest_km = divmod(self.length_km, self.span_km)
        return spans * self._edfa_density(min(self.span_km, self.length_km)) + self._edfa_density(rest_km)

    def _edfa_density(self, span_km: float) -> float:
        spontaneous_emission_factor = 10 ** (self.noise_figure_db / 10) / 2
        return (
            spontaneous_emission_factor * math.expm1(self.attenuation_per_km * span_km) * self.photon_energy_j
        )
