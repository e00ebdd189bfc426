"""Error rates against a variable."""

import io
import os
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .bisection import Goal
from .points import Row
from .values import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TITLES = {
    "pre_fec_ber": "BER before FEC",
    "post_fec_ber": "BER after FEC",
    "ber": "Payload BER",
    "fer": "Frame error rate",
}
_MOST_LABELS = 12
_MOST_CURVES = 100


def plot(curves: Mapping[str, Sequence[Row]], x: str, path: str | os.PathLike[str]) -> None:
    """Draw each named list of rows as a curve against `x`. The file's ending gives its format."""
    if missing := [name for name, rows in curves.items() if any(x not in row for row in rows)]:
        raise ValueError(f"the rows of {missing[0]!r} have no {x!r}")
    _draw(curves, x, "", None).savefig(path)


def png(rows: Sequence[Row], variables: Sequence[str], title: str, goal: Goal | None) -> bytes:
    """A curve for each combination of the variables, but for the one on the axis."""
    names = [f"set.{name}" if rows and f"set.{name}" in rows[0] else name for name in variables]
    varied = [name for name in names if len({str(row[name]) for row in rows}) > 1]
    numeric = [name for name in varied if all(_is_number(row[name]) for row in rows)]
    x = names[0] if goal else (numeric or varied or names)[0]
    curves: dict[str, list[Row]] = {}
    for row in rows:
        curves.setdefault(label({name: row[name] for name in names if name != x}), []).append(row)
    if len(curves) > _MOST_CURVES:
        title += f": the first {_MOST_CURVES} of {len(curves)} curves"
    if len(curves) > _MOST_LABELS:
        title += f" ({_MOST_LABELS} are named)"
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # letters that the font lacks
        _draw(dict(list(curves.items())[:_MOST_CURVES]), x, title, goal).savefig(content, format="png")
    return content.getvalue()


def _draw(curves: Mapping[str, Sequence[Row]], x: str, title: str, goal: Goal | None) -> "Figure":
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    rows = [row for curve in curves.values() for row in curve]
    rates = [rate for rate in TITLES if any(row.get(rate) is not None for row in rows)]
    if "post_fec_ber" in rates and not (goal and goal.rate == "ber"):
        rates = [rate for rate in rates if rate != "ber"]
    figure = Figure(figsize=(max(4 * len(rates), 7), 4.6), dpi=120)
    figure.subplots_adjust(left=0.07, right=0.98, top=0.86, bottom=0.28, wspace=0.26)
    figure.suptitle(_literal(title))
    if not rates:
        figure.text(0.5, 0.5, "No error rates were counted.", ha="center")
        return figure
    numeric = all(_is_number(row[x]) for row in rows)
    words = list(dict.fromkeys(str(row[x]) for row in rows))
    for axes, rate in zip(figure.subplots(1, len(rates), sharex=True, squeeze=False)[0], rates, strict=True):
        target = [goal.target] if goal and goal.rate == rate else []
        marks = [row[rate] for row in rows if row.get(rate)] + target
        marks += [row["fer_high"] for row in rows if rate == "fer" and row.get("fer_high")]
        floor = min(marks, default=1e-5) / (10 if any(row.get(rate) == 0 for row in rows) else 3)
        axes.set(yscale="log", ylim=(floor, min(max(marks, default=1) * 4, 1.3)), title=TITLES[rate])
        for index, curve in enumerate(curves.values()):
            places = [(row[x] if numeric else words.index(str(row[x])), row) for row in curve]
            _curve(axes, sorted(places, key=lambda place: place[0]), rate, _style(index), floor)
        for level in target:
            axes.axhline(level, color="0.3", linestyle=":")
        if not numeric:
            axes.set_xticks(range(len(words)), [_literal(word) for word in words])
        axes.set_xlabel(_literal(x))
        axes.grid(alpha=0.3)
    names = list(curves)[:_MOST_LABELS]
    handles = [Line2D([], [], **_style(index)) for index in range(len(names))]
    if any(names):
        place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0.18), "frameon": False}
        figure.legend(handles, [_literal(name) for name in names], ncols=4, fontsize="small", **place)
    note = (
        "Bars: 95%, with frames as trials.  ▽ no errors: at the upper limit (frames), or on the axis (bits)."
    )
    figure.text(
        0.5, 0.015, note + ("  Dotted: target." if goal else ""), ha="center", size="small", color="0.35"
    )
    return figure


def _curve(axes: "Axes", places: Sequence[tuple[float, Row]], rate: str, style: Any, floor: float) -> None:
    seen = [(at, row) for at, row in places if row.get(rate)]
    # An error-free point breaks the line.
    axes.plot([at for at, _ in places], [row.get(rate) or float("nan") for _, row in places], **style)
    limits = [[row.get(f"{rate}_{end}") or row[rate] for _, row in seen] for end in ("low", "high")]
    axes.vlines([at for at, _ in seen], limits[0], limits[1], color=style["color"], linewidth=1, alpha=0.7)
    clean = [(at, row["fer_high"] if rate == "fer" else floor) for at, row in places if row.get(rate) == 0]
    if clean:
        axes.plot(*zip(*clean, strict=True), "v", color=style["color"], fillstyle="none", clip_on=False)


def _style(index: int) -> dict[str, Any]:
    return {"color": f"C{index % 10}", "marker": "osD^"[index // 10 % 4], "markersize": 4}


def _is_number(value: object) -> bool:
    return type(value) in (int, float)


def _literal(text: str) -> str:
    """Matplotlib would read what lies between dollar signs as a formula."""
    return (
        (text if len(text) <= 60 else f"…{text[-59:]}").encode(errors="replace").decode().replace("$", r"\$")
    )
