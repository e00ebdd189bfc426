"""The formats, and how each is given the same link."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from solitonflow.dsp.parts import FiberDesign

Settings = dict[str, Any]

# Some formats have another fiber by default, so all are given the paper's.
_FIBER = ("beta2_ps2_per_km", "gamma_per_w_km", "attenuation_db_per_km", "span_km", "noise_figure_db")
PAPER_FIBER = {f"link.{name}": getattr(FiberDesign(), name) for name in _FIBER}


class Entrant(NamedTuple):
    graph: str
    band_setting: str
    margin: Callable[[float], Settings]
    """The settings for so many dB more margin than the format's own."""
    power_step_db: float
    """Solitons bear less of a change than linear formats do."""
    settings: Settings = {}  # noqa: RUF012


def _in_db(own_db: float) -> Callable[[float], Settings]:
    return lambda more_db: {"link.margin_db": round(own_db + more_db, 2)}


def _in_length(more_db: float) -> Settings:
    """The errors of pes-phase grow about as the square of the length for which it is designed."""
    return {"link.margin": round(max(1.3 * 10 ** (more_db / 20) - 1, -0.5), 3)}


ENTRANTS = {
    "qam-dbp": Entrant("qam", "symbol_rate_hz", _in_db(0.75), 1, {"back_propagation": True}),
    "qam": Entrant("qam", "symbol_rate_hz", _in_db(0.75), 1),
    "nfdm": Entrant("nfdm", "link.band_hz", _in_db(0.3), 1),
    "multi-soliton": Entrant("multi-soliton", "link.band_hz", _in_db(0), 0.2),
    "pes-phase": Entrant("pes-phase", "link.band_hz", _in_length, 0.4),
    "pes": Entrant("pes-m16", "link.band_hz", _in_db(1), 0.4, {"receiver": "sequence"}),
}


def own_power_dbm(link: Any) -> float:
    """What the design launches if it is left alone."""
    if hasattr(link, "soliton_power_dbm"):
        return float(link.soliton_power_dbm)
    return 10 * math.log10(1e3 * (link.launch_power_w or link.soliton_power_w))
