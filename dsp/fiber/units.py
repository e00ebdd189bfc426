"""Tells when a setting of a link, a fiber or an instrument was most likely given in another unit."""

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
    as_good_as_zero: float = 0
    """A sweep that passes through 0 may miss it by a rounding error."""
    refused_below: float = 0
    """For a setting whose own bounds let a value in seconds through."""


_LENGTH = _Unit("km", "a long link has 3000", 0, "", 40_000, "m")
_LINEWIDTH = _Unit("Hz", "100 kHz is 1e5", 1000, "kHz or MHz")
_OFFSET = _Unit("Hz", "300 MHz is 3e8", 1000, "MHz or GHz", as_good_as_zero=1e-4)
_RATIO = _Unit("dB", "a factor of 100 is 20", 0, "", 80, "linear units")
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
    "dispersion_slope_ps_nm2_km": _Unit(
        "ps/(nm² km)", "standard fiber has 0.06", 1e-4, "ps/(nm² m)", 10, "s/m³"
    ),
    "beta3_ps3_per_km": _Unit("ps³/km", "standard fiber has 0.13", 5e-4, "s³/m or ps³/m", 1000, "fs³/m"),
    "pmd_ps_sqrt_km": _Unit("ps/√km", "standard fiber has 0.1", 1e-4, "s/√m or s/√km", 20, "fs/√km"),
    "attenuation_db_per_km": _Unit(
        "dB/km", "standard fiber has 0.2", 0.07, "1/km, 1/m or dB/m", 10, "dB a span"
    ),
    "wavelength_nm": _Unit("nm", "the usual carrier has 1550", 400, "m, µm or THz", 20_000, "Hz"),
    "launch_power_dbm": _Unit("dBm", "1 mW is 0", 0.02, "W", as_good_as_zero=1e-9),
    "shortest_pulse_ns": _Unit("ns", "the paper's link has 0.83", 0.005, "s or µs", 10, "ps"),
    "time_unit_ps": _Unit("ps", "the default has 45", 1.5, "s or ns", 10_000, "fs"),
    "burst_ns": _Unit("ns", "a usual burst has 1 to 10", 0.02, "s or µs", 500, "ps", refused_below=1e-5),
    "guard_ns": _Unit("ns", "a usual guard has 2", 0.02, "s or µs", 200, "ps", refused_below=1e-5),
    "skew_ps": _Unit("ps", "a usual skew has 1 to 10", 0.02, "s or ns", 1000, "fs", as_good_as_zero=1e-14),
    "symbol_rate_hz": _Unit("Hz", "3.5 GBd is 3.5e9", 1e6, "GBd or MBd"),
    "sample_rate_hz": _Unit("Hz", "64 GS/s is 64e9", 1e5, "GS/s or MS/s"),
    "band_hz": _Unit("Hz", "32 GHz is 32e9", 1e6, "GHz or MHz"),
    "bandwidth_hz": _Unit("Hz", "10 GHz is 1e10", 1e6, "GHz, MHz or nm"),
    "spacing_hz": _Unit("Hz", "37.5 GHz is 37.5e9", 1e6, "GHz, MHz or nm"),
    "bandwidth_ghz": _Unit("GHz", "the default has 3.45", 0.01, "THz", 500, "Hz or MHz"),
    "linewidth_hz": _LINEWIDTH,
    "design_linewidth_hz": _LINEWIDTH,
    "frequency_offset_hz": _OFFSET,
    "centre_hz": _OFFSET,
    "offset_hz": _OFFSET,
    "delay_ps": _Unit("ps", "half a symbol at 32 GBd is 16", 1e-3, "s", as_good_as_zero=1e-16),
    "gain_db": _RATIO,
    "extinction_ratio_db": _RATIO,
    "osnr_db": _RATIO,
    "snr_db": _RATIO,
    "design_snr_db": _RATIO,
}


def doubt_about(setting: str, value: float) -> str:
    """Why the value seems to be in the wrong unit, or "" if it does not.

    >>> doubt_about("gamma_per_w_km", 1.4e-3)
    'gamma_per_w_km = 0.0014 looks like a value in 1/(W m), but its unit is 1/(W km): standard fiber has 1.4'
    """
    unit = _UNITS.get(setting)
    if unit is None or abs(value) <= unit.as_good_as_zero or (unit.below == "W" and value < 0):
        return ""
    if not (other := unit.below if abs(value) < unit.least else unit.above if abs(value) > unit.most else ""):
        return ""
    return f"{setting} = {value:g} looks like a value in {other}, but its unit is {unit.name}: {unit.usual}"


def checked(value: Any, handler: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
    """A pydantic validator. It warns of an odd value, since odd links exist, and explains a refused one."""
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
        if abs(value) < _UNITS[setting].refused_below:
            raise ValueError(doubt)
        warnings.warn(doubt, stacklevel=3)
    return value
