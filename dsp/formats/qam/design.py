"""The constellation that carries most within a budget."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...constellations import Alphabet, amplitudes, best_entropy_bits, needed_ngmi
from .budget import Budget, Moments

ORDERS = tuple(4**bits for bits in range(1, 8))

# A larger constellation has higher peaks, and must carry this much more to be chosen.
_WORTHWHILE_BITS = 0.08
# A constellation that is mostly unused only thins out the code, which was not made for that.
_MOST_UNUSED_BITS = 2.5


class Aim(NamedTuple):
    budget: Budget
    margin_db: float
    n: int
    k: int
    """The code has k information bits in n."""

    def snr_db(self, moments: Moments | None) -> float:
        return self.budget.snr_db(moments, self.k / self.n) - self.margin_db

    def is_hopeless(self, bits: int, entropy_bits: float) -> bool:
        """Whether Shannon's limit forbids it, at an SNR that no constellation exceeds. It saves a search."""
        capacity = math.log2(1 + 10 ** (self.snr_db((1, 1)) / 10))
        return net_bits(bits, entropy_bits, needed_ngmi(self.n, self.k)) > capacity


def net_bits(bits: int, entropy_bits: float, code_rate: float) -> float:
    """What a point with a label of so many bits carries, less the parity."""
    return entropy_bits - bits * (1 - code_rate)


def moments_of(alphabet: Alphabet) -> Moments:
    return alphabet.power_moment(2), alphabet.power_moment(3)


def is_ringed(alphabet: Alphabet) -> bool:
    """Whether there are 16 points or more for each radius, which no square or cross has."""
    return len(alphabet.points) >= 16 * len(np.unique(np.abs(alphabet.points).round(4)))


@lru_cache(maxsize=64)
def square_entropy_bits(aim: Aim, order: int) -> float | None:
    """The greatest that decodes, or None. The SNR depends a little on it, so there are two rounds."""
    bits, entropy_bits = 2 * amplitudes.axis_bits(order), None
    for _ in range(2):
        moments = None
        if entropy_bits or order == 4:
            pmf = amplitudes.maxwell_boltzmann(order, entropy_bits)
            moments = amplitudes.power_moment(pmf, 2), amplitudes.power_moment(pmf, 3)
        entropy_bits = best_entropy_bits(order, aim.snr_db(moments), needed_ngmi(aim.n, aim.k))
    return entropy_bits if entropy_bits == bits or _can_shape(aim, bits) else None


def _can_shape(aim: Aim, bits: int) -> bool:
    """Shaping a square needs all parity on the signs."""
    return -(-aim.n // bits) * (bits - 2) <= aim.k


def richest_square(aim: Aim) -> tuple[int, float] | None:
    """The order and the entropy that carry most."""
    best, most_bits = None, -math.inf
    for order in ORDERS:
        bits = order.bit_length() - 1
        if aim.is_hopeless(bits, bits - _MOST_UNUSED_BITS * _can_shape(aim, bits)):
            continue
        entropy_bits = square_entropy_bits(aim, order)
        if entropy_bits is None or entropy_bits < bits - _MOST_UNUSED_BITS:
            continue
        if (carried := net_bits(bits, entropy_bits, aim.k / aim.n)) > most_bits + _WORTHWHILE_BITS:
            best, most_bits = (order, entropy_bits), carried
        elif best:
            break
    return best


@lru_cache(maxsize=64)
def richest(aim: Aim, alphabet: Alphabet) -> Alphabet | None:
    """These points at the greatest entropy that decodes, or with the probabilities that they bring."""
    needed, snr_db = needed_ngmi(aim.n, aim.k), aim.snr_db(moments_of(alphabet))
    least_bits = min(alphabet.entropy_bits, alphabet.bits - _MOST_UNUSED_BITS)
    if aim.is_hopeless(alphabet.bits, least_bits):
        return None
    if alphabet.shaped_bits:
        return alphabet if alphabet.fits(aim.n, aim.k) and alphabet.ngmi(snr_db) >= needed else None
    found = alphabet.richest(aim.snr_db(None), needed, aim.n, aim.k)
    found = alphabet.richest(aim.snr_db(moments_of(found or alphabet)), needed, aim.n, aim.k)
    return found if found and found.entropy_bits >= least_bits else None
