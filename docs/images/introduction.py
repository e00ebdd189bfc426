"""Draws introduction.png from the streams of one frame: python docs/images/introduction.py"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from solitonflow import lab
from solitonflow.lab import plots

START_NS, DURATION_NS = 200, 12
STAGES = {
    "Add a header\nand a CRC": "bits",
    "Shape": "levels",
    "Add parity\n(FEC)": "levels",
    "Make the\npulses": "light",
    "2960 km\nof fiber": "light",
    "Measure each\npulse (NFT)": "LLRs",
    "Decode and\nunshape": None,
}


def draw_stages(axes):
    for x, (stage, stream) in enumerate(STAGES.items()):
        box = {"boxstyle": "round,pad=0.5", "facecolor": "#fdebc8" if "fiber" in stage else "#e4f0f8"}
        axes.text(x, 0, stage, ha="center", va="center", fontsize=7.5, bbox=box | {"linewidth": 0.6})
        if stream:
            axes.annotate("", (x + 0.63, 0), (x + 0.37, 0), arrowprops={"arrowstyle": "->"})
            axes.text(x + 0.5, 0.75, stream, ha="center", fontsize=7.5, style="italic")
    axes.set(xlim=(-0.45, len(STAGES) - 0.5), ylim=(-1, 1.3))
    axes.set_axis_off()


graph = lab.load("pes-m16")
for output in ("modulator", "fiber", "nft"):
    graph.capture(output)
streams = graph.run(frames=1, seed=1, in_process=True).captured
link = graph.shared["link"]

figure = Figure(figsize=(9, 5.8), layout="constrained")
panels = figure.subplot_mosaic("ss\nab\ncd", height_ratios=[0.3, 1, 1])
draw_stages(panels["s"])

panels["a"].bar(link.levels, 100 * link.pmf, width=0.09, color="#0072B2")
panels["a"].set(xlabel="Level λ (0 is an empty slot)", ylabel="Share of the slots (%)")
for key, stream in (("b", "modulator"), ("c", "fiber")):
    stretch = {"start_ns": START_NS, "duration_ns": DURATION_NS}
    plots.waveform(streams[stream], link.sample_rate_hz, **stretch, ax=panels[key]).set_ylim(0, 1.05)
plots.levels(streams["nft"], ideal=link.levels[np.flatnonzero(link.pmf)[1:]], ax=panels["d"])
panels["d"].set_xlabel("Measured level")

titles = {
    "a": "1. Shaping chooses how often each level is sent",
    "b": "2. Each level becomes a soliton of its own height",
    "c": "3. The same pulses after the fiber, with noise",
    "d": "4. The receiver measures the level of each pulse",
}
for key, title in titles.items():
    panels[key].set_title(title, loc="left", fontsize=10)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=120)
