"""Net rate against distance for four systems, each with the same settings on offer."""

from typing import Any, cast

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...dsp.link import LinkDesign
from ..catalog import load
from .bench import ORDERS, PAPER_REACH_KM, Bench, bracket
from .reach import FRAMES, distances_km
from .style import BLUE, GREEN, GREY, RED
from .table import Row, Rows, column, groups

_SYSTEMS = {
    "unshaped": ("unshaped, the paper's receiver", GREY),
    "pes-m16": ("the paper's receiver", BLUE),
    "pes-sequence": ("sequence receiver", RED),
    "pes-dbp": ("sequence receiver after back-propagation", GREEN),
}
_PULSES_NS = (0.45, 0.83)
# Across the Pacific. Further on, back-propagating short pulses costs seconds for each frame.
_FARTHEST_KM = 11_680
# As in pes-sequence. So the shaped systems send the very same waveform, and differ only in the receiver.
_DESIGN = {"link.design_distance_km": PAPER_REACH_KM[16], "link.design_amplifier": "raman"}


def receivers(bench: Bench) -> list[Row]:
    orders = ORDERS[::2] if bench.quick else ORDERS
    offer = [{"order": order, "shortest_pulse_ns": ns} for order in orders for ns in _PULSES_NS]
    distances = [*(km for km in distances_km(bench.quick) if km < _FARTHEST_KM), _FARTHEST_KM]
    return [row for graph in _SYSTEMS for row in envelope(bench, graph, offer, distances)]


def envelope(bench: Bench, graph: str, offer: list[dict[str, Any]], distances: list[int]) -> list[Row]:
    """The fastest setting first. A slower one must reach further to count, so it is tried only there."""
    rates = [cast(LinkDesign, load(graph, s | _DESIGN).shared["link"]).net_bit_rate for s in offer]
    rows, reached_km = [], 0.0
    for rate, settings in sorted(zip(rates, offer, strict=True), key=lambda pair: -pair[0]):
        row = {"flowgraph": graph, **settings, "net_bit_rate": rate, "on_envelope": False}
        if reached_km < distances[-1]:
            name = f"receivers/{graph}-m{settings['order']}-{settings['shortest_pulse_ns']}ns"
            further = [km for km in distances if km >= reached_km]
            found = bench.search(name, graph, settings | _DESIGN, "highest", "distance_km", further, FRAMES)
            row |= bracket(found, "distance_km")
            if found.passing and found.passing["distance_km"] > reached_km:
                reached_km = found.passing["distance_km"]
                row |= {"net_bit_rate": found.passing["net_bit_rate"], "on_envelope": True}
        rows.append(row)
    return rows


def draw_receivers(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9, 5)
    axes = figure.subplots()
    handles = []
    # Lines get thinner, so that those of equal rate all show.
    for width, (graph, part) in zip((4.5, 3.2, 2, 1), groups(rows, "flowgraph").items(), strict=True):
        title, colour = _SYSTEMS[graph]
        corners = [row for row in part if row["on_envelope"]]
        if not corners:
            continue
        km, gbit = column(corners, "distance_km"), column(corners, "net_bit_rate") / 1e9
        last = gbit[-1] if km[-1] == _FARTHEST_KM else 0
        steps = [0, *km, km[-1]], [gbit[0], *gbit, last]
        handles += axes.step(*steps, where="pre", color=colour, linewidth=width, label=title)
        for row, x, y in zip(corners, km, gbit, strict=True):
            marker = "o" if row["shortest_pulse_ns"] == _PULSES_NS[0] else "s"
            axes.plot(x, y, marker, color=colour, markersize=6.5, mec="white", mew=0.6, zorder=3)
            words = f"{row['order']}" + " →" * int(x == _FARTHEST_KM)
            axes.annotate(words, (x, y), (4, 4), textcoords="offset points", color=colour)
    for marker, ns in zip("os", _PULSES_NS, strict=True):
        label = f"shortest pulse {ns} ns; the number is M"
        handles.append(Line2D([], [], color="black", marker=marker, linestyle="", label=label))
    frames = max(row.get("frames") or 0 for row in rows)
    axes.set_title(
        f"Net rate at a BER of at most 1e-5: Raman fiber, rate 9/10, {frames} frames at each corner"
    )
    axes.set(
        xlabel="distance (km)", ylabel="net rate (Gbit/s)", xlim=(0, 1.06 * _FARTHEST_KM), ylim=(0, None)
    )
    figure.legend(handles=handles, loc="outside lower center", ncols=3)
