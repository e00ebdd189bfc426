"""What shaped QAM can carry in Gaussian noise."""

import math
from collections.abc import Callable

import numpy as np

from . import amplitudes
from .demapping import axis_llrs_plainly

_NOISE = np.linspace(-5, 5, 41)
_WEIGHTS = np.exp(-(_NOISE**2) / 2) / np.exp(-(_NOISE**2) / 2).sum()
_ENTROPY_STEP_BITS = 0.02


def ngmi(order: int, entropy_bits: float | None, snr_db: float) -> float:
    """The normalised generalised mutual information: 1 − E log₂(1 + exp(∓LLR)), averaged over the bits.

    An ideal binary code of a rate up to this decodes.

    >>> round(ngmi(4, None, 0.19), 2)
    0.5
    """
    levels, priors = amplitudes.both_signs(amplitudes.maxwell_boltzmann(order, entropy_bits))
    labels = amplitudes.axis_labels(amplitudes.axis_bits(order))
    variance = float(priors @ levels**2) / 10 ** (snr_db / 10)
    positive = slice(len(levels) // 2, None)
    values = (levels[positive, None] + math.sqrt(variance) * _NOISE).ravel()
    llrs = axis_llrs_plainly(values, np.full(len(values), variance), priors, labels)
    against = llrs.reshape(-1, len(_NOISE), labels.shape[1]) * (2.0 * labels[positive, None] - 1)
    return 1 - float(2 * priors[positive] @ np.logaddexp(0, against).mean(axis=2) @ _WEIGHTS) / math.log(2)


def best_entropy_bits(order: int, snr_db: float, least_ngmi: float) -> float | None:
    """The greatest entropy, in steps of 0.02 bit, whose `ngmi` is enough; None if there is none.

    >>> best_entropy_bits(64, 25, 0.93), best_entropy_bits(64, 15, 0.93), best_entropy_bits(4, 0, 0.93)
    (6.0, 5.22, None)
    """
    most = 2 * amplitudes.axis_bits(order)
    return greatest_entropy_bits(
        most, 2, lambda entropy_bits: ngmi(order, entropy_bits, snr_db) >= least_ngmi
    )


def greatest_entropy_bits(most: float, least: float, decodes: Callable[[float], bool]) -> float | None:
    """The greatest entropy that decodes, in steps from the most down to above the least; or None."""
    # In steps below the most, where `low` fails and `high` is taken to work.
    low, high = -1, max(1, round((most - least) / _ENTROPY_STEP_BITS))
    found = None
    while high - low > 1:
        middle = (low + high) // 2
        entropy_bits = round(most - middle * _ENTROPY_STEP_BITS, 2)
        if decodes(entropy_bits):
            high, found = middle, entropy_bits
        else:
            low = middle
    return found


def needed_ngmi(n: int, k: int) -> float:
    """The NGMI at which an LDPC code as good as those of DVB-S2 begins to decode.

    >>> round(needed_ngmi(64800, 58320), 3)
    0.927
    """
    rate = k / n
    return min(0.999, rate + 0.24 * rate * (1 - rate) + 4 * math.sqrt((1 - rate) / n))
