"""Split-step runs: how far each order reaches, and what shaping gains over the three unshaped systems."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...dsp.link import LinkDesign
from .bench import NOMINAL, ORDERS, PAPER_REACH_KM, TARGET_BER, Bench, bracket, evidence
from .style import BLUE, GREEN, GREY, ORANGE, SKY
from .table import Row, Rows, column, groups

FRAMES = 100

_FARTHEST_KM = 16_000
_AMPLIFIERS = {"raman": "Raman", "edfa": "EDFA"}
_BASELINE_FRAMES = 32
_BASELINE_TITLES = {
    "uniform_dynamic": "uniform, dynamic spacing",
    "uniform_fixed": "uniform, fixed interval",
    "on_off": "on-off keying",
}
_PAPER_GAINS = {4: 0.20, 8: 0.26, 16: 0.95}


def distances_km(quick: bool) -> list[int]:
    """Whole spans of 80 km, about 4% apart; 25% in the quick version."""
    spans = np.geomspace(1, _FARTHEST_KM / 80, 24 if quick else 136)
    return sorted({80 * round(count) for count in spans})


def reach(bench: Bench) -> list[Row]:
    rows = []
    for amplifier in _AMPLIFIERS:
        for order in ORDERS:
            settings = {"order": order, "amplifier": amplifier, **NOMINAL}
            name, values = f"reach/m{order}-{amplifier}", distances_km(bench.quick)
            found = bench.search(name, f"pes-m{order}", settings, "highest", "distance_km", values, FRAMES)
            rate = found.passing and found.passing["net_bit_rate"]
            row = {**settings, "net_bit_rate": rate, **_gains(order, rate or None)}
            rows.append(row | bracket(found, "distance_km"))
    return rows


def gains(bench: Bench) -> list[Row]:
    """At the paper's own distances. A baseline's rate is what it sends; its errors stand beside that."""
    rows = []
    for order, distance_km in PAPER_REACH_KM.items():
        place = {"order": order, "distance_km": distance_km}
        points: list[Row] = [{"amplifier": amplifier, **NOMINAL} for amplifier in _AMPLIFIERS]
        for point in bench.measure(f"gains/m{order}", f"pes-m{order}", points, FRAMES):
            rate = point["net_bit_rate"]
            row = {**place, "system": "shaped", "amplifier": point["amplifier"], "net_bit_rate": rate}
            rows.append(row | evidence(point) | _gains(order, rate))
        baselines = _baselines(order)
        points = [{**settings, "distance_km": distance_km, **NOMINAL} for settings in baselines.values()]
        measured = bench.measure(f"gains/m{order}-unshaped", "unshaped", points, _BASELINE_FRAMES)
        for name, point in zip(baselines, measured, strict=True):
            row = {**place, "system": name, "amplifier": "raman", "net_bit_rate": point["net_bit_rate"]}
            rows.append(row | evidence(point))
    return rows


def _baselines(order: int) -> dict[str, dict[str, Any]]:
    return {
        "uniform_dynamic": {"order": order, "spacing": "dynamic"},
        "uniform_fixed": {"order": order, "spacing": "fixed"},
        "on_off": {"order": 2, "spacing": "dynamic"},
    }


def _gains(order: int, net_bit_rate: float | None) -> Row:
    """Over each baseline's net rate with the same code, preamble and framing."""
    return {
        f"gain_over_{name}": net_bit_rate and net_bit_rate / LinkDesign(shaped=False, **link).net_bit_rate - 1
        for name, link in _baselines(order).items()
    }


def draw_reach(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(6.5, 3.6)
    axes = figure.subplots()
    bars = {"paper, either amplifier": np.array(list(PAPER_REACH_KM.values()), np.float64)}
    for amplifier, part in groups(rows, "amplifier").items():
        bars[_AMPLIFIERS[amplifier]] = column(part, "distance_km")
    for shift, colour, (label, km) in zip((-1, 0, 1), (GREY, BLUE, ORANGE), bars.items(), strict=True):
        axes.bar_label(axes.bar(np.arange(len(km)) + 0.27 * shift, km, 0.25, color=colour, label=label))
    axes.set_xticks(range(len(ORDERS)), [f"M = {order}" for order in ORDERS])
    axes.set(
        title="Longest distance with a BER of at most 1e-5: the paper's receiver, rate 9/10", ylabel="km"
    )
    axes.grid(False, axis="x")
    axes.margins(y=0.1)
    axes.legend()


def draw_gains(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(8.5, 3.8)
    panels = figure.subplots(1, len(ORDERS), sharey=True)
    for axes, (order, part) in zip(panels, groups(rows, "order").items(), strict=True):
        shaped, *baselines = [row for row in part if row["amplifier"] == "raman"]
        for place, (row, colour) in enumerate(
            zip([shaped, *baselines], (BLUE, SKY, GREEN, ORANGE), strict=True)
        ):
            name, fails = row["system"], row["post_fec_ber"] > TARGET_BER
            look = {"color": colour, "label": _BASELINE_TITLES.get(name, name)}
            bar = axes.bar(place, row["net_bit_rate"] / 1e9, **look)
            words = f"{shaped[f'gain_over_{name}']:+.0%}" if place else f"{row['net_bit_rate'] / 1e9:.2f}"
            axes.bar_label(bar, [words + "\n(fails)" * fails])
        axes.set_title(f"M = {order}, {shaped['distance_km']} km (paper: {_PAPER_GAINS[order]:+.0%})")
        axes.set_xticks([])
        axes.margins(y=0.1)
    panels[0].set_ylabel("net rate (Gbit/s)")
    title = "Raman, rate 9/10. Above each unshaped system stands the gain of shaping over it."
    figure.legend(handles=panels[0].containers, loc="outside lower center", ncols=4, title=title)
