"""The fiber that a link is designed for."""

from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ..fiber import Fiber, units
from .settings import Settings, any_case

Amplifier = Annotated[Literal["raman", "edfa"], BeforeValidator(any_case)]

_TABLE_I = Fiber(length_km=0)
# A format's scale follows from the dispersion, and with less than this some other setting would be blamed.
_LEAST_DISPERSION = 1e-3


class FiberDesign(Settings):
    """The nominal fiber. The block `fiber` simulates it unless told otherwise, and then no receiver knows."""

    distance_km: float = Field(default=2960, ge=0, le=100_000)
    """Length of the fiber."""
    amplifier: Amplifier = "raman"
    """Ideal distributed gain, or an EDFA after each span."""
    noise_figure_db: float = _TABLE_I.noise_figure_db
    """Of each EDFA."""
    span_km: float = _TABLE_I.span_km
    """Distance between EDFAs."""
    attenuation_db_per_km: float = _TABLE_I.attenuation_db_per_km
    """Fiber loss."""
    beta2_ps2_per_km: float = _TABLE_I.beta2_ps2_per_km
    """Dispersion; solitons need it negative."""
    dispersion_ps_nm_km: float | None = None
    """Dispersion as D at 1550 nm, in place of `beta2_ps2_per_km`: β₂ = −Dλ²/(2πc)."""
    dispersion_slope_ps_nm2_km: float | None = None
    """The slope dD/dλ, which gives the fiber third-order dispersion. No receiver undoes that."""
    pmd_ps_sqrt_km: float = Field(default=0.0, ge=0)
    """Polarisation-mode dispersion: the mean differential group delay over the root of the length."""
    gamma_per_w_km: float = Field(default=_TABLE_I.gamma_per_w_km, ge=0)
    """Kerr coefficient."""

    @field_validator("beta2_ps2_per_km", "dispersion_ps_nm_km")
    @classmethod
    def _is_not_in_si_units(cls, value: float | None, info: ValidationInfo) -> float | None:
        if value and abs(value) < _LEAST_DISPERSION:
            raise ValueError(units.doubt_about(info.field_name or "", value))
        return value

    _in_its_unit = field_validator("*", mode="wrap")(staticmethod(units.checked))

    @model_validator(mode="after")
    def _fiber_exists(self) -> Self:
        if self.dispersion_ps_nm_km is not None:
            if "beta2_ps2_per_km" in self.model_fields_set:
                raise ValueError("give dispersion_ps_nm_km or beta2_ps2_per_km, but not both")
            given = _TABLE_I.model_copy(update={"dispersion_ps_nm_km": self.dispersion_ps_nm_km})
            self.__dict__["beta2_ps2_per_km"] = given.beta2_ps2_per_km
        _ = self.fiber
        return self

    @cached_property
    def fiber(self) -> Fiber:
        """The nominal fiber's physical parameters."""
        shared = FiberDesign.model_fields.keys() & Fiber.model_fields.keys() - {"dispersion_ps_nm_km"}
        values = {"length_km": self.distance_km} | {name: getattr(self, name) for name in shared}
        return Fiber.model_validate(values, context=units.ALREADY_CHECKED)
