"""`solitonflow design --format phase`."""

import math
from collections.abc import Mapping
from typing import Any

_BAR_WIDTH = 30


def figures(settings: Mapping[str, object]) -> dict[str, Any]:
    """The design that `pes-phase` has with these settings, and what is foretold of it."""
    from ...dsp.formats.phase.doubts import doubts
    from ...dsp.formats.phase.forecast import forecast
    from ...dsp.formats.phase.link import PhaseLink
    from ..catalog import load

    link = load("pes-phase", set=settings).shared["link"]
    assert isinstance(link, PhaseLink)
    points, seen = link.constellation, forecast(link.constellation, link.channel)
    ns_per_sample, bits = 1e9 / link.sample_rate_hz, points.level_bits + points.phase_bits
    return {
        "format": "phase",
        **{name: getattr(link, name) for name in ("distance_km", "amplifier", "code_rate", "margin")},
        **points.settings(),
        "chosen": points.settings(),
        "pmf": (link.counts / link.points_per_frame).tolist(),
        "slots_ns": (link.slots * ns_per_sample).tolist(),
        "peak_powers_mw": (1e3 * (link.amplitudes * link.field_unit_sqrt_w) ** 2).tolist(),
        "level_entropy_bits": points.entropy_bits,
        "pulses_per_frame": link.points_per_frame,
        "payload_bits": link.payload_bits,
        "net_bit_rate": link.net_bit_rate,
        "bandwidth_hz": link.bandwidth_ghz * 1e9,
        "launch_power_dbm": 10 * math.log10(1e3 * link.mean_power * link.field_unit_sqrt_w**2),
        "edge_error_ps": float(seen.edge_sigma) * link.edge_step * ns_per_sample * 1e3,
        "phase_error_rad": float(seen.step_sigma) * math.tau / points.phases,
        "forecast_ngmi": max(1 - float(seen.lost_bits) / bits, 0.0) if seen.apart and seen.found else 0.0,
        "needed_ngmi": 1 - link.correctable_share,
        "warnings": doubts(link),
    }


def table(result: dict[str, Any]) -> list[str]:
    lines = [
        "{order} levels and {phases} phases for {distance_km:g} km ({amplifier}), code rate {code_rate}",
        "delta {delta:.4g}, level step {level_step:g}, level spread {level_spread:g}, margin {margin:g}",
        "",
        "level   slot ns   peak mW  probability",
    ]
    lines = [line.format(**result) for line in lines]
    rows = zip(result["slots_ns"], result["peak_powers_mw"], result["pmf"], strict=True)
    for level, (slot_ns, peak_mw, share) in enumerate(rows):
        bar = "#" * round(_BAR_WIDTH * share / max(result["pmf"]))
        lines.append(f"{level:5}  {slot_ns:8.3f}  {peak_mw:8.3f}  {share:11.5f}  {bar}".rstrip())
    figures = {
        "a level carries": f"{result['level_entropy_bits']:.2f} bits",
        "net rate, after all overhead": f"{result['net_bit_rate'] / 1e9:.3f} Gbit/s",
        "band with 99% of the power": f"{result['bandwidth_hz'] / 1e9:.3f} GHz",
        "launch power": f"{result['launch_power_dbm']:.2f} dBm",
        "forecast error of an edge": f"{result['edge_error_ps']:.2f} ps",
        "forecast error of a phase step": f"{result['phase_error_rad']:.3f} rad",
        "forecast NGMI": f"{result['forecast_ngmi']:.3f}; the code needs {result['needed_ngmi']:.3f}",
    }
    lines += ["", *(f"{name:<32}{value}" for name, value in figures.items())]
    return lines + [f"\nWarning: {warning}." for warning in result["warnings"]]
