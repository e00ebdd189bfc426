"""How much of what was sent the receiver knows."""

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..constellations import Alphabet, needed_ngmi
from ..ldpc.llrs import LLR_LIMIT

# The needed NGMI is a fit to the DVB-S2 codes, and others may need this much more.
_DOUBTFUL_NGMI = 0.02


def llr_loss_bits(codeword: NDArray[np.uint8], llrs: NDArray[np.float32]) -> float:
    """Σ log₂(1 + exp(∓L)): how many bits the LLRs leave unknown. The NGMI is 1 less its mean.

    The decoder believes no LLR beyond its limit, so a wrong one costs no more than that.
    """
    against = np.minimum(llrs * (codeword.astype(np.float32) * 2 - 1), LLR_LIMIT)
    doubtful = against[against > -20]
    nats = np.maximum(doubtful, 0) + np.log1p(np.exp(-np.abs(doubtful)))
    return float(nats.sum(dtype=np.float64)) / math.log(2)


def claimed_loss_bits(llrs: NDArray[np.float32]) -> float:
    """What `llr_loss_bits` is on average if the LLRs are honest. It needs no knowledge of what was sent.

    >>> round(claimed_loss_bits(np.array([0, 0, 99], np.float32)), 3)
    2.0
    """
    sizes = np.minimum(np.abs(llrs), 40, dtype=np.float64)
    return float(np.sum(np.log1p(np.exp(-sizes)) + sizes / (1 + np.exp(sizes)))) / math.log(2)


def mutual_information_bits(alphabet: Alphabet, sent: ArrayLike, received: ArrayLike) -> float:
    """The mean of log₂ q(y|x) / Σ p(x′) q(y|x′), for the Gaussian q that fits the errors best.

    That is the mutual information in Gaussian noise, and a lower bound on it in any other.

    >>> bpsk = Alphabet([1, -1])
    >>> round(mutual_information_bits(bpsk, [1, -1], [1.1, -0.9]), 3)
    1.0
    """
    squares = np.abs(np.subtract(received, sent)) ** 2
    variance = max(float(squares.mean(dtype=np.float64)), 1e-9)
    return -float(squares.mean() / variance + alphabet.mean_log_sum(received, variance)) / math.log(2)


def q_factor_db(ber: float | None) -> float | None:
    """20 log₁₀(√2 erfc⁻¹(2·BER)); None for no errors, or for as many as guessing gives.

    >>> round(q_factor_db(1e-3), 1)
    9.8
    """
    return 20 * math.log10(-NormalDist().inv_cdf(ber)) if ber and ber < 0.5 else None


def why_all_failed(counts: Mapping[str, Any], n: int, k: int) -> str:
    """What the counts say of frames that were all wrong. Why none was found, only a receiver can tell."""
    frames, lost = counts["frames"], counts["frames_lost"]
    if counts["frame_errors"] < frames or lost == frames:
        return ""
    wrong = f"all {frames} frames are wrong" if frames > 1 else "the only frame is wrong"
    wrong += f" ({lost} of them lost)" * bool(lost)
    if counts["post_fec_bit_errors"] <= lost * -(-k // 2):
        return f"{wrong}, though the LDPC decoder is right: look at the blocks behind it"
    ngmi, needed = 1 - (counts["llr_loss_bits"] - lost * n) / (n * (frames - lost)), needed_ngmi(n, k)
    found = f"{wrong}: the NGMI{' of those found' * bool(lost)} is {ngmi:.3f}"
    if ngmi < 0.05:
        how = "are often sure and wrong" if ngmi < -0.05 else "say next to nothing of the bits sent"
        return f"{found}, so the LLRs {how}; the code needs {needed:.2f}"
    if ngmi < needed + _DOUBTFUL_NGMI:
        return f"{found}, and the code of rate {k / n:.2f} needs about {needed:.2f} or a little more"
    return (
        f"{found}, more than the {needed:.2f} that the code needs in even noise: the errors may come in "
        "bursts, or the decoder may have too few iterations"
    )
