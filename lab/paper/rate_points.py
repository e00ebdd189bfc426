"""Monte Carlo on the discrete-time channel: the SNR that each order and code rate needs, and its rate there.

The link is designed anew for each SNR, so errors do not fall steadily with it: a code may work where the
optimum is on-off keying, fail once more levels come into use, and work again higher up. The point that
counts is the last such change.
"""

import bisect

import numpy as np
from matplotlib.figure import Figure

from ...dsp import design
from ...dsp.link import LinkDesign
from . import theory
from .bench import ORDERS, TARGET_BER, Bench, bracket
from .style import GREY, ORDER_COLOURS, RATE_LABEL, SNR_LABEL
from .table import Row, Rows, column, groups

_FRAMES = 200
_SNRS_DB = range(-4, 43)
# Each code decodes far above this share of the achievable rate, so lighter loads need no trial.
_SAFE_LOAD = 0.6


def rate_points(bench: Bench) -> list[Row]:
    code_rates = design.CODE_RATES[3::7] if bench.quick else design.CODE_RATES
    return [rate_point(bench, order, code_rate) for order in ORDERS for code_rate in code_rates]


def rate_point(bench: Bench, order: int, code_rate: str) -> Row:
    settings = {"order": order, "code_rate": code_rate}
    name = f"rate-points/m{order}-{code_rate.replace('/', '_')}"
    loads = {snr_db: _load(order, code_rate, snr_db) for snr_db in _SNRS_DB}
    impossible_db = max(snr_db for snr_db, load in loads.items() if load > 1)
    doubtful = [snr_db for snr_db, load in loads.items() if snr_db >= impossible_db and load > _SAFE_LOAD]
    scan = bench.measure(f"{name}-scan", "pes-model", [{"snr_db": s, **settings} for s in doubtful], frames=2)
    failed_db = max([impossible_db, *(row["snr_db"] for row in scan if row["post_fec_ber"] > TARGET_BER)])
    snrs_db = np.round(failed_db + np.arange(0, 4, 0.25 if bench.quick else 0.05), 2).tolist()
    found = bench.search(name, "pes-model", settings, "lowest", "snr_db", snrs_db, _FRAMES)
    if found.passing is None:
        return settings | bracket(found, "snr_db")

    snr_db = found.passing["snr_db"]
    link = LinkDesign(order=order, code_rate=code_rate, snr_db=snr_db)
    rate = found.passing["net_bit_rate"] * link.time_unit_s
    optimum = design.optimise(order, snr_db=snr_db, code_rate=code_rate)
    return {
        **settings,
        "rate": rate,
        "gap_db": snr_db - capacity_snr_db(rate),
        "achievable_rate": optimum.achievable_rate,
        "time_scaled_mi": optimum.time_scaled_mi,
        "levels_in_use": int(np.count_nonzero(link.counts)),
        "parity_levels": len(link.parity_symbols),
        **bracket(found, "snr_db"),
    }


def capacity_snr_db(rate: float) -> float:
    """The SNR at which capacity equals `rate`."""
    above = bisect.bisect(theory.CAPACITY_SNRS_DB, rate, key=theory.capacity)
    snrs_db = theory.CAPACITY_SNRS_DB[max(above - 1, 0) : above + 1]
    rates = [theory.capacity(snr_db) for snr_db in snrs_db]
    return float(np.interp(np.log(rate), np.log(rates), snrs_db, left=np.nan, right=np.nan))


def _load(order: int, code_rate: str, snr_db: int) -> float:
    """The rate that is sent, as a share of Theorem 1's."""
    optimum = theory.optimum(order, snr_db=snr_db, code_rate=code_rate)
    return optimum.transmission_rate / max(optimum.achievable_rate, 1e-12)


def draw_rate_points(figure: Figure, rows: Rows) -> None:
    figure.set_size_inches(9.5, 4.2)
    rates, gaps = figure.subplots(1, 2, width_ratios=(3, 2))
    snrs_db, capacity = theory.capacity_curve()
    rates.plot(snrs_db, capacity, color="black", label="capacity")
    rates.plot(np.add(snrs_db, 2), capacity, "--", color=GREY, linewidth=0.9, label="2 dB from capacity")
    gaps.axhline(2, color=GREY, linestyle="--", linewidth=0.9)
    code_rates = list(groups(rows, "code_rate"))
    for marker, (order, points) in zip("os^", groups(rows, "order").items(), strict=False):
        look = {"color": ORDER_COLOURS[order], "marker": marker}
        rates.plot(column(points, "snr_db"), column(points, "rate"), ls="", label=f"M = {order}", **look)
        gaps.plot(code_rates, column(points, "gap_db"), linewidth=0.8, **look)
    rates.set(title="Net rate at a BER of 1e-5, one point for each code rate", xlabel=SNR_LABEL)
    rates.set(ylabel=RATE_LABEL, xlim=(-2, 40), ylim=(0, 1.8))
    rates.legend()
    gaps.set(title="Gap to capacity", xlabel="code rate", ylabel="dB", ylim=(0, None))
    gaps.tick_params("x", labelsize=8)
