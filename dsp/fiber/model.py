"""The fiber's physical parameters."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from ..checked import Checked
from . import units

PLANCK_J_S = 6.62607015e-34
LIGHT_SPEED_M_PER_S = 299_792_458.0
MOST_GAIN_DB = 120
MANAKOV_FACTOR = 8 / 9
"""Of the Kerr effect on two polarisations, whose state the fiber stirs."""

_MOST_LOSS_DB = 300
_ALTERNATIVES = (
    ("beta2_ps2_per_km", "dispersion_ps_nm_km"),
    ("beta3_ps3_per_km", "dispersion_slope_ps_nm2_km"),
)


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class Medium(Checked):
    """A fiber's parameters, for the classes that share them. The defaults are the paper's Table I."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    length_km: float = Field(ge=0, le=1e6, allow_inf_nan=False)
    """Length of the link."""
    amplifier: Annotated[Literal["raman", "edfa", "none"], BeforeValidator(_lower_case)] = "raman"
    """Ideal distributed Raman gain, an EDFA at the end of each span, or none, so that the light fades."""
    step_km: float | None = Field(default=None, ge=1e-9, allow_inf_nan=False)
    """Longest step of the split-step method; an accurate one is chosen if absent."""
    beta2_ps2_per_km: float = Field(default=-21.137, ge=-1e6, le=1e6)
    """Second-order dispersion; solitons need it negative."""
    beta3_ps3_per_km: float = Field(default=0.0, ge=-1e6, le=1e6)
    """Third-order dispersion."""
    dispersion_ps_nm_km: float | None = Field(default=None, ge=-1e6, le=1e6)
    """The D of data sheets, in place of `beta2_ps2_per_km`: β₂ = −Dλ²/(2πc)."""
    dispersion_slope_ps_nm2_km: float | None = Field(default=None, ge=-1e3, le=1e3)
    """The slope S = dD/dλ, in place of `beta3_ps3_per_km`: β₃ = (S + 2D/λ)(λ²/(2πc))²."""
    wavelength_nm: float = Field(default=1550.0, ge=100, le=1e5)
    """Wavelength of the carrier, at which the dispersion is given, and which sets the photon energy."""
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
    """A fiber's parameters, with those of its amplifiers' noise and its random birefringence."""

    noise: bool = True
    """Whether the amplifiers add noise."""
    noise_at_every_step: bool = False
    """Draw Raman noise at every step, not once for up to five: slower, and it repeats the seeds of 0.2."""
    noise_figure_db: float = Field(default=5.0, ge=0, le=60)
    """Noise figure of each EDFA."""
    phonon_occupancy: float = Field(default=1.13, ge=0, le=1e6)
    """The factor K_T in the Raman noise density."""
    pmd_ps_sqrt_km: float = Field(default=0.0, ge=0, le=1e3)
    """Polarisation-mode dispersion: the mean differential group delay over the root of the length."""
    pmd_seed: int | None = Field(default=None, ge=0)
    """Picks the fiber's random birefringence; if absent, the seed of the noise does."""


class Fiber(NoisyMedium):
    """A fiber link. If it has amplifiers, the last thing in it is one, and it has no net loss.

    >>> round(Fiber(length_km=2960).noise_density_w_per_hz * 1e18, 1)  # α·L·K_T·hν
    19.7
    """

    model_config = ConfigDict(frozen=True)

    @model_validator(mode="after")
    def _has_one_dispersion(self) -> Self:
        nm_per_ps = math.tau * LIGHT_SPEED_M_PER_S * 1e-3
        per_d = self.wavelength_nm**2 / nm_per_ps
        if self.dispersion_ps_nm_km is not None:
            self._derive("beta2_ps2_per_km", -self.dispersion_ps_nm_km * per_d, "dispersion_ps_nm_km")
        if (slope := self.dispersion_slope_ps_nm2_km) is not None:
            beta3 = (slope * per_d - 2 * self.beta2_ps2_per_km / self.wavelength_nm) * per_d
            self._derive("beta3_ps3_per_km", beta3, "dispersion_slope_ps_nm2_km")
        return self

    def _derive(self, name: str, value: float, source: str) -> None:
        if name in self.model_fields_set and not math.isclose(getattr(self, name), value):
            raise ValueError(f"give {source} or {name}, but not both")
        self.__dict__[name] = value

    def model_copy(self, *, update: Mapping[str, object] | None = None, deep: bool = False) -> Self:
        """The fiber with some parameters changed. D and its slope replace β₂ and β₃, or the other way."""
        update = dict(update or {})
        values = self.model_dump(exclude_unset=True)
        for pair in _ALTERNATIVES:
            if any(update.get(name) is not None for name in pair):
                values = {name: value for name, value in values.items() if name not in pair}
            elif values.get(pair[1]) is not None:
                values.pop(pair[0], None)
        return self.model_validate(values | update, context=units.ALREADY_CHECKED)

    def seen_at(self, wavelength_nm: float) -> Self:
        """The same fiber for a carrier of another wavelength."""
        radians_per_ps = math.tau * LIGHT_SPEED_M_PER_S * 1e-3 * (1 / wavelength_nm - 1 / self.wavelength_nm)
        beta3 = self.beta3_ps3_per_km
        beta2 = self.beta2_ps2_per_km + beta3 * radians_per_ps
        return self.model_copy(
            update={"wavelength_nm": wavelength_nm, "beta2_ps2_per_km": beta2, "beta3_ps3_per_km": beta3}
        )

    @model_validator(mode="after")
    def _gain_is_possible(self) -> Self:
        if self.net_loss_db > _MOST_LOSS_DB:
            raise ValueError(
                f"without an amplifier this fiber loses {self.net_loss_db:g} dB: shorten length_km"
            )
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
    def net_loss_db(self) -> float:
        """From the input to the output."""
        return self.attenuation_db_per_km * self.length_km if self.amplifier == "none" else 0.0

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
        if self.amplifier == "none":
            return 0.0
        if self.amplifier == "raman":
            return self.attenuation_per_km * self.length_km * self.phonon_occupancy * self.photon_energy_j
        spans, rest_km = divmod(self.length_km, self.span_km)
        return spans * self._edfa_density(min(self.span_km, self.length_km)) + self._edfa_density(rest_km)

    def _edfa_density(self, span_km: float) -> float:
        spontaneous_emission_factor = 10 ** (self.noise_figure_db / 10) / 2
        return (
            spontaneous_emission_factor * math.expm1(self.attenuation_per_km * span_km) * self.photon_energy_j
        )
