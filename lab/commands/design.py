"""`solitonflow design`."""

import json
from collections.abc import Mapping
from typing import Annotated, Any

import typer

from . import phase_design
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
        int | None, typer.Option(metavar="M", help="Number of levels: a power of two from 2 to 64.")
    ] = None,
    sigma2: Annotated[float | None, typer.Option(metavar="X", help="The channel's noise σ².")] = None,
    snr_db: Annotated[float | None, typer.Option(metavar="X", help="The SNR, 4 E[λ]/σ², in dB.")] = None,
    code_rate: Annotated[str, typer.Option(metavar="R", help="A fraction or a decimal.")] = "9/10",
    delta: Annotated[
        float | None,
        typer.Option(metavar="D", help="Share of a pulse's energy outside its slot; 0.005 for pes."),
    ] = None,
    shortest_pulse_ns: Annotated[
        float | None, typer.Option(metavar="T", help="The time scale, for Gbit/s; by default 0.83.")
    ] = None,
    format: Annotated[str, typer.Option(metavar="NAME", help="pes, or phase.")] = "pes",
    phases: Annotated[int | None, typer.Option(metavar="K", help="For phase: number of phases.")] = None,
    distance_km: Annotated[float | None, typer.Option(metavar="L", help="For phase: the fiber.")] = None,
    amplifier: Annotated[str | None, typer.Option(metavar="NAME", help="For phase: raman or edfa.")] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="link.NAME=VALUE", help="For phase: any other setting of pes-phase."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Find the best distribution and the rates, for --sigma2 or --snr-db, or with --format phase."""
    of_phase = {"phases": phases, "distance_km": distance_km, "amplifier": amplifier}
    if (format := format.strip().lower()) == "pes":
        _refuse(of_phase | {"set": settings or None}, "is for --format phase")
        delta = 0.005 if delta is None else delta
        pulse_ns = 0.83 if shortest_pulse_ns is None else shortest_pulse_ns
        result, table = _pes(order, sigma2, snr_db, code_rate, delta, pulse_ns), _table
    elif format == "phase":
        of_pes = {"sigma2": sigma2, "snr_db": snr_db, "shortest_pulse_ns": shortest_pulse_ns}
        _refuse(of_pes, "is not for --format phase, whose noise and time scale follow from fiber and band")
        given = of_phase | {"order": order, "code_rate": code_rate, "delta": delta}
        values = {name: value for name, value in given.items() if value is not None}
        result, table = phase_design.figures(values | dict(pairs("--set", settings))), phase_design.table
    else:
        raise ValueError(f"--format must be pes or phase, not {format!r}")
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
        raise ValueError("give --order, the number of levels, or --format phase")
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
