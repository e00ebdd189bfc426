"""An analysis on one page."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...dsp.captures.spectrum import Spectrum
from ...dsp.receiver.stage import Samples, mean_power
from ..plots.style import FONT_POINTS, as_text, dressed, labelled, line_style
from .summary import figure_lines, found_lines

# These give two samples for each symbol.
_SAMPLED = ("tuner", "dispersion", "filter", "clock")


def report_page(
    capture: str,
    summary: Mapping[str, Any],
    reports: Mapping[str, Any],
    spectrum: Spectrum | None,
    stages: Mapping[str, Samples],
    symbol_rate_hz: float,
) -> Figure:
    """Without a lock it has the cause, and whatever pictures there are so far."""
    figure = Figure(figsize=(11.7, 10.5), layout="constrained")
    grid = figure.add_gridspec(3, 1, height_ratios=[2.3, 3.3, 4.9])
    words, clouds, curves = (figure.add_subfigure(grid[row]) for row in range(3))
    words.suptitle(as_text(Path(capture).name), weight="bold")
    if summary["locked"]:
        texts = [[*figure_lines(summary), *_wrapped(summary["warnings"])], found_lines(summary)]
    else:
        texts = [_wrapped([f"No lock at the stage {summary['stage']!r}: {summary['cause']}"])]
    for left, lines in zip((0.01, 0.56), texts, strict=False):
        words.text(
            left, 0.86, as_text("\n".join(lines)), va="top", family="monospace", fontsize=FONT_POINTS - 0.5
        )
    if stages:
        columns = stages["rails"].ndim
        for (name, samples), axes in zip(
            stages.items(), clouds.subplots(columns, len(stages), squeeze=False).T, strict=True
        ):
            points = samples.reshape(len(samples), -1)[:: 2 if name in _SAMPLED else 1][-17_000:-500]
            for ax, column in zip(axes, points.T, strict=False):
                _cloud(ax, column)
            axes[0].set_title(f"after {name}", fontsize=FONT_POINTS)
    axes = [dressed(ax) for ax in curves.subplots(2, 3).flat]
    if spectrum:
        order = np.argsort(spectrum.cycles)
        levels_db = 10 * np.log10(spectrum.powers[order] / spectrum.levels.max())
        axes[0].plot(spectrum.cycles[order] * symbol_rate_hz / 1e9, levels_db.clip(-70), **line_style(0))
        labelled(axes[0], "Frequency in the capture (GHz)", "Power density (dB)")
    if summary["locked"]:
        _taps(axes[1], np.array(reports["equaliser"].get("taps", ())))
        _phases(axes[2], reports["phase"], symbol_rate_hz)
        _errors(axes[3], axes[4], reports["meter"]["trace"], symbol_rate_hz, summary["snr_source"])
        _cloud(axes[5], stages["rails"][500:-500].ravel())
        axes[5].set_title("Recovered symbols", fontsize=FONT_POINTS)
    for ax in axes:
        ax.set_visible(ax.has_data())
    return figure


def _wrapped(texts: list[str]) -> list[str]:
    return [line for text in texts for line in textwrap.wrap(text, 95)]


def _cloud(ax: Axes, points: Samples) -> None:
    points = points / np.float32(np.sqrt(mean_power(points)))
    reach = 1.15 * float(np.quantile(np.abs(points), 0.998)) if points.any() else 1.0
    counts = np.histogram2d(
        points.imag, points.real, np.linspace(-reach, reach, 40 + round(len(points) ** 0.5 / 2))
    )[0]
    ax.imshow(np.sqrt(counts), "Blues", origin="lower", interpolation="antialiased")
    ax.set(xticks=[], yticks=[])


def _taps(ax: Axes, taps: Any) -> None:
    if taps.ndim == 4:
        times = (np.arange(taps.shape[1]) - taps.shape[1] // 2) / 2
        for index, (output, source) in enumerate(np.ndindex(len(taps), len(taps))):
            sizes = np.hypot(*taps[output, :, source].T)
            ax.plot(times, sizes, label=f"{'xy'[source]} to output {output}", **line_style(index))
        labelled(ax, "Time (symbols)", "Size of the equaliser's tap")


def _phases(ax: Axes, report: Mapping[str, Any], symbol_rate_hz: float) -> None:
    if len(phases := np.array(report.get("phases_rad", ()))):
        times_us = np.arange(len(phases)) * report["symbols_apart"] / symbol_rate_hz * 1e6
        for index, column in enumerate(phases.T):
            ax.plot(times_us, column, label=f"output {index}", **line_style(index))
        labelled(ax, "Time (µs)", "Carrier's phase, without the offset (rad)")


def _errors(snr_ax: Axes, ber_ax: Axes, traces: list[Any], symbol_rate_hz: float, source: str) -> None:
    for index, rows in enumerate(traces):
        symbols, noises, bers = np.array(rows, float).T
        style = {"label": f"output {index}", **line_style(index, markers=len(rows) < 40)}
        snr_ax.plot(symbols / symbol_rate_hz * 1e6, -10 * np.log10(noises), **style)
        if source == "measured":
            ber_ax.plot(symbols / symbol_rate_hz * 1e6, bers, **style)
    labelled(snr_ax, "Time (µs)", f"SNR, {source} (dB)")
    labelled(ber_ax, "Time (µs)", "BER in 4096 symbols")
