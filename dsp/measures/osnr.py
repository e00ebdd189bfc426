"""The optical signal-to-noise ratio P / (2 N · 12.5 GHz).

P is the signal's power without the noise. N is the noise density in each polarisation, and the factor 2
counts both, as an optical spectrum analyser would, even if only one is simulated.
"""

import math

import numpy as np

from .spectra import SEGMENT_SAMPLES, Floats, Spectrum

NOISE_BAND_HZ = 2 * 12.5e9

_BANDS = 128
# The noise floor must be level within this many decibels, over this many bands.
_LEVEL_DB = 0.25
_LEAST_BANDS = 10
# The fiber changes the signal's skirts by a tenth or so, which must be small beside the floor.
_LEAST_FLOOR_OVER_SKIRTS = 3.0
# What lies deeper is a filter's stop band, or rounding.
_HIGHEST_DB = 65.0
# No part of a link raises the OSNR, so a greater rise means that a filter has lowered the floor.
_MOST_RISE_DB = 0.3
# Noise that no block has declared must lower the OSNR by this much to be told from the scatter.
_SUM_DOUBT_DB, _FLOOR_DOUBT_DB = 0.05, 0.4


def along_link(
    sent: Spectrum,
    launched: Spectrum,
    amplified: Spectrum | None,
    received: Spectrum,
    declared_per_hz: float,
    of_fiber_per_hz: float,
) -> float | None:
    """The OSNR in dB at the last of four places, the middle two being the fiber's ends.

    The last two arguments are N / P for the noise that blocks say they added: all of them, and the fiber.
    The spectra show whether there is more.
    """
    declared_db = in_db(declared_per_hz)
    # A signal that is so far below the noise cannot be found in a spectrum.
    if declared_per_hz * _width_hz(received) * received.polarisations > 3:
        return declared_db
    summed_db = _summed_db(sent, launched, amplified, received, of_fiber_per_hz) if amplified else math.nan
    fiber_db = amplified and osnr_db(amplified, sent)
    floor_db = osnr_db(received, sent, filtered=fiber_db is not None)
    if floor_db is None or floor_db > (fiber_db or math.inf) + _MOST_RISE_DB:
        floor_db = math.nan
    # Light that the fiber has spread over the whole band looks like a floor, but is no noise.
    if floor_db < declared_db - _FLOOR_DOUBT_DB and not summed_db > floor_db + _MOST_RISE_DB:
        return floor_db
    if summed_db < declared_db - _SUM_DOUBT_DB:
        return summed_db
    return None if math.isnan(summed_db) and not declared_per_hz else declared_db


def _summed_db(
    sent: Spectrum, launched: Spectrum, amplified: Spectrum, received: Spectrum, of_fiber_per_hz: float
) -> float:
    """From the fiber's noise and what is measured to join before it and after it; NaN if that cannot be."""
    before, after = _added_noise(sent, launched), _added_noise(amplified, received)
    width_hz, count = _width_hz(launched), received.polarisations
    so_far = before / (1 - before * width_hz) + count * of_fiber_per_hz
    return in_db((so_far + after * (1 + so_far * width_hz) / (1 - after * width_hz)) / count)


def osnr_db(received: Spectrum, sent: Spectrum, filtered: bool = False) -> float | None:
    """The optical signal-to-noise ratio in dB, with the noise of two polarisations.

    OSNR = 10 log₁₀ P / (2 N · 12.5 GHz), with N the level floor beside the signal, less the skirts of `sent`.
    None if there is no such floor, or if the spectrum falls below it though it is not `filtered`.

    >>> from solitonflow.dsp.measures.spectra import spectrum
    >>> tone = np.full(1 << 18, 0.05)
    >>> noise = np.random.default_rng(0).standard_normal(1 << 19).view(complex) * np.sqrt(1e-4 / 2)
    >>> round(osnr_db(spectrum(tone + noise, 25e9), spectrum(tone, 25e9)))
    14
    """
    if not (sent.power_w > 0 and received.power_w > 0):
        return None
    shape, density = _banded(sent, received) / sent.power_w, _banded(received, received)
    below = np.cumsum(shape) / shape.sum()
    outside = (below < 0.005) | (below - shape / shape.sum() > 0.995)
    tolerance_db = _LEVEL_DB + 10 * _scatter(received)
    signal_w, floor = received.power_w, 0.0
    for _ in range(3):
        skirts = signal_w * shape
        least = signal_w / (NOISE_BAND_HZ * 10 ** (_HIGHEST_DB / 10))
        quiet = outside & (density - skirts > np.maximum(least, _LEAST_FLOOR_OVER_SKIRTS * skirts))
        floor = _commonest((density - skirts)[quiet], tolerance_db)
        # Where a filter has taken the noise away, there is none to subtract.
        noise = np.where(density > floor / 2, floor, density)
        signal_w = received.power_w - float(noise.mean()) * _width_hz(received)
        if floor <= 0 or signal_w <= 0:
            return None
    if not filtered and density.min() < floor * 10 ** (-0.3 * tolerance_db):
        return None
    return in_db(floor / received.polarisations / signal_w)


def _added_noise(before: Spectrum, after: Spectrum) -> float:
    """N over the later power, if `after` is `before` with a gain and white noise N; else NaN."""
    shape, density = _banded(before, after), _banded(after, after)
    if not (density.min() > 0 and before.power_w > 0):
        return math.nan
    density = density + 1e-9 * density.max()
    terms = np.stack([shape / shape.max() + 1e-9, np.ones(_BANDS)], axis=1) * (
        density.max() / density[:, None]
    )
    fit = np.linalg.lstsq(terms, np.ones(_BANDS))[0]
    if np.std(terms @ fit) > 2 * _scatter(after) or fit[1] * density.max() < -0.02 * density.min():
        return math.nan
    noise_w_per_hz = max(float(fit[1] * density.max()), 0.0)
    return noise_w_per_hz / after.power_w if noise_w_per_hz * _width_hz(after) < after.power_w else math.nan


def _commonest(densities: Floats, tolerance_db: float) -> float:
    """The value that most bands have, or 0 if too few do."""
    near = np.abs(10 * np.log10(densities[:, None] / densities)) < tolerance_db
    if near.sum(axis=1).max(initial=0) < _LEAST_BANDS:
        return 0.0
    return float(np.median(densities[near[near.sum(axis=1).argmax()]]))


def _banded(found: Spectrum, grid: Spectrum) -> Floats:
    density = np.interp(grid.frequencies_hz, found.frequencies_hz, found.density_w_per_hz, 0, 0)
    return np.asarray(density.reshape(_BANDS, -1).mean(axis=1))


def _scatter(found: Spectrum) -> float:
    """The relative error of one band."""
    return 1.4 / math.sqrt(found.segments * SEGMENT_SAMPLES / _BANDS)


def _width_hz(found: Spectrum) -> float:
    return float(found.frequencies_hz[1] - found.frequencies_hz[0]) * SEGMENT_SAMPLES


def in_db(noise_to_signal_per_hz: float) -> float:
    """The OSNR from N / P."""
    if math.isnan(noise_to_signal_per_hz):
        return math.nan
    ratio = noise_to_signal_per_hz * NOISE_BAND_HZ
    return -10 * math.log10(ratio) if ratio > 1e-9 else math.inf
