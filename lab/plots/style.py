"""The look that the plots share: a journal column's width, and legible without colour."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...runtime.draft import replace_files

COLUMN_INCHES = 3.5
FONT_POINTS = 8
SUFFIXES = (".pdf", ".svg", ".png")

# From Okabe and Ito's colours. Neighbours differ in lightness, and in their dashes and markers too.
_COLOURS = ("#000000", "#E69F00", "#0072B2", "#56B4E9", "#D55E00", "#009E73", "#CC79A7")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">")


def new_axes(height_inches: float = 2.5) -> Axes:
    """Axes on a figure of their own, 3.5 inches wide. A notebook shows them as `axes.figure`.

    >>> new_axes().figure.get_figwidth().item()
    3.5
    """
    return dressed(_Figure(figsize=(COLUMN_INCHES, height_inches), layout="constrained").add_subplot())


def dressed(axes: Axes) -> Axes:
    axes.grid(color="#e3e3e3", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(which="both", labelsize=FONT_POINTS, width=0.6)
    for text in (axes.xaxis.label, axes.yaxis.label, axes.xaxis.offsetText, axes.yaxis.offsetText):
        text.set_fontsize(FONT_POINTS)
    for spine in axes.spines.values():
        spine.set_linewidth(0.6)
    return axes


def line_style(index: int, markers: bool = False) -> dict[str, Any]:
    """The arguments of `plot` for the curve with this number."""
    style = {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    marker = {"marker": _MARKERS[index % len(_MARKERS)], "markersize": 3.5} if markers else {}
    return {**style, **marker, "linewidth": 1.0}


def as_text(label: str) -> str:
    """A user's words, which matplotlib must neither read as a formula nor hide from a legend."""
    return ("\u200b" if label.startswith("_") else "") + label.replace("$", r"\$")


def legend(axes: Axes, columns: int = 1) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=FONT_POINTS - 1, edgecolor="none", framealpha=0.9, ncols=columns)


def next_line(axes: Axes, label: str) -> dict[str, Any]:
    """The arguments of `plot` for one more curve on these axes."""
    return line_style(len(axes.lines)) | {"label": as_text(label)}


def labelled(axes: Axes, x_label: str, y_label: str, legend_columns: int = 1) -> Axes:
    axes.set(xlabel=x_label, ylabel=y_label)
    legend(axes, legend_columns)
    return axes


def save(plot: Axes | Figure, path: str | os.PathLike[str]) -> None:
    """Write the figure that holds the axes as PDF, SVG or PNG, whichever the name ends in.

    >>> save(new_axes(), "empty.pdf")
    """
    replace_files({Path(path): rendered(plot, path)})


def rendered(plot: Axes | Figure, path: str | os.PathLike[str]) -> bytes:
    """What `save` would write."""
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise ValueError(f"cannot tell the format of {os.fspath(path)!r}: end the name in .pdf, .svg or .png")
    figure, content = plot.get_figure(root=True), io.BytesIO()
    assert isinstance(figure, Figure)
    # Publishers refuse the Type 3 fonts that matplotlib embeds by default.
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=suffix[1:], dpi=300)
    return content.getvalue()


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows only pyplot's figures by itself."""
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=150)
        return picture.getvalue()
