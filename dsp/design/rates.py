"""Information rates of a given distribution, in bits per unit of normalised time."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import parity
from .channel import bit_metric_rate, entropy, mutual_information, transitions
from .reals import as_reals
from .signalling import DEFAULT_DELTA, Floats, constellation, durations, read_levels
from .snr import resolve_noise

CODE_RATES = ("1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10")


class Baselines(NamedTuple):
    """The rates of three links without shaping, in bits per unit of normalised time."""

    uniform_fixed_mi: float
    """Equally likely levels, all in slots as long as the longest pulse."""
    uniform_dynamic_mi: float
    """Equally likely levels, each in a slot of its own length."""
    on_off_mi: float
    """Only the empty slot and the shortest pulse, equally likely."""


def time_scaled_mi(levels: ArrayLike, pmf: ArrayLike, sigma2: float, delta: float = DEFAULT_DELTA) -> float:
    """The time-scaled mutual information (MI) of any distribution on any levels.

    R = I(X;Y) / E[T]: the bits that a slot carries, over the mean duration of a slot.

    >>> round(time_scaled_mi([0, 2], [0.5, 0.5], 1e-3), 4)
    0.6679
    """
    values = read_levels(levels)
    weights, times = _read_pmf(pmf, len(values)), durations(values, delta)
    return mutual_information(transitions(values, sigma2), weights) / float(weights @ times)


def baselines(
    order: int, *, sigma2: float | None = None, snr_db: float | None = None, delta: float = DEFAULT_DELTA
) -> Baselines:
    """The time-scaled MI of the three unshaped systems. `snr_db` is their own: all have E[λ] = 1.

    Each is R = I(X;Y) / E[T] for equally likely symbols.

    >>> round(baselines(4, snr_db=40).on_off_mi, 3)
    0.668
    """
    levels = constellation(order)
    noise = resolve_noise(sigma2, snr_db, lambda _: levels.mean())
    return baselines_of(transitions(levels, noise), durations(levels, delta))


def baselines_of(matrix: Floats, times: Floats) -> Baselines:
    dynamic = parity.uniform_rate(matrix, times)
    on_off = parity.uniform_rate(matrix[[0, -1]], times[[0, -1]])
    return Baselines(float(dynamic * times.mean() / times.max()), dynamic, on_off)


def achievable_rate(
    pmf: ArrayLike, sigma2: float, code_rate: str | float | Fraction = "9/10", delta: float = DEFAULT_DELTA
) -> float:
    """Theorem 1 per unit of time, for any distribution on the linear constellation of its length.

    It is the bit-metric rate R = H(X) − Σ H(Bᵢ|Y) of shaped and parity symbols, over their mean duration.

    >>> round(achievable_rate([0.5, 0.5], sigma2=1e-3), 3)
    0.668
    """
    levels = constellation(np.size(pmf))
    matrix, times = transitions(levels, sigma2), durations(levels, delta)
    rows = parity.parity_indices(parity.greedy_order(matrix, times))
    return TimeSharing(matrix, times, _read_pmf(pmf, len(levels)), rows).achievable(read_code_rate(code_rate))


class TimeSharing:
    """Shaped symbols with the distribution `pmf`, followed by equally likely parity symbols."""

    def __init__(self, matrix: Floats, times: Floats, pmf: Floats, parity_indices: tuple[int, ...]) -> None:
        rows = list(parity_indices)
        uniform = np.full(len(rows), 1 / len(rows))
        # Each holds the shaped symbols' value, then the parity symbols'.
        self._label_bits = np.log2([len(pmf), len(rows)])
        self._decodable_bits = np.array(
            [bit_metric_rate(matrix, pmf), bit_metric_rate(matrix[rows], uniform)]
        )
        self._data_bits = np.array([entropy(pmf), 0.0])
        self._times = np.array([pmf @ times, times[rows].mean()])

    def shares(self, code_rate: Fraction) -> Floats:
        symbols = np.array([code_rate, 1 - code_rate], np.float64) / self._label_bits
        return np.asarray(symbols / symbols.sum())

    def achievable(self, code_rate: Fraction) -> float:
        shares = self.shares(code_rate)
        return max(float(shares @ self._decodable_bits / (shares @ self._times)), 0.0)

    def transmitted(self, code_rate: Fraction) -> float:
        shares = self.shares(code_rate)
        return float(shares @ self._data_bits / (shares @ self._times))


def read_code_rate(code_rate: str | float | Fraction) -> Fraction:
    try:
        if isinstance(code_rate, bool | np.bool_ | complex):
            raise ValueError
        rate = Fraction(code_rate) if "/" in str(code_rate) else Fraction(float(code_rate))
        rate = rate.limit_denominator(100_000)
    except (ValueError, ArithmeticError):
        raise ValueError(f"code rate must be a fraction such as 9/10 or 0.9, not {code_rate!r}") from None
    if not 0 < rate <= 1:
        raise ValueError(f"code rate must be above 0 and at most 1, not {code_rate!r}")
    return rate


def _read_pmf(pmf: ArrayLike, count: int) -> Floats:
    weights = as_reals(pmf, "pmf")
    # The slack lets a distribution be copied from a printed table.
    if weights.shape != (count,) or not (np.all(weights >= 0) and abs(weights.sum() - 1) < 1e-3):
        raise ValueError(f"pmf must be {count} probabilities that sum to 1")
    return np.asarray(weights / weights.sum())
