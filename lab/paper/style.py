"""The look that the figures share."""

from typing import Any

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE, ORANGE, GREEN, RED, PINK, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
GREY = "#666666"
ORDER_COLOURS = {2: GREY, 4: BLUE, 8: GREEN, 16: RED}

RATE_LABEL = "rate (bit per unit of normalised time)"
EIGENVALUE_LABEL = "eigenvalue λ"
SNR_LABEL = "SNR (dB)"

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e6e6e6",
    "legend.framealpha": 1,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "savefig.dpi": 110,
}
