"""Plots of sweeps: several for a paper, and the overview in each one's folder."""

import io
import os
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

from ..quantities import MEASURES, RATES
from .bisection import Goal
from .curves import Source, check_column, default_axis, named_rows, split
from .rows import Row, by_meter, is_measured

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LABELS = 12
_MOST_CURVES = 100
_ACROSS = 3


def plot(
    curves: Mapping[str, Source] | Sequence[Source],
    x: str | None = None,
    path: str | os.PathLike[str] | None = None,
    *,
    y: str | Sequence[str] | None = None,
    ax: "Axes | None" = None,
    notes: bool = True,
) -> "Axes":
    """Draw sweeps on one plot with their 95% intervals, and return its (last) axes.

    `curves` maps each label to a sweep's rows or its folder, or is a list of folders. `x` and `y` are columns
    of the results: by default the first swept variable, and each error rate on a panel of its own. Without
    `ax`, the figure is 3.5 inches wide. The ending of `path` gives its format. Unless `notes` is false, a
    small title explains the marks and says whether the transmitters were held fixed.

    >>> rows = [{"snr_db": 10, "fer": 0.5}, {"snr_db": 11, "fer": 0.02}]
    >>> plot({"mine": rows}, "snr_db", y="fer").get_xlabel()
    'SNR (dB)'
    """
    # Not at the top, since every worker imports this package.
    from ..plots import style
    from . import panels

    sweeps = named_rows(curves)
    if not (x := x or next(filter(None, map(default_axis, sweeps.values())), None)):
        raise ValueError(
            "there are no points to plot" if not any(sweeps.values()) else "say which column is x"
        )
    ys = [y] if isinstance(y, str) else list(y or _counted_rates(sweeps))
    if y is None and ax is not None:
        ys = ["post_fec_ber"] if "post_fec_ber" in ys else ys[:1]
    if not ys or (ax is not None and len(ys) > 1):
        raise ValueError("give one y for your own axes" if ys else "no error rates were counted; choose a y")
    for key in (x, *ys):
        check_column(sweeps, key, needed_by_all=key == x)
        if lacking := [name for name, rows in sweeps.items() if any(row.get(key) is None for row in rows)]:
            warnings.warn(f"{key} was not measured at some points of {lacking[0]!r}", stacklevel=2)
    lines = [curve for name, rows in sweeps.items() for curve in split(name, rows, x, ys)]
    stack = [ax or style.new_axes(1.1 + 1.5 * len(ys) + 0.14 * len(lines))]
    if len(ys) > 1:
        figure = stack[0].figure
        stack[0].remove()
        stack = [style.dressed(each) for each in figure.subplots(len(ys), sharex=True, squeeze=False)[:, 0]]
    remarks = set[str]().union(*(panels.draw(a, lines, x, key) for a, key in zip(stack, ys, strict=True)))
    for upper in stack[:-1]:
        upper.set_xlabel("")
    if ax is None:
        panels.legend_below(stack)
    else:
        style.legend(ax)
    if notes:
        text = "\n".join(textwrap.fill(line, 58) for line in _notes(sweeps, remarks, brief=True))
        stack[0].set_title(style.as_text(text), loc="left", fontsize=style.FONT_POINTS - 2)
    if path is not None:
        style.save(stack[0], path)
    return stack[-1]


def png(rows: Sequence[Row], variables: Sequence[str], title: str, goal: Goal | None) -> bytes:
    """Every figure of one sweep, against the variable that is searched or else the first that varies."""
    x = next(iter(rows[0])) if rows else variables[0]
    if goal:
        x = f"set.{goal.variable}" if rows and f"set.{goal.variable}" in rows[0] else goal.variable
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # letters that the font lacks
        _draw({"": rows}, x if goal else default_axis(rows) or x, title, goal).savefig(content, format="png")
    return content.getvalue()


def _draw(sweeps: Mapping[str, Sequence[Row]], x: str, title: str, goal: Goal | None) -> "Figure":
    from matplotlib.figure import Figure

    from ..plots import style
    from . import panels

    ys = _counted_rates(sweeps, also=goal.rate if goal else None) + _measured(sweeps, MEASURES)
    curves = [curve for name, rows in sweeps.items() for curve in split(name, rows, x, ys)]
    title = panels.literal(title)
    title += f": the first {_MOST_CURVES} of {len(curves)} curves" * (len(curves) > _MOST_CURVES)
    title += f" ({_MOST_LABELS} are named)" * (len(curves) > _MOST_LABELS)
    down, across = max(-(-len(ys) // _ACROSS), 1), min(len(ys), _ACROSS)
    figure = Figure(figsize=(max(3.3 * across, 7), 1.2 + 2.2 * down), dpi=120, layout="constrained")
    remarks = set[str]()
    for number, y in enumerate(ys, 1):
        axes = style.dressed(figure.add_subplot(down, across, number, sharex=next(iter(figure.axes), None)))
        target = goal.target if goal and goal.rate == y else None
        remarks |= panels.draw(axes, curves[:_MOST_CURVES], x, y, target)
    if not ys:
        figure.text(0.5, 0.5, "No error rates were counted.", ha="center")
    elif handles := figure.axes[0].get_legend_handles_labels()[0][:_MOST_LABELS]:
        figure.legend(handles=handles, loc="outside lower center", ncols=3, fontsize=8, frameon=False)
    figure.suptitle("\n".join([title, *map(style.as_text, _notes(sweeps, remarks))]), fontsize=9)
    return figure


def _measured(sweeps: Mapping[str, Sequence[Row]], keys: Iterable[str]) -> list[str]:
    views = [view for rows in sweeps.values() for row in rows for view in by_meter(row).values()]
    return [key for key in keys if any(is_measured(view, key) for view in views)]


def _counted_rates(sweeps: Mapping[str, Sequence[Row]], also: str | None = None) -> list[str]:
    """The payload's BER says little that the BER after FEC does not."""
    rates = _measured(sweeps, RATES)
    return [rate for rate in rates if rate != "ber" or also == "ber" or "post_fec_ber" not in rates]


def _notes(sweeps: Mapping[str, Sequence[Row]], remarks: Iterable[str], brief: bool = False) -> list[str]:
    designs = {name: rows[0].get("transmitter_design") for name, rows in sweeps.items() if rows}
    if len(set(designs.values())) == 1:
        [design] = set(designs.values())
        lines = [f"Transmitter: {design}."] if design and not (brief and design == "fixed") else []
    else:
        lines = [f"Transmitter of {name}: {design}." for name, design in designs.items() if design]
    return [*lines, "  ".join(sorted(remarks))]
