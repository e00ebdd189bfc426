"""`solitonflow design --format F`, for any format."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

FLOWGRAPHS = {
    "pes": "pes-m16",
    "phase": "pes-phase",
    "qam": "qam",
    "nfdm": "nfdm",
    "multi-soliton": "multi-soliton",
}

_CONDITIONS = ("design", "distance_km", "amplifier", "polarisations", "channels", "spacing_hz", "code_rate")
_FRAMES = 4


def figures(format: str, settings: Mapping[str, object]) -> dict[str, Any]:
    """What the format's link chooses with these settings. Power and band are those of a few frames."""
    from pydantic_core import to_jsonable_python

    from ...dsp.measures import spectra
    from ...dsp.parts import Link
    from ..catalog import load
    from ..sweep.transmitter import transmitter_of

    with warnings.catch_warnings(record=True, action="always") as doubts:
        graph = load(FLOWGRAPHS[format], set=settings)
        graph.check()
        link, transmitter = graph.shared["link"], transmitter_of(graph)
        assert isinstance(link, Link) and transmitter
        [field] = transmitter.run(_FRAMES, in_process=True).captured.values()
    spectrum = spectra.spectrum(field, link.sample_rate_hz)
    bandwidth_hz = spectra.bandwidth_hz(spectrum)
    occupied_hz = link.spacing_hz if link.channels > 1 else bandwidth_hz
    return {
        "format": format,
        **{name: getattr(link, name) for name in _CONDITIONS},
        "chosen": to_jsonable_python(link.chosen, fallback=str),
        "launch_power_dbm": 10 * math.log10(spectrum.power_w / 1e-3),
        "payload_bits": link.payload_bits,
        "net_bit_rate": link.net_bit_rate,
        "bandwidth_hz": bandwidth_hz,
        "spectral_efficiency": occupied_hz and link.net_bit_rate / occupied_hz,
        "warnings": list(dict.fromkeys(str(each.message) for each in doubts)),
    }


def table(result: dict[str, Any]) -> list[str]:
    heading = "{format} for {distance_km:g} km ({amplifier}), {polarisations} polarisation(s)".format(
        **result
    )
    if result["channels"] > 1:
        heading += f", {result['channels']} channels {result['spacing_hz'] / 1e9:g} GHz apart"
    rows = {"code_rate": result["code_rate"]} | result["chosen"]
    rows = {f"link.{name}": f"{v:.6g}" if isinstance(v, float) else v for name, v in rows.items()}
    rows |= {
        "": "",
        "launch power": f"{result['launch_power_dbm']:.2f} dBm",
        "net rate, after all overhead": f"{result['net_bit_rate'] / 1e9:.3f} Gbit/s",
    }
    if result["bandwidth_hz"]:
        rows["band with 99% of the power"] = f"{result['bandwidth_hz'] / 1e9:.3f} GHz"
        rows["spectral efficiency"] = f"{result['spectral_efficiency']:.2f} bit/s/Hz"
    lines = [f"{heading}, design = {result['design']}", ""]
    lines += [f"{name:<32}{value}".rstrip() for name, value in rows.items()]
    return lines + [f"\nWarning: {warning}." for warning in result["warnings"]]
