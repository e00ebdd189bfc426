"""`solitonflow design`."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from . import link_design, phase_design
from .options import pairs

_BAR_WIDTH = 30
_RATE_NAMES = {
    "capacity": "capacity, levels anywhere",
    "noiseless_capacity": "these levels without noise",
    "time_scaled_mi": "time-scaled MI of this design",
    "achievable_rate": "achievable at code rate {code_rate}",
    "transmission_rate": "sent at code rate {code_rate}",
    "uniform_dynamic_mi": "unshaped, dynamic spacing",
    "uniform_fixed_mi": "unshaped, fixed spacing",
    "on_off_mi": "on-off keying",
}


def design(
    order: Annotated[
        int | None, typer.Option(metavar="M", help="Number of levels, or of QAM's points.")
    ] = None,
    sigma2: Annotated[float | None, typer.Option(metavar="X", help="The channel's noise σ².")] = None,
    snr_db: Annotated[float | None, typer.Option(metavar="X", help="The SNR, 4 E[λ]/σ², in dB.")] = None,
    code_rate: Annotated[str | None, typer.Option(metavar="R", help="Such as 3/4; usually 9/10.")] = None,
    delta: Annotated[
        float | None,
        typer.Option(metavar="D", help="Share of a pulse's energy outside its slot; 0.005 for pes."),
    ] = None,
    shortest_pulse_ns: Annotated[
        float | None, typer.Option(metavar="T", help="The time scale, for Gbit/s; by default 0.83.")
    ] = None,
    format: Annotated[
        str, typer.Option(metavar="NAME", help="pes, phase, qam, nfdm or multi-soliton.")
    ] = "pes",
    phases: Annotated[int | None, typer.Option(metavar="K", help="For phase: number of phases.")] = None,
    distance_km: Annotated[float | None, typer.Option(metavar="L", help="The fiber's length.")] = None,
    amplifier: Annotated[str | None, typer.Option(metavar="NAME", help="raman or edfa.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="NAME=VALUE", help="Any setting of the format's flowgraph, such as design=auto."
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Show what a format chooses for a fiber, and its rate; or the paper's best distribution for a noise."""
    if (format := format.strip().lower()) not in link_design.FLOWGRAPHS:
        raise ValueError(f"--format must be one of {', '.join(link_design.FLOWGRAPHS)}, not {format!r}")
    of_link = {"phases": phases, "distance_km": distance_km, "amplifier": amplifier}
    if format != "phase":
        _refuse({"phases": phases}, "is for --format phase")
    if format == "pes" and (distance_km, amplifier, settings or None) == (None, None, None):
        delta = 0.005 if delta is None else delta
        pulse_ns = 0.83 if shortest_pulse_ns is None else shortest_pulse_ns
        result, table = _pes(order, sigma2, snr_db, code_rate or "9/10", delta, pulse_ns), _table
    else:
        of_model = {"sigma2": sigma2, "snr_db": snr_db, "shortest_pulse_ns": shortest_pulse_ns}
        _refuse(of_model, f"is not for --format {format} on a fiber, from which noise and time scale follow")
        given = of_link | {"order": order, "code_rate": code_rate}
        given["delta" if format == "phase" else "link.delta"] = delta
        values = {name: value for name, value in given.items() if value is not None}
        values |= dict(pairs("--set", settings))
        result, table = link_design.figures(format, values), link_design.table
        if format == "phase":
            result, table = result | phase_design.figures(values), phase_design.table
    print(json.dumps(result, allow_nan=False) if as_json else "\n".join(table(result)))


def _refuse(options: Mapping[str, object], reason: str) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"--{name.replace('_', '-')} {reason}")


def _pes(
    order: int | None,
    sigma2: float | None,
    snr_db: float | None,
    code_rate: str,
    delta: float,
    pulse_ns: float,
) -> dict[str, Any]:
    from ...dsp import design as model
    from ...dsp.design.free_levels import LEAST_SIGMA2

    if order is None:
        raise ValueError("give --order, the number of levels; or --distance-km, or another --format")
    if (sigma2 is None) == (snr_db is None):
        raise ValueError("give exactly one of --sigma2 and --snr-db")
    if order not in (2, 4, 8, 16, 32, 64):
        raise ValueError(f"--order must be a power of two from 2 to 64, not {order}")
    if not 0.001 <= pulse_ns <= 1000:
        raise ValueError(f"--shortest-pulse-ns must be from 0.001 to 1000, not {pulse_ns:g}")
    link = model.optimise(order, sigma2=sigma2, snr_db=snr_db, code_rate=code_rate, delta=delta)
    levels = model.constellation(order)
    durations = model.durations(levels, delta)
    return link.as_dict() | {
        "capacity": model.capacity(sigma2=link.sigma2, delta=delta).rate
        if link.sigma2 >= LEAST_SIGMA2
        else None,
        "noiseless_capacity": model.noiseless(levels, delta).rate,
        "levels": levels.tolist(),
        "durations": durations.tolist(),
        "time_unit_ns": pulse_ns / float(durations.min()),
    }


def _table(result: dict[str, Any]) -> list[str]:
    unit_ns, parity = result["time_unit_ns"], result["parity_indices"]
    lines = [
        "order {order}, SNR {snr_db:.2f} dB, sigma2 {sigma2:.4g}, delta {delta:g}".format(**result)
        + f", time unit {unit_ns:.4g} ns",
        "",
        "level  eigenvalue   slot ns  parity  probability",
    ]
    for index, share in enumerate(result["pmf"]):
        bar = "#" * round(_BAR_WIDTH * share / max(result["pmf"]))
        lines.append(
            f"{index:5}  {result['levels'][index]:9.4f}j  {result['durations'][index] * unit_ns:8.3f}"
            f"  {'yes' if index in parity else '':>6}  {share:11.5f}  {bar}".rstrip()
        )

    def rates(heading: str, rows: dict[str, float | None]) -> list[str]:
        shown = [
            f"{name:<32}{rate:10.4f}{rate / unit_ns:9.3f}" for name, rate in rows.items() if rate is not None
        ]
        return ["", f"{heading:<32}{'bit/unit':>10}{'Gbit/s':>9}", *shown]

    lines += ["", f"{result['time_sharing_ratio']:.1%} of the symbols are shaped; the rest carry parity."]
    lines += rates(
        "rate at this sigma2", {name.format(**result): result[key] for key, name in _RATE_NAMES.items()}
    )
    lines += rates("achievable, by code rate", result["achievable_rates"])
    if result["transmission_rate"] > result["achievable_rate"]:
        lines += [
            "",
            f"Code rate {result['code_rate']} sends more than is achievable: lower it, or raise the SNR.",
        ]
    return lines
