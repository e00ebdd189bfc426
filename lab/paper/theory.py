"""The figures that follow from the paper's channel model, with no simulation."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from ...dsp import design
from ...dsp.formats.pes import soliton
from ...dsp.link import LinkDesign
from .bench import ORDERS, Bench
from .style import BLUE, EIGENVALUE_LABEL, GREY, ORDER_COLOURS, RATE_LABEL, SNR_LABEL
from .table import Row, Rows, column, groups

CAPACITY_SNRS_DB = range(-8, 47)

_SNRS_DB = range(0, 47)
_TRAIN = np.array([3, 1, 2, 0, 3, 3, 2, 0, 1, 3], np.uint8)

optimum = cache(design.optimise)


@cache
def capacity(snr_db: int) -> float:
    return design.capacity(snr_db=snr_db).rate


def capacity_curve() -> tuple[list[int], list[float]]:
    return list(CAPACITY_SNRS_DB), [capacity(snr_db) for snr_db in CAPACITY_SNRS_DB]


def pulse_trains(bench: Bench) -> list[Row]:
    rows = []
    for spacing in ("fixed", "dynamic"):
        link = LinkDesign(order=4, spacing=spacing, samples_per_pulse=32)
        field = soliton.modulate(_TRAIN, link)
        times = (np.arange(len(field)) + 0.5) * link.dt
        slots = np.searchsorted(np.cumsum(link.durations[_TRAIN])[:-1], times)
        rows += [
            {
                "spacing": spacing,
                "time_ns": time * link.time_unit_s * 1e9,
                "slot": int(slot),
                "eigenvalue": link.levels[_TRAIN[slot]],
                "magnitude": float(abs(sample)) / link.field_unit_sqrt_w,
            }
            for time, slot, sample in zip(times, slots, field, strict=True)
        ]
    return rows


def draw_pulse_trains(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(8, 3.6)
    panels = figure.subplots(2, sharex=True, sharey=True)
    for axes, (spacing, train) in zip(panels, groups(rows, "spacing").items(), strict=True):
        axes.plot(column(train, "time_ns"), column(train, "magnitude"), color=BLUE)
        for slot in groups(train, "slot").values():
            axes.axvline(slot[-1]["time_ns"], color=GREY, linewidth=0.6, linestyle=":")
        axes.set_title(f"{len(_TRAIN)} symbols of M = 4, {spacing} spacing: {train[-1]['time_ns']:.1f} ns")
        axes.set(ylabel="|q|", xlim=(0, None), ylim=(0, 4.3))
        axes.grid(False)
    panels[-1].set_xlabel("time (ns)")


def distributions(bench: Bench) -> list[Row]:
    rows = []
    for snr_db in (10, 18, 26, 34):
        free = design.capacity(snr_db=snr_db)
        for name, levels, pmf in (
            ("free", free.levels, free.pmf),
            ("linear", design.constellation(16), optimum(16, snr_db=snr_db).pmf),
        ):
            rows += [
                {"snr_db": snr_db, "levels": name, "eigenvalue": level, "probability": probability}
                for level, probability in zip(levels, pmf, strict=True)
            ]
    return rows


def draw_distributions(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9, 4.4)
    titles = {"free": "free levels", "linear": "16 even levels"}
    panels = figure.subplots(2, 4, sharex=True)
    for line, (name, part) in zip(panels, groups(rows, "levels").items(), strict=True):
        for axes, (snr_db, points) in zip(line, groups(part, "snr_db").items(), strict=True):
            used = [point for point in points if point["probability"] > 1e-4]
            levels, pmf = column(used, "eigenvalue"), column(used, "probability")
            axes.vlines(levels, 0, pmf, color=BLUE, linewidth=1)
            axes.plot(levels, pmf, "o", color=BLUE, markersize=3, clip_on=False)
            axes.set(title=f"{snr_db} dB, {titles[name]}", ylim=(0, None))
        line[0].set_ylabel("probability")
    figure.supxlabel(EIGENVALUE_LABEL, fontsize="medium")


def mutual_information(bench: Bench) -> list[Row]:
    """Every system at its own SNR: the unshaped ones have E[λ] = 1."""
    rows = []
    for order in ORDERS:
        for snr_db in _SNRS_DB:
            shaped = optimum(order, snr_db=snr_db).time_scaled_mi
            unshaped = design.baselines(order, snr_db=snr_db)._asdict()
            gains = {
                f"gain_over_{name.removesuffix('_mi')}": shaped / mi - 1 for name, mi in unshaped.items()
            }
            rates = {"capacity": capacity(snr_db), "time_scaled_mi": shaped, **unshaped}
            rows.append({"order": order, "snr_db": snr_db, **rates, **gains})
    return rows


def draw_mutual_information(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(7.5, 4.6)
    axes = figure.subplots()
    axes.plot(*capacity_curve(), color="black", label="capacity")
    kinds = {
        "time_scaled_mi": ("-", "shaped"),
        "uniform_dynamic_mi": ("--", "uniform, dynamic spacing"),
        "uniform_fixed_mi": (":", "uniform, fixed interval"),
    }
    for key, (dashes, name) in kinds.items():
        for order, curve in groups(rows, "order").items():
            x, y = column(curve, "snr_db"), column(curve, key)
            axes.plot(x, y, dashes, color=ORDER_COLOURS[order], label=f"M = {order}, {name}")
    axes.plot(x, column(curve, "on_off_mi"), "-.", color=GREY, label="on-off keying")
    axes.set(xlabel=SNR_LABEL, ylabel=f"time-scaled MI{RATE_LABEL.removeprefix('rate')}", ylim=(0, None))
    axes.set_xlim(_SNRS_DB[0], _SNRS_DB[-1])
    axes.legend(fontsize=8)


def parity_constellations(bench: Bench) -> list[Row]:
    return [
        {
            "order": order,
            "snr_db": snr_db,
            "eigenvalue": design.constellation(order)[level],
            "carries_parity": level in optimum(order, snr_db=snr_db).parity_indices,
        }
        for order in ORDERS
        for snr_db in _SNRS_DB[10:]
        for level in optimum(order, snr_db=snr_db).greedy_order
    ]


def draw_parity_constellations(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9, 3.5)
    panels = figure.subplots(1, len(ORDERS), sharey=True)
    for axes, (order, points) in zip(panels, groups(rows, "order").items(), strict=True):
        for used, face, label in (
            (True, BLUE, "carries parity bits"),
            (False, "white", "picked by Algorithm 1, but dropped to leave a power of two"),
        ):
            part = [point for point in points if point["carries_parity"] == used]
            x, y = column(part, "snr_db"), column(part, "eigenvalue")
            axes.plot(x, y, "o", color=BLUE, mfc=face, markersize=3.2, mew=0.7, label=label)
        axes.set(title=f"M = {order}", xlabel=SNR_LABEL)
    panels[0].set_ylabel(EIGENVALUE_LABEL)
    figure.legend(handles=panels[0].lines, loc="outside lower center", ncols=2)


def achievable_rates(bench: Bench) -> list[Row]:
    return [
        {
            "order": order,
            "code_rate": code_rate,
            "snr_db": snr_db,
            "achievable_rate": optimum(order, snr_db=snr_db).achievable_rates[code_rate],
            "capacity": capacity(snr_db),
        }
        for order in ORDERS
        for code_rate in design.CODE_RATES
        for snr_db in _SNRS_DB
    ]


def draw_achievable_rates(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9.5, 3.7)
    panels = figure.subplots(1, len(ORDERS), sharey=True)
    colours = colormaps["viridis"](np.linspace(0.9, 0, len(design.CODE_RATES)))
    for axes, (order, part) in zip(panels, groups(rows, "order").items(), strict=True):
        axes.plot(*capacity_curve(), color="black", label="capacity")
        for colour, (code_rate, curve) in zip(colours, groups(part, "code_rate").items(), strict=True):
            x, y = column(curve, "snr_db"), column(curve, "achievable_rate")
            axes.plot(x, y, color=colour, linewidth=0.9, label=code_rate)
        axes.set(title=f"M = {order}", xlabel=SNR_LABEL, xlim=(8, _SNRS_DB[-1]), ylim=(0.4, 1.8))
    panels[0].set_ylabel(RATE_LABEL)
    figure.legend(handles=panels[0].lines, loc="outside right center", title="code rate")
