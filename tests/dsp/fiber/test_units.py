import re
import warnings

import numpy as np
import pytest

from solitonflow import lab
from solitonflow.dsp import fiber
from solitonflow.runtime import FlowgraphError

IN_OTHER_UNITS = [
    ("gamma_per_w_km", 1.4e-3, "1/(W km)"),
    ("beta2_ps2_per_km", -2.1e-26, "ps²/km"),
    ("beta2_ps2_per_km", -2.1e-23, "ps²/km"),
    ("beta2_ps2_per_km", -0.021, "ps²/km"),
    ("beta2_ps2_per_km", -21_000, "ps²/km"),
    ("attenuation_db_per_km", 4.6e-5, "dB/km"),
    ("attenuation_db_per_km", 0.046, "dB/km"),
    ("span_km", 80e3, "km"),
]
OF_A_LINK = [
    ("dispersion_ps_nm_km", 17e-6, "ps/(nm km)"),
    ("distance_km", 80e3, "km"),
    ("distance_km", 2960e3, "km"),
    ("launch_power_dbm", 1e-4, "dBm"),
]
OF_A_FIBER = [("length_km", 2960e3, "km"), ("wavelength_nm", 1.55e-6, "nm"), ("wavelength_nm", 193.4, "nm")]


def complaints(action):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            action()
        except (ValueError, FlowgraphError) as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("owner", "setting", "value", "unit"),
    [("link", *case) for case in IN_OTHER_UNITS + OF_A_LINK]
    + [(owner, *case) for case in IN_OTHER_UNITS + OF_A_FIBER for owner in ("fiber", "library")],
)
def test_a_value_in_another_unit_is_named_with_the_right_one(owner, setting, value, unit):
    if owner == "library":
        texts = complaints(lambda: fiber.Fiber(**{"length_km": 80, setting: value}))
    else:
        texts = complaints(lambda: lab.load("pes-m16", {f"{owner}.{setting}": value}))
    assert re.search(rf"{setting} = .* its unit is {re.escape(unit)}:", texts[0])


def test_the_doubt_reaches_a_runs_summary_once():
    with warnings.catch_warnings(action="ignore"):
        graph = lab.load(
            "pes-m16", {"link.attenuation_db_per_km": 0.046, "link.code_frame": "short", "code_rate": "3/4"}
        )
        [text] = graph.run(frames=1, in_process=True).summary["warnings"]
    assert "attenuation_db_per_km = 0.046" in text


def test_real_fibers_and_ideal_ones_pass():
    with warnings.catch_warnings(action="error"):
        fiber.Fiber(length_km=0.01, beta2_ps2_per_km=130, gamma_per_w_km=20, attenuation_db_per_km=0.9)
        fiber.Fiber(length_km=20_000, beta2_ps2_per_km=-0.3, gamma_per_w_km=0.6, attenuation_db_per_km=0.14)
        fiber.Fiber(length_km=0, beta2_ps2_per_km=0, gamma_per_w_km=0, attenuation_db_per_km=0)


def test_a_sample_rate_in_ghz_is_warned_of():
    with pytest.warns(UserWarning, match="sample_rate_hz = 19.3 .* unit is Hz"):
        fiber.propagate([0.01], 19.3, fiber.Fiber(length_km=80))


@pytest.mark.parametrize("dtype", [np.uint8, bool])
def test_bits_are_no_field(dtype):
    with pytest.raises(ValueError, match="suggests bits"):
        fiber.propagate(np.ones(9, dtype), 1e10, fiber.Fiber(length_km=80))
