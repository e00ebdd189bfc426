"""One whole design: distribution, parity levels and rates at one noise level."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np

from . import parity
from .channel import bit_metric_rate, transitions
from .shaping import maximise_rate
from .signalling import DEFAULT_DELTA, Floats, constellation, durations

SNR_RANGE_DB = (-20.0, 100.0)


@dataclass(frozen=True, eq=False)
class Design:
    """A shaped link on the linear constellation. Rates are in bits per unit of normalised time."""

    order: int
    sigma2: float
    code_rate: str
    delta: float
    snr_db: float
    """4·E[λ]/σ² under `pmf`."""
    pmf: Floats
    """The distribution that maximises the time-scaled mutual information; read-only."""
    time_scaled_mi: float
    greedy_order: tuple[int, ...]
    """The levels that Algorithm 1 keeps, in the order in which it picked them."""
    parity_indices: tuple[int, ...]
    """The levels that carry parity bits, ascending, to be Gray-labelled."""
    time_sharing_ratio: float
    """The share of a frame's symbols that are shaped."""
    achievable_rate: float
    """Theorem 1, divided by the mean duration of shaped and parity symbols together."""
    uniform_dynamic_mi: float
    """Equally likely levels, each in a slot of its own length."""
    uniform_fixed_mi: float
    """Equally likely levels, all in slots as long as the longest pulse."""
    on_off_mi: float
    """Only the empty slot and the shortest pulse, equally likely."""

    def as_dict(self) -> dict[str, Any]:
        """The fields as plain numbers and lists, ready for JSON."""
        return {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}


def optimise(
    order: int,
    *,
    sigma2: float | None = None,
    snr_db: float | None = None,
    code_rate: str | float | Fraction = "9/10",
    delta: float = DEFAULT_DELTA,
) -> Design:
    """Design a link of `order` levels for the noise `sigma2`, or for `snr_db` under its own distribution.

    >>> optimise(8, snr_db=40).parity_indices
    (0, 5, 6, 7)
    """
    levels = constellation(order)
    times = durations(levels, delta)
    rate = read_code_rate(code_rate)
    noise = resolve_noise(sigma2, snr_db, lambda s: maximise_rate(transitions(levels, s), times).pmf @ levels)
    matrix = transitions(levels, noise)
    optimum = maximise_rate(matrix, times)
    optimum.pmf.flags.writeable = False
    picks = parity.greedy_order(matrix, times)
    parity_indices = parity.parity_indices(picks)
    uniform = parity.uniform_rate(matrix, times)
    return Design(
        order=len(levels),
        sigma2=noise,
        code_rate=str(rate),
        delta=float(delta),
        snr_db=10 * math.log10(4 * (optimum.pmf @ levels) / noise),
        pmf=optimum.pmf,
        time_scaled_mi=float(optimum.rate),
        greedy_order=picks,
        parity_indices=parity_indices,
        time_sharing_ratio=time_sharing_ratio(len(levels), len(parity_indices), rate),
        achievable_rate=time_shared_rate(matrix, times, optimum.pmf, list(parity_indices), rate),
        uniform_dynamic_mi=uniform,
        uniform_fixed_mi=float(uniform * times.mean() / times.max()),
        on_off_mi=parity.uniform_rate(matrix[[0, -1]], times[[0, -1]]),
    )


def read_code_rate(code_rate: str | float | Fraction) -> Fraction:
    try:
        rate = Fraction(code_rate) if "/" in str(code_rate) else Fraction(float(code_rate))
        rate = rate.limit_denominator(100_000)
    except (ValueError, ArithmeticError):
        raise ValueError(f"code rate must be a fraction such as 9/10 or 0.9, not {code_rate!r}") from None
    if not 0 < rate <= 1:
        raise ValueError(f"code rate must be above 0 and at most 1, not {code_rate!r}")
    return rate


def resolve_noise(sigma2: float | None, snr_db: float | None, mean_level: Callable[[float], Any]) -> float:
    """`sigma2` if given, else the σ² at which 4·mean_level(σ²)/σ² is `snr_db`."""
    if snr_db is None and sigma2 is not None:
        return float(sigma2)
    if snr_db is None or sigma2 is not None:
        raise ValueError("give exactly one of sigma2 and snr_db")
    low, high = SNR_RANGE_DB
    if not low <= snr_db <= high:
        raise ValueError(f"snr_db must be from {low:g} to {high:g}, not {snr_db!r}")
    per_mean = 4 * 10 ** (-float(snr_db) / 10)
    # The mean level hardly depends on the noise, so the secant method needs only a few steps.
    last = 1.0
    last_error = float(mean_level(per_mean * last)) - last
    mean = last + last_error
    for _ in range(30):
        error = float(mean_level(per_mean * mean)) - mean
        if abs(error) < 1e-8:
            return float(per_mean * (mean + error))
        last, last_error, mean = mean, error, mean - error * (mean - last) / (error - last_error)
    raise ArithmeticError(f"found no noise level that gives {snr_db} dB")


def time_sharing_ratio(order: int, parity_order: int, code_rate: Fraction) -> float:
    shaped_symbols = code_rate / (order.bit_length() - 1)
    parity_symbols = (1 - code_rate) / (parity_order.bit_length() - 1)
    return float(shaped_symbols / (shaped_symbols + parity_symbols))


def time_shared_rate(
    matrix: Floats, times: Floats, pmf: Floats, parity_rows: list[int], code_rate: Fraction
) -> float:
    share = time_sharing_ratio(len(pmf), len(parity_rows), code_rate)
    uniform = np.full(len(parity_rows), 1 / len(parity_rows))
    bits = share * bit_metric_rate(matrix, pmf) + (1 - share) * bit_metric_rate(matrix[parity_rows], uniform)
    return max(float(bits / (share * (pmf @ times) + (1 - share) * times[parity_rows].mean())), 0.0)
