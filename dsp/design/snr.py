"""SNR = 4·E[λ]/σ² depends on the distribution, which depends on σ²: the two are solved for together."""

import math
from collections.abc import Callable
from typing import Any

from .reals import as_real
from .signalling import Floats

SNR_RANGE_DB = (-20.0, 100.0)


def snr_in_db(levels: Floats, pmf: Floats, sigma2: float) -> float:
    return 10 * math.log10(4 * (pmf @ levels) / sigma2)


def resolve_noise(
    sigma2: float | None, snr_db: float | None, mean_level: Callable[[float], Any], tolerance: float = 1e-8
) -> float:
    """`sigma2` if given, else the σ² at which 4·mean_level(σ²)/σ² is `snr_db`."""
    if snr_db is None and sigma2 is not None:
        return as_real(sigma2, "sigma2")
    if snr_db is None or sigma2 is not None:
        raise ValueError("give exactly one of sigma2 and snr_db")
    low, high = SNR_RANGE_DB
    if not low <= as_real(snr_db, "snr_db") <= high:
        raise ValueError(f"snr_db must be from {low:g} to {high:g}, not {snr_db!r}")
    per_mean = 4 * 10 ** (-float(snr_db) / 10)
    # The mean level hardly depends on the noise, so the secant method needs only a few steps.
    last = 1.0
    last_error = float(mean_level(per_mean * last)) - last
    mean = last + last_error
    for _ in range(30):
        error = float(mean_level(per_mean * mean)) - mean
        step = error * (mean - last) / (last_error - error) if error != last_error else error
        if abs(error) < tolerance:
            return float(per_mean * (mean + step))
        last, last_error, mean = mean, error, mean + step
    raise ArithmeticError(f"found no noise level that gives {snr_db} dB")
