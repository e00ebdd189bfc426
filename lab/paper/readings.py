"""Why the paper's links end near 3000 km: the reach of `pes-paper`, and of one change to it at a time."""

import numpy as np
from matplotlib.figure import Figure

from .bench import ORDERS, PAPER_REACH_KM, Bench, bracket
from .reach import FRAMES, distances_km
from .style import ORDER_COLOURS
from .table import Row, Rows, column, groups

_AS_PRINTED = "as printed: pes-paper"
_CHANGES: dict[str, Row] = {
    _AS_PRINTED: {},
    "alternating signs": {"link.pulse_signs": "alternating"},
    "whole pulses": {"link.pulse_tails": "whole"},
    "calibrated demapper": {"demapper.calibrate": True},
    "σ² as the fiber causes it": {"link.noise_convention": "fiber"},
    "twice the fiber's noise": {"fiber.phonon_occupancy": 2.26},
    "EDFAs": {"amplifier": "edfa"},
    "steps of 20 km": {"fiber.step_km": 20},
    "steps of 320 km": {"fiber.step_km": 320},
    "32 samples per pulse": {"samples_per_pulse": 32},
    "pulses of 0.275 ns": {"shortest_pulse_ns": 0.275},
    "a filter 0.7 times as wide": {"link.filter_width": 0.7},
    "no filter": {"link.filter_width": 100},
    "a threshold of 65%": {"detector.threshold": 0.65},
    "a threshold of 87.5%": {"detector.threshold": 0.875},
}
# Enough to tell a change that matters from one that does not.
_FRAMES_FOR_A_CHANGE = 4
_FARTHEST_KM = {"pulses of 0.275 ns": 3200}


def readings(bench: Bench) -> list[Row]:
    rows = []
    for number, (reading, change) in enumerate(list(_CHANGES.items())[: 2 if bench.quick else None]):
        values = [km for km in distances_km(bench.quick) if km <= _FARTHEST_KM.get(reading, km)]
        frames = _FRAMES_FOR_A_CHANGE if change else FRAMES
        for order in ORDERS:
            name, settings = f"readings/{number}-m{order}", {"order": order, **change}
            found = bench.search(name, "pes-paper", settings, "highest", "distance_km", values, frames)
            rows.append({"reading": reading, "order": order, **bracket(found, "distance_km")})
    return rows


def draw_readings(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(7.5, 5.1)
    axes = figure.subplots()
    names = ["the paper's own figures", *groups(rows, "reading")]
    for shift, marker, (order, part) in zip((-1, 0, 1), "os^", groups(rows, "order").items(), strict=True):
        km = np.append(PAPER_REACH_KM[order], np.nan_to_num(column(part, "distance_km")))
        look: Row = {"color": ORDER_COLOURS[order], "label": f"M = {order}", "clip_on": False}
        axes.plot(km, np.arange(len(names)) + 0.18 * shift, marker, **look)
    axes.axvspan(min(PAPER_REACH_KM.values()), max(PAPER_REACH_KM.values()), color="0.88", zorder=0)
    axes.set_yticks(range(len(names)), names)
    axes.invert_yaxis()
    axes.set(title="Reach with one change to pes-paper at a time", xlabel="km", xlim=(0, None))
    axes.legend(loc="lower right")
