"""Is 75% of the lowest amplitude the best threshold for the paper's detector?"""

import numpy as np
from matplotlib.figure import Figure

from ...dsp.formats.pes.detection.threshold import PAPER_THRESHOLD
from .bench import NOMINAL, PAPER_REACH_KM, Bench, evidence
from .style import GREY, ORDER_COLOURS
from .table import Row, Rows, column, groups

_THRESHOLDS = (0.15, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.95, 1.05)
_FRAMES = 50


def threshold(bench: Bench) -> list[Row]:
    """On the paper's three links, and with EDFAs, whose noise narrows the choice."""
    rows = []
    for amplifier in ("raman", "edfa"):
        for order, distance_km in PAPER_REACH_KM.items():
            shares = _THRESHOLDS[:: 3 if bench.quick else 1]
            points = [{"detector.threshold": share, "amplifier": amplifier, **NOMINAL} for share in shares]
            measured = bench.measure(f"threshold/m{order}-{amplifier}", f"pes-m{order}", points, _FRAMES)
            link = {"order": order, "distance_km": distance_km, "amplifier": amplifier}
            rows += [
                {**link, "threshold": point["detector.threshold"], "fer": point["fer"], **evidence(point)}
                for point in measured
            ]
    return rows


def draw_threshold(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(8.5, 5)
    panels = figure.subplots(2, 2, sharex=True, sharey="row", height_ratios=(3, 2))
    for (bits, frames), title, part in zip(
        panels.T, ("Raman", "EDFA"), groups(rows, "amplifier").values(), strict=True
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
        frames.set_xlabel("threshold, as a share of the lowest amplitude in use")
    panels[0, 0].set_ylabel("BER before FEC")
    panels[1, 0].set_ylabel("frame error rate")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower center", ncols=4)
