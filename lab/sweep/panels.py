"""One figure of several curves, drawn on one pair of axes."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from matplotlib.ticker import NullFormatter
from matplotlib.transforms import ScaledTranslation

from ..plots import style
from ..quantities import OF_THE_LIGHT, is_number
from .curves import Curve, is_rate, quantity
from .rows import Row

Places = Sequence[tuple[float, Row]]

_MOST_LETTERS = 60
_LANES, _LANE = 4, 0.04
# These count payload that is sent, so they promise too much where it does not arrive.
_NEED_CLEAN_FRAMES = ("net_bit_rate", "spectral_efficiency")


def draw(axes: Axes, curves: Sequence[Curve], x: str, y: str, target: float | None = None) -> set[str]:
    """Returns the remarks that explain the marks it used. Curves already there keep their styles."""
    first = sum(not str(line.get_label()).startswith("_") for line in axes.lines)
    earlier = axes.get_ylim() if axes.has_data() else ()
    rows = [row for curve in curves for row in curve.rows if row.get(x) is not None]
    words = [] if all(is_number(row[x]) for row in rows) else list(dict.fromkeys(str(row[x]) for row in rows))
    across, up, remarks = quantity(x), quantity(y), set[str]()
    if is_rate(y):
        axes.set_yscale("log")
        axes.yaxis.set_minor_formatter(NullFormatter())
    for number, curve in enumerate(curves, first):
        places = [
            (words.index(str(row[x])) if words else row[x] / across.per_unit, row)
            for row in curve.rows
            if row.get(x) is not None
        ]
        if curve.leads or y not in OF_THE_LIGHT:
            look = style.line_style(number, markers=True)
            remarks |= _curve(axes, places, y, look, literal(curve.label) if curve.label else None)
            remarks |= _clean_points(axes, places, y, look, number) if is_rate(y) else set()
    if target is not None:
        axes.axhline(target / up.per_unit, color="0.3", linestyle=":", linewidth=0.8)
        remarks.add("Dotted: target.")
    if is_rate(y):
        axes.set_ylim(_decades(rows, y, [*earlier, target], len(curves) + first))
    else:
        _not_too_close(axes, up.unit, 1.002 if y.endswith("ngmi") else math.inf)
    if words:
        axes.set_xticks(range(len(words)), [literal(word) for word in words])
    axes.set(xlabel=literal(across.axis_label), ylabel=literal(up.axis_label))
    return remarks


def literal(text: str) -> str:
    short = text if len(text) <= _MOST_LETTERS else f"…{text[1 - _MOST_LETTERS :]}"
    return style.as_text(short.encode(errors="replace").decode())


def _curve(axes: Axes, places: Places, y: str, look: dict[str, Any], label: str | None) -> set[str]:
    unit = quantity(y).per_unit

    def height(row: Row, key: str) -> float:
        value = row.get(key)
        return value / unit if is_number(value) and (value or not is_rate(y)) else math.nan

    # A point with no errors, or none measured, breaks the line.
    axes.plot([at for at, _ in places], [height(row, y) for _, row in places], label=label, **look)
    bars = [(at, height(row, f"{y}_low"), height(row, f"{y}_high")) for at, row in places if row.get(y)]
    if bars := [bar for bar in bars if not math.isnan(bar[1] + bar[2])]:
        at, low, high = zip(*bars, strict=True)
        axes.vlines(at, low, high, color=look["color"], linewidth=0.6)
    remarks = {"Bars: 95% intervals."} if bars else set()
    failing = [(at, height(row, y)) for at, row in places if row.get("frame_errors") and row.get(y)]
    if failing and y in _NEED_CLEAN_FRAMES:
        axes.plot(*zip(*failing, strict=True), "x", color=look["color"], markersize=8, markeredgewidth=0.7)
        remarks.add("× some frames failed.")
    return remarks


def _clean_points(axes: Axes, places: Places, y: str, look: dict[str, Any], number: int) -> set[str]:
    """A limit on the BER would lie far above the curve, so each curve has a lane below the scale."""
    if not (clean := [index for index, (_, row) in enumerate(places) if row.get(y) == 0]):
        return set()
    places, of_frames = places[clean[0] : clean[-1] + 1], y.endswith("fer")
    levels = [row.get(f"{y}_high") if of_frames else _LANE * (0.8 + number % _LANES) for _, row in places]
    look = look | {"marker": "v", "markersize": 5, "markerfacecolor": "white", "linewidth": 0.6}
    if len(set(levels)) > 1:
        look["linestyle"] = "none"  # limits that only follow the number of frames make no curve
    axes.plot(
        [at for at, _ in places],
        [
            level if row.get(y) == 0 and level else math.nan
            for level, (_, row) in zip(levels, places, strict=True)
        ],
        **look,
        transform=axes.transData if of_frames else axes.get_xaxis_transform(),
    )
    if of_frames:
        return {"▽ no frame errors, at the upper limit."}
    band = _LANE * (1.6 + number % _LANES)
    axes.add_artist(Rectangle((0, 0), 1, band, transform=axes.transAxes, color="0.92", lw=0, zorder=0.9))
    return {"▽ no bit errors, in the grey band."}


def _decades(rows: Sequence[Row], y: str, also: Sequence[float | None], curves: int) -> tuple[float, float]:
    """The range of a rate's axis. A lower limit may lie far below it."""
    seen = [row[y] for row in rows if is_number(row.get(y)) and row[y]]
    highs = [row.get(f"{y}_high") for row in rows if row.get(y) or y.endswith("fer")]
    marks = [mark for mark in (*seen, *highs, *also) if mark and mark > 0] or [1e-5, 1e-1]
    low, high = min(marks) / 3, min(max(marks) * 2, 1.3)
    low = min(low, high / 30)
    if any(row.get(y) == 0 for row in rows) and not y.endswith("fer"):
        low /= (high / low) ** (1.2 * _LANE * min(curves + 0.6, _LANES + 0.6))
    return low, high


def _not_too_close(axes: Axes, unit: str, ceiling: float) -> None:
    """A figure that hardly changes must not have its last digits blown up."""
    low, high = axes.get_ylim()
    if high - low < (least := 1.0 if unit.startswith("dB") else 0.02 * abs(high)):
        top = min((low + high + least) / 2, ceiling)
        axes.set_ylim(top - least, top, auto=None)
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)


def legend_below(stack: Sequence[Axes]) -> None:
    """Under the last panel, where it hides no point."""
    handles = max((axes.get_legend_handles_labels()[0] for axes in stack), key=len)
    if handles:
        below = stack[-1].transAxes + ScaledTranslation(0, -0.36, stack[-1].figure.dpi_scale_trans)
        stack[-1].legend(
            handles=handles,
            ncols=2 if all(len(str(handle.get_label())) < 20 for handle in handles) else 1,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            fontsize=style.FONT_POINTS - 1,
            frameon=False,
        )
