"""The table and the figure."""

import math
from pathlib import Path
from typing import NamedTuple

from entrants import ENTRANTS
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from tuning import Trial

from solitonflow.lab.plots import style

HEADING = (
    "| Channels | km | Format | bit/s/Hz | Untuned | GHz | dBm | Margin, power (dB) | NGMI | Trials "
    "| Frames |\n"
    "|---|---|---|---|---|---|---|---|---|---|---|"
)


class Point(NamedTuple):
    channels: int
    distance_km: float
    name: str
    spacing_hz: float
    trials: list[Trial]
    confirmed: Trial | None

    def efficiency(self, trial: Trial | None) -> float:
        return trial.result["net_bit_rate"] / self.spacing_hz if trial and trial.decodes else math.nan

    @property
    def row(self) -> str:
        cells = [self.channels, f"{self.distance_km:g}", f"`{self.name}`"]
        first = self.trials[0]
        untuned = "refused" if "refused" in first.result else "fails"
        untuned = f"{self.efficiency(first):.2f}" if first.decodes else untuned
        if not self.confirmed:
            cells += ["does not decode", untuned, "", "", "", "", len(self.trials), ""]
        else:
            result = self.confirmed.result
            cells += [
                f"{self.efficiency(self.confirmed):.2f}",
                untuned,
                f"{result['bandwidth_hz'] / 1e9:.2f}",
            ]
            cells += [f"{result['launch_power_dbm']:.1f}", "{:+.2f}, {:+.1f}".format(*self.confirmed.knobs)]
            cells += [f"{result['ngmi']:.3f}", len(self.trials), result["frames"]]
        return f"| {' | '.join(map(str, cells))} |".replace(" -", " −")


def shannon_limit(points: list[Point], polarisations: int) -> float:
    """log₂(1 + SNR) for the noise in the whole spacing, at the highest power of these points."""
    snrs = [
        1e-3 * 10 ** (trial.result["launch_power_dbm"] / 10) / (noise * point.spacing_hz * polarisations)
        for point in points
        if (trial := point.confirmed) and (noise := trial.result["noise_w_per_hz"])
    ]
    return polarisations * math.log2(1 + max(snrs, default=math.nan))


def draw(points: list[Point], polarisations: int, title: str, path: Path) -> None:
    counts = sorted({point.channels for point in points})
    figure = Figure(figsize=(1.5 + 2.9 * max(len(counts), 2), 3.6), layout="constrained")
    panels = figure.subplots(1, len(counts), sharey=True, squeeze=False)[0]
    for axes, count in zip(panels, counts, strict=True):
        _panel(style.dressed(axes), [point for point in points if point.channels == count], polarisations)
        axes.set_title("One channel" if count == 1 else f"The centre one of {count}", fontsize=8)
    panels[0].set(ylabel="Net spectral efficiency (bit/s/Hz)", ylim=(0, None))
    lines = {line.get_label(): line for axes in panels for line in axes.get_legend_handles_labels()[0]}
    figure.legend(lines.values(), lines, loc="outside right center", fontsize=7, frameon=False)
    figure.suptitle(title, fontsize=8)
    style.save(figure, path)


def _panel(axes: Axes, points: list[Point], polarisations: int) -> None:
    distances = sorted({point.distance_km for point in points})
    limits = [shannon_limit([p for p in points if p.distance_km == km], polarisations) for km in distances]
    axes.plot(distances, limits, "_-", color="0.6", lw=2, label="Linear Shannon limit,\nat the highest power")
    for index, name in enumerate(ENTRANTS):
        own = sorted((point for point in points if point.name == name), key=lambda point: point.distance_km)
        look = style.line_style(index, markers=True)
        if own:
            label = name.replace("-dbp", ", back-propagated")
            axes.plot(
                [p.distance_km for p in own], [p.efficiency(p.confirmed) for p in own], label=label, **look
            )
        if lost := [point.distance_km for point in own if not point.confirmed]:
            axes.plot(
                lost, [0] * len(lost), "x", color=look["color"], clip_on=False, label=f"{name}: no decoding"
            )
    axes.set(xscale="log", xlabel="Distance (km)")
    axes.set_xticks(distances, [f"{km:g}" for km in distances])
    axes.minorticks_off()
