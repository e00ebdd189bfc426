"""Tells when a fiber's setting was most likely given in another unit, such as an SI one."""

import math
import warnings
from typing import Any, NamedTuple

from pydantic import ValidationError, ValidationInfo, ValidatorFunctionWrapHandler

ALREADY_CHECKED = {"units": "checked"}
"""The validation context of values that are only handed on, so that each doubt is raised once."""


class _Unit(NamedTuple):
    name: str
    usual: str
    least: float
    below: str
    most: float = math.inf
    above: str = ""


_LENGTH = _Unit("km", "a long link has 3000", 0, "", 40_000, "m")
_UNITS = {
    "length_km": _LENGTH,
    "distance_km": _LENGTH,
    "design_distance_km": _LENGTH,
    "span_km": _Unit("km", "a usual span has 80", 0, "", 1000, "m"),
    "step_km": _Unit("km", "a usual step has 1 to 100", 0, "", 5000, "m"),
    "gamma_per_w_km": _Unit("1/(W km)", "standard fiber has 1.4", 0.03, "1/(W m)"),
    "beta2_ps2_per_km": _Unit(
        "ps²/km", "standard fiber has -21", 0.05, "s²/m, s²/km or ps²/m", 5000, "fs²/m"
    ),
    "dispersion_ps_nm_km": _Unit(
        "ps/(nm km)", "standard fiber has 17", 0.04, "s/m² or ps/(nm m)", 500, "ps/nm"
    ),
    "attenuation_db_per_km": _Unit(
        "dB/km", "standard fiber has 0.2", 0.07, "1/km, 1/m or dB/m", 10, "dB a span"
    ),
    "wavelength_nm": _Unit("nm", "the usual carrier has 1550", 400, "m, µm or THz", 20_000, "Hz"),
    "launch_power_dbm": _Unit("dBm", "1 mW is 0", 0.02, "W"),
}
# A sweep that passes through 0 dBm may miss it by a rounding error.
_LEAST_WATTS = 1e-9


def doubt_about(setting: str, value: float) -> str:
    """Why the value seems to be in the wrong unit, or "" if it does not.

    >>> doubt_about("gamma_per_w_km", 1.4e-3)
    'gamma_per_w_km = 0.0014 looks like a value in 1/(W m), but its unit is 1/(W km): standard fiber has 1.4'
    """
    unit = _UNITS.get(setting)
    if unit is None or not value or (setting == "launch_power_dbm" and value < _LEAST_WATTS):
        return ""
    if not (other := unit.below if abs(value) < unit.least else unit.above if abs(value) > unit.most else ""):
        return ""
    return f"{setting} = {value:g} looks like a value in {other}, but its unit is {unit.name}: {unit.usual}"


def checked(value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """A pydantic validator. It warns of an odd value, since odd fibers exist, and explains a refused one."""
    setting = info.field_name or ""
    if setting in _UNITS and isinstance(value, bool):
        raise ValueError(f"{setting} must be a number, not {value}")
    try:
        value = handler(value)
    except ValidationError as error:
        first = error.errors()[0]
        if first["type"].startswith(("less_than", "greater_than")) and (
            doubt := doubt_about(setting, float(value))
        ):
            raise ValueError(f"{doubt}; it {first['msg'].removeprefix('Input ')}") from None
        raise
    if (
        isinstance(value, float)
        and info.context != ALREADY_CHECKED
        and (doubt := doubt_about(setting, value))
    ):
        warnings.warn(doubt, stacklevel=3)
    return value
