"""One frame's page of plots."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .. import plots
from ..plots.style import FONT_POINTS, dressed, labelled, next_line

Arrays = Mapping[str, NDArray[Any]]

_PIECES = 200
_CLOSE_SAMPLES = 400


def page(title: str, arrays: Arrays) -> Figure:
    panels = [_whole_frame, _close_up] if len(arrays.get("sent_field", ())) else []
    panels += [_decisions, _llrs, _progress] if "llrs" in arrays else []
    panels += [_points] if "points" in arrays else []
    rows = max(1, -(-len(panels) // 2))
    figure = Figure(figsize=(7.2, 0.5 + 2.3 * rows), layout="constrained")
    figure.suptitle(title, fontsize=FONT_POINTS + 1)
    for number, panel in enumerate(panels, 1):
        ax = dressed(figure.add_subplot(rows, 2, number))
        ax.set_title(panel(arrays, ax), fontsize=FONT_POINTS)
    return figure


def _whole_frame(arrays: Arrays, ax: Axes) -> str:
    for side in ("sent", "received"):
        if len(field := arrays[f"{side}_field"]) >= _PIECES:
            power_mw = 1e3 * _means(_sizes(field) ** 2)
            time_us = np.linspace(0, 1e6 * len(field) / arrays[f"{side}_field_rate_hz"], _PIECES)
            ax.plot(time_us, power_mw, **next_line(ax, side))
    ax.set_ylim(bottom=0)
    labelled(ax, "Time (µs)", "Mean power (mW)")
    return "The whole frame"


def _close_up(arrays: Arrays, ax: Axes) -> str:
    """Where the errors begin, as far as the order of the code bits is that in time."""
    wrong = _means(arrays["decisions"] != arrays["sent_codeword"]) if "llrs" in arrays else np.zeros(1)
    share = float(np.argmax(wrong >= wrong.max() / 2) / len(wrong))
    duration_ns = 1e9 * _CLOSE_SAMPLES / float(arrays["sent_field_rate_hz"])
    start_ns = duration_ns * share * len(arrays["sent_field"]) / _CLOSE_SAMPLES
    for side in ("sent", "received"):
        field, rate_hz = _sizes(arrays[f"{side}_field"]), float(arrays[f"{side}_field_rate_hz"])
        if len(field) > start_ns * 1e-9 * rate_hz + 1:
            plots.waveform(field, rate_hz, start_ns=start_ns, duration_ns=duration_ns, label=side, ax=ax)
    return "A stretch of the waveform"


def _decisions(arrays: Arrays, ax: Axes) -> str:
    wrong = arrays["decisions"] != arrays["sent_codeword"]
    shares = _means(wrong)
    ax.plot(np.linspace(0, len(wrong), len(shares)), shares, **next_line(ax, ""))
    ax.set_ylim(bottom=0)
    labelled(ax, "Code bit", "Share of wrong decisions")
    return f"Decisions before FEC: {wrong.sum():,} wrong"


def _llrs(arrays: Arrays, ax: Axes) -> str:
    llrs = np.clip(arrays["llrs"], -40, 40)
    for bit in (0, 1):
        counts, edges = np.histogram(
            llrs[arrays["sent_codeword"] == bit], 81, (llrs.min() - 1, llrs.max() + 1)
        )
        ax.plot(
            (edges[1:] + edges[:-1]) / 2, counts, drawstyle="steps-mid", **next_line(ax, f"{bit} was sent")
        )
    ax.set_yscale("symlog", linthresh=1)
    labelled(ax, "LLR, ln(P0/P1), cut off at ±40", "Code bits")
    return "LLRs"


def _progress(arrays: Arrays, ax: Axes) -> str:
    ax.plot(*arrays["decoder_progress"].T, marker=".", **next_line(ax, ""))
    ax.set_ylim(0, 1.1 * ax.dataLim.y1 + 1)
    labelled(ax, "Iteration", "Wrong information bits")
    return "The decoder's progress"


def _points(arrays: Arrays, ax: Axes) -> str:
    plots.constellation(arrays["points"], arrays["sent_points"], ax=ax)
    return "Received points"


def _sizes(field: NDArray[Any]) -> NDArray[Any]:
    """The root of the power in all polarisations together."""
    return np.asarray(np.abs(field) if field.ndim == 1 else np.linalg.norm(field, axis=1))


def _means(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.array([piece.mean() for piece in np.array_split(values, min(_PIECES, len(values)))])
