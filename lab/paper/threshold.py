"""Is 75% of the lowest amplitude the best threshold for the paper's detector?"""

import numpy as np
from matplotlib.figure import Figure

from ...dsp.formats.pes.detection.finders import PAPER_THRESHOLD
from .bench import NOMINAL, PAPER_REACH_KM, Bench, evidence
from .style import GREY, ORDER_COLOURS
from .table import Row, Rows, column, groups

_THRESHOLDS = (0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1.05)
# Pulses of equal sign leave a much narrower choice.
_AS_PRINTED_THRESHOLDS = (0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95)
_FRAMES = 50


def threshold(bench: Bench) -> list[Row]:
    """At the paper's three distances: our usual links with either amplifier, and the formulas as printed."""
    rows = []
    for signs, amplifier in (("alternating", "raman"), ("alternating", "edfa"), ("equal", "raman")):
        as_printed = signs == "equal"
        shares = (_AS_PRINTED_THRESHOLDS if as_printed else _THRESHOLDS)[:: 3 if bench.quick else 1]
        for order, distance_km in PAPER_REACH_KM.items():
            place = {"order": order, "distance_km": distance_km}
            name, graph = f"m{order}-{amplifier}", f"pes-m{order}"
            settings: Row = {"amplifier": amplifier, **NOMINAL}
            if as_printed:
                name, graph, settings = f"m{order}-as-printed", "pes-paper", place
            points = [{"detector.threshold": share, **settings} for share in shares]
            link = {**place, "amplifier": amplifier, "pulse_signs": signs}
            rows += [
                {**link, "threshold": point["detector.threshold"], "fer": point["fer"], **evidence(point)}
                for point in bench.measure(f"threshold/{name}", graph, points, _FRAMES)
            ]
    return rows


def draw_threshold(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9.5, 5)
    panels = figure.subplots(2, 3, sharex="col", sharey="row", height_ratios=(3, 2))
    usual, as_printed = groups(rows, "pulse_signs").values()
    titles = "Alternating signs, Raman", "Alternating signs, EDFA", "pes-paper: equal signs, Raman"
    for (bits, frames), title, part in zip(
        panels.T, titles, [*groups(usual, "amplifier").values(), as_printed], strict=True
    ):
        for marker, size, (order, curve) in zip(
            "os^", (8, 5.5, 4), groups(part, "order").items(), strict=True
        ):
            look = {"color": ORDER_COLOURS[order], "marker": marker, "markersize": size, "linewidth": 1}
            shares, label = column(curve, "threshold"), f"M = {order}, {curve[0]['distance_km']} km"
            bits.plot(shares, column(curve, "pre_fec_ber"), label=label, clip_on=False, **look)
            frames.plot(shares, column(curve, "fer"), **look)
        for axes in (bits, frames):
            axes.axvline(PAPER_THRESHOLD, color=GREY, linestyle="--", linewidth=0.9, label="the paper's 75%")
        # Linear near zero, so that a run without any error has a place.
        bits.set_yscale("symlog", linthresh=1e-6, linscale=0.6)
        bits.set(title=title, ylim=(0, 1), yticks=[0, *np.logspace(-6, 0, 4)])
        frames.xaxis.set_major_formatter("{x:.0%}")
    panels[1, 1].set_xlabel("threshold, as a share of the lowest amplitude in use")
    panels[0, 0].set_ylabel("BER before FEC")
    panels[1, 0].set_ylabel("frame error rate")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=4)
