"""Is the channel memoryless? How much of a pulse's eigenvalue error its neighbours explain."""

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...dsp import fiber
from ...dsp.formats.pes import detection, soliton
from ...dsp.link import LinkDesign
from ...dsp.receiver import records
from .bench import PAPER_REACH_KM, Bench
from .style import BLUE, GREEN, GREY, ORANGE, RED
from .table import Row, Rows, column, groups

Floats = NDArray[np.float64]

_LAGS = (1, 2, 3, 4)
_LEAST_PULSES = 500
_NO_FIBER = "M = 16, no fiber"


def memory(bench: Bench) -> list[Row]:
    cases = {
        f"M = {order}, {km} km": LinkDesign(order=order, distance_km=km)
        for order, km in PAPER_REACH_KM.items()
    }
    paper = LinkDesign()
    # Two controls: no fiber, and the very same solitons in slots 1.5 times as long.
    cases[_NO_FIBER] = LinkDesign(distance_km=0, design_distance_km=paper.distance_km)
    cases[f"M = 16, {paper.distance_km:g} km, slots × 1.5"] = LinkDesign(
        delta=2 / ((2 / paper.delta - 1) ** 1.5 + 1),
        shortest_pulse_ns=1.5 * paper.shortest_pulse_ns,
        samples_per_pulse=paper.samples_per_pulse * 3 // 2,
    )
    rows = []
    for case, link in cases.items():
        symbols, errors = _errors(link, 20_000 if bench.quick else 200_000, bench.seed)
        rows += [{"case": case, **row} for row in dependence(symbols, errors, link.levels)]
    return rows


def _errors(link: LinkDesign, slots: int, seed: int) -> tuple[NDArray[np.uint8], Floats]:
    """Independent symbols, and the error of each one's measured λ: NaN where there is no pulse."""
    symbols = np.random.default_rng(seed).choice(link.order, slots, p=link.pmf).astype(np.uint8)
    field = fiber.propagate(soliton.modulate(symbols, link), link.sample_rate_hz, link.fiber, seed=seed)
    detector = detection.Detector(link, detection.threshold_finder(link))
    pulses = detection.measure(records.join([detector.push(field), detector.flush()], records.WINDOW))
    times, centres = pulses["sample"] + pulses["fraction"], soliton.slot_centres(symbols, link)
    nearest = np.searchsorted((times[1:] + times[:-1]) / 2, centres)
    found = (symbols > 0) & (np.abs(times[nearest] - centres) < link.durations[symbols] / link.dt / 4)
    return symbols, np.where(found, pulses["eigenvalue"].imag[nearest] - link.levels[symbols], np.nan)


def dependence(symbols: NDArray[np.uint8], errors: Floats, levels: Floats) -> list[Row]:
    """Rows of `quantity`, `at` (a lag in slots, or a neighbour's λ), `value` and `pulses`.

    Each level's own mean error is taken out first, since a memoryless channel may have that too.
    """
    found = np.flatnonzero(~np.isnan(errors))
    found = found[(found >= max(_LAGS)) & (found < len(symbols) - max(_LAGS))]
    own, measured = symbols[found].astype(np.intp), errors[found]
    residual = measured - _class_means(own, measured)
    by_slot = np.full(len(symbols), np.nan)
    by_slot[found] = residual

    def row(quantity: str, at: float | None, value: float, pulses: int = len(found)) -> Row:
        return {"quantity": quantity, "at": at, "value": float(value), "pulses": int(pulses)}

    rows = [row("mean_error", None, measured.mean()), row("spread", None, residual.std())]
    for lag in _LAGS:
        classes = (own * len(levels) + symbols[found - lag]) * len(levels) + symbols[found + lag]
        left = np.subtract(residual, _class_means(classes, residual))
        # Per degree of freedom, so that many classes cannot explain noise.
        unexplained = float(left @ left) / (len(found) - len(np.unique(classes)))
        total = float(residual @ residual) / (len(found) - len(np.unique(own)))
        rows.append(row("variance_explained", lag, 1 - unexplained / total))
        later = by_slot[found + lag]
        both = ~np.isnan(later)
        rows.append(row("correlation", lag, np.corrcoef(residual[both], later[both])[0, 1], both.sum()))
    for symbol, level in enumerate(levels):
        beside = np.concatenate([residual[symbols[found + side] == symbol] for side in (-1, 1)])
        if len(beside) >= _LEAST_PULSES:
            rows.append(row("shift_beside", level, beside.mean(), len(beside)))
    return rows


def _class_means(classes: NDArray[np.integer], values: Floats) -> Floats:
    return np.asarray(np.bincount(classes, values)[classes] / np.bincount(classes)[classes])


def draw_memory(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9.5, 3.7)
    shift, explained, correlation = panels = figure.subplots(1, 3)
    looks = [(BLUE, "o-"), (GREEN, "o-"), (RED, "o-"), (GREY, "s--"), (ORANGE, "s--")]
    for (colour, dashes), (case, part) in zip(looks, groups(rows, "case").items(), strict=True):
        quantities = groups(part, "quantity")
        for axes, name in zip(panels, ("shift_beside", "variance_explained", "correlation"), strict=True):
            # With no noise at all, the neighbours are all that there is to explain.
            if case == _NO_FIBER and axes is not shift:
                continue
            x, y = column(quantities[name], "at"), column(quantities[name], "value")
            axes.plot(x, y, dashes, color=colour, markersize=3.5, label=case)
    shift.set(title="Mean shift of the measured λ", xlabel="a neighbour's λ (0: an empty slot)")
    explained.set(title="Error variance due to neighbours", xlabel="slots away", xticks=_LAGS)
    explained.yaxis.set_major_formatter("{x:.0%}")
    correlation.set(title="Correlation of two pulses' errors", xlabel="slots apart", xticks=_LAGS)
    figure.legend(handles=shift.lines, loc="outside lower center", ncols=5, fontsize=8)
