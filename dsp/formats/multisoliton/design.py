"""The automatic design: the solitons, time unit, period, bits and code rate that the forecast rates best."""

import math
from collections.abc import Collection, Iterator
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ...constellations import needed_ngmi
from ...parts import Scale
from . import forecast
from .alphabet import Alphabet, Floats
from .burst import Burst, ladder, staggered
from .frame import count_bursts
from .settings import MultiSolitonSettings

SETTINGS = (
    "eigenvalues",
    "time_unit_ps",
    "burst_ns",
    "samples_per_burst",
    "magnitude_bits",
    "ratio_bits",
    "phase_bits",
    "code_rate",
)

_LADDERS = (1, 3, 7, 11, 15)
# Normalised lengths of the fiber: those at which a burst's extent is measured, and those that are tried.
_MEASURED = (0, 1, 2, 4, 8, 16)
_TRIED = np.geomspace(0.25, 16, 31)
_STRETCHES = (1, 1.03, 1.06, 1.1)
_CODE_RATES = ("9/10", "8/9", "5/6", "4/5", "3/4")
# The least distances between levels that are tried, in standard deviations. With less nothing is learned.
_LEAST_SPACINGS = np.geomspace(2.8, 7, 20)[:, None, None]
_MOST_BITS = 7
# The carrier slips unless some phases lie this many of its steps apart.
_CARRIER_STEPS = 8
# On the forecast's variances.
_MARGIN = 1.25


class _Choice(NamedTuple):
    merit: float
    settings: dict[str, Any]


def choose(link: MultiSolitonSettings, free: Collection[str]) -> dict[str, Any]:
    """Values for the `free` settings: those with the highest rate in the band or, with none, per hertz."""
    lists = (link.positions or (), link.phase_bits, link.magnitude_bits, link.ratio_bits)
    any_count = "eigenvalues" in free and link.positions is None and max(map(len, lists)) == 1
    shapes = [ladder(count) for count in _LADDERS] if any_count else [link.eigenvalues]
    choices = [choice for shape in shapes for choice in _choices(link, free, shape)]
    if not choices:
        raise ValueError(
            "no bursts of solitons are forecast to cross this fiber in this band: shorten distance_km or "
            "link.span_km, widen the band, or leave more settings to the design"
        )
    best = max(choices, key=lambda choice: choice.merit)
    return {name: value for name, value in best.settings.items() if name in free}


def _choices(
    link: MultiSolitonSettings, free: Collection[str], shape: tuple[tuple[float, float], ...]
) -> Iterator[_Choice]:
    extents = _extents(shape, link.positions, link.magnitude_span, link.ratio_span, link.polarisations)
    fiber, heights = link.fiber_to_design_for, np.array(shape)[:, 1]
    units_ps = np.sqrt(fiber.length_km * abs(fiber.beta2_ps2_per_km) / 2 / _TRIED)
    widest, gap = extents[2].max(), forecast.least_gap(len(shape)) * (link.channels > 1)
    least_unit_s = max(widest / (link.band_hz or math.inf), (widest + gap) / (link.spacing_hz or math.inf))
    units_ps = np.unique(np.maximum(units_ps, 1.005e12 * least_unit_s))
    for unit_ps in map(_rounded, units_ps) if "time_unit_ps" in free else [link.time_unit_ps]:
        scale = Scale(fiber, unit_ps * 1e-12, link.polarisations)
        duration, sample_rate, band = (float(np.interp(scale.distance, _MEASURED, row)) for row in extents)
        if unit_ps * 1e-12 < least_unit_s:
            continue
        needed_ns = duration * unit_ps * 1e-3
        periods_ns = [link.burst_ns] if link.burst_ns else [_rounded(needed_ns * s) for s in _STRETCHES]
        for period_ns in periods_ns:
            given = forecast.Conditions(
                distance=scale.distance,
                noise_density=scale.noise_density,
                span=min(fiber.span_km, fiber.length_km) / scale.length_unit_km,
                earliness=link.earliness,
                dgd=link.pmd_ps_sqrt_km * math.sqrt(fiber.length_km) / unit_ps * (link.polarisations - 1),
                wander=2 * math.tau * (link.design_linewidth_hz or 0) * period_ns * 1e-9,
                band=band,
                stretch=period_ns / needed_ns,
                columns=link.polarisations,
                channels=link.channels,
                spacing=(link.spacing_hz or math.inf) * unit_ps * 1e-12,
            )
            if loaded := _load(link, free, forecast.variances(heights, given), given.wander):
                samples = 8 * math.ceil(sample_rate * period_ns * 1e3 / unit_ps / 8)
                chosen = {
                    "eigenvalues": shape,
                    "time_unit_ps": unit_ps,
                    "burst_ns": period_ns,
                    "samples_per_burst": samples,
                }
                merit = loaded.merit / period_ns * (1 if link.band_hz or link.spacing_hz else unit_ps / band)
                yield _Choice(merit, chosen | loaded.settings)


def _load(
    link: MultiSolitonSettings, free: Collection[str], variances: Floats, wander: float
) -> _Choice | None:
    """The bits and the code rate that carry the most in each burst, with the frame's overhead."""
    n, solitons, two = link.code.n, variances.shape[1], link.polarisations - 1
    variances = variances * 10 ** (link.margin_db / 10)
    ranges = np.array([[link.magnitude_span], [link.ratio_span], [math.tau]])
    # A line has one level more than it has steps, and a circle does not.
    ends, uses = np.array([[1], [1], [0]]), np.array([[1], [two], [1 + two]])
    levels = ranges / (_LEAST_SPACINGS * np.sqrt(_MARGIN * variances)) + ends
    if wander:
        noisier = variances[2] >= np.median(variances[2])
        levels[:, 2, noisier] = np.minimum(
            levels[:, 2, noisier], math.tau / _CARRIER_STEPS / math.sqrt(wander)
        )
    bits = np.log2(levels).clip(0, _MOST_BITS).astype(int)
    names = "magnitude_bits", "ratio_bits", "phase_bits"
    for kind, name in enumerate(names):
        if name not in free:
            bits[:, kind] = getattr(link, name)
    totals = np.maximum(np.sum(bits * uses, axis=(1, 2)), 1)
    bursts = count_bursts(-(-n // totals), solitons, link.pilot_spacing)
    # Each frame's own bursts must tell how the errors depend on the eigenvalues and on each other.
    learning = 1 + (4 + 3 * two) * solitons / bursts[:, None, None]
    spacings = ranges / np.maximum(2**bits - ends, 1) / np.sqrt(_MARGIN * learning * variances)
    lost = np.minimum(forecast.lost_bits(spacings) * (1 - ends / 2**bits), bits)
    ngmi = np.where(bits[:, 2].any(axis=1), 1 - np.sum(lost * uses, axis=(1, 2)) / totals, 0)
    rates = (
        {rate: round(n * Fraction(rate)) for rate in _CODE_RATES}
        if "code_rate" in free
        else {link.code_rate: link.code.k}
    )
    merits = np.array([k / bursts * (ngmi >= needed_ngmi(n, k)) for k in rates.values()])
    rate, best = np.unravel_index(np.argmax(merits), merits.shape)
    settings = dict(zip(names, map(tuple, bits[best].tolist()), strict=True)) | {
        "code_rate": list(rates)[rate]
    }
    return _Choice(float(merits.max()), settings) if merits.any() else None


@lru_cache(maxsize=16)
def _extents(
    shape: tuple[tuple[float, float], ...],
    positions: tuple[float, ...] | None,
    span: float,
    ratio_span: float,
    columns: int,
) -> Floats:
    """The duration, the sample rate and the band, as a row each, for the lengths `_MEASURED`."""
    lam, bits = np.array([complex(*pair) for pair in shape]), [3] * len(shape)
    alphabet = Alphabet(bits, bits, span, bits if columns == 2 else (), ratio_span)
    burst = Burst(lam, staggered(lam) if positions is None else np.array(positions), alphabet)
    extents = [burst.extent(length) for length in _MEASURED]
    return np.array([[_rounded(value) for value in (e.duration, e.sample_rate, e.band)] for e in extents]).T


def _rounded(value: float) -> float:
    """To three digits, so that machines which round differently still agree on a design."""
    return float(f"{value:.3g}")
