import re
import warnings

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.dsp import fiber
from solitonflow.dsp.parts import Link
from solitonflow.runtime import Block, FlowgraphError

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
            return [*(str(warning.message) for warning in caught), str(error)]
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


# Each setting's unit, a right value, and that value in the other units that people use.
MISTAKES = {
    "shortest_pulse_ns": ("ns", 0.83, [830, 8.3e-10]),
    "time_unit_ps": ("ps", 45, [45e-12, 0.045, 45_000]),
    "burst_ns": ("ns", 6, [6e-9, 6000]),
    "guard_ns": ("ns", 2, [2e-9, 2000]),
    "skew_ps": ("ps", -5, [-5e-12, 0.005]),
    "symbol_rate_hz": ("Hz", 3.5e9, [3.5, 3500]),
    "sample_rate_hz": ("Hz", 64e9, [64, 64_000]),
    "band_hz": ("Hz", 32e9, [32, 32_000]),
    "bandwidth_hz": ("Hz", 1e10, [10, 0.08]),
    "bandwidth_ghz": ("GHz", 3.45, [3.45e9, 3450]),
    "linewidth_hz": ("Hz", 1e5, [100, 0.1]),
    "design_linewidth_hz": ("Hz", 1e5, [100, 0.1]),
    "frequency_offset_hz": ("Hz", -3e8, [-300, 0.3]),
    "centre_hz": ("Hz", 1e9, [1, -0.5]),
    "spacing_hz": ("Hz", 37.5e9, [37.5, 0.4]),
    "delay_ps": ("ps", 16, [16e-12]),
    "wavelength_nm": ("nm", 1550, [1.55e-6, 1.55]),
    "gain_db": ("dB", 20, [100]),
    "extinction_ratio_db": ("dB", 30, [1000]),
    "osnr_db": ("dB", 20, [100]),
    "snr_db": ("dB", 20, [100]),
    "design_snr_db": ("dB", 20, [100]),
}
SETTINGS = [
    (kind, setting)
    for kind in (getattr(blocks, name) for name in blocks.__all__)
    if isinstance(kind, type) and issubclass(kind, Link | Block)
    if issubclass(kind, Link) or ".bench." in kind.__module__
    for setting in kind.model_fields
    if setting in MISTAKES or re.search(r"(?<!_per)_([npm]?s|[kmg]?hz|nm)$", setting)
]


@pytest.mark.parametrize(("kind", "setting"), SETTINGS)
def test_each_time_and_frequency_of_a_link_or_an_instrument_knows_its_unit(kind, setting):
    unit, right, mistakes = MISTAKES[setting]
    known = {name: right for name, (_, right, _) in MISTAKES.items()} | {"link": blocks.QamLink()}
    needed = {name: known[name] for name, field in kind.model_fields.items() if field.is_required()}
    if setting == "band_hz" and kind in (blocks.LinkDesign, blocks.PhaseLink, blocks.MultiSolitonLink):
        needed["design"] = "auto"
    assert not complaints(lambda: kind(**needed | {setting: right}))
    for value in mistakes:
        texts = complaints(lambda value=value: kind(**needed | {setting: value}))
        assert re.search(rf"{setting} = .* its unit is {unit}:", " ".join(texts))


@pytest.mark.parametrize(
    ("flowgraph", "setting", "value"),
    [
        ("pes-m16", "link.shortest_pulse_ns", 830),
        ("qam", "linewidth_hz", 100),
        ("nfdm", "link.band_hz", 32),
        ("nfdm", "link.burst_ns", 6e-9),
    ],
)
def test_a_flowgraph_passes_the_doubt_on(flowgraph, setting, value):
    assert "looks like a value in" in complaints(lambda: lab.load(flowgraph, {setting: value}))[0]


def test_a_sweep_may_miss_zero_by_a_rounding_error():
    with warnings.catch_warnings(action="error"):
        blocks.Laser(frequency_offset_hz=1.2e-7)
        blocks.CoherentFrontEnd(skew_ps=-2e-16)
        blocks.LinkDesign(launch_power_dbm=2e-16)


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
