"""What one frame adds to the counts, and the rates that follow from their sums."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = dict[str, float]

_STAGES = ("", "pre_fec_", "post_fec_")
COUNT_KEYS = (
    *("frames", "frame_errors", "frames_lost"),
    *(stage + key for stage in _STAGES for key in ("bits", "bit_errors", "bit_errors_squared")),
    *("simulated_seconds", "llr_loss_bits", "point_energy", "point_error_energy"),
)
"""The sums. Those of two runs may be added, and `rates` then gives the figures of both together."""


class Sent(NamedTuple):
    payload: NDArray[np.uint8]
    codeword: NDArray[np.uint8]
    information_bits: int
    seconds: float
    points: NDArray[np.complex64]


class Received(NamedTuple):
    llrs: NDArray[np.float32]
    decoded: NDArray[np.uint8]
    payload: NDArray[np.uint8]
    intact: bool
    number: int
    points: NDArray[np.complex64]


def count_frame(sent: Sent, received: Received | None) -> Counts:
    """The counts of one frame. A lost one is a frame error, with the bit errors that guessing would give."""
    truths = sent.payload, sent.codeword, sent.codeword[: sent.information_bits]
    guesses = (received.payload, received.llrs < 0, received.decoded) if received else (None,) * 3
    counts: Counts = {"frames": 1, "frames_lost": int(received is None), "simulated_seconds": sent.seconds}
    for stage, truth, guess in zip(_STAGES, truths, guesses, strict=True):
        errors = -(-len(truth) // 2) if guess is None else _wrong_bits(truth, guess)
        # Errors come in frames, so an interval needs their spread from frame to frame.
        counts[f"{stage}bit_errors_squared"] = errors**2
        counts[f"{stage}bits"], counts[f"{stage}bit_errors"] = len(truth), errors
    wrong = received is None or not received.intact or counts["bit_errors"] or counts["post_fec_bit_errors"]
    counts["frame_errors"] = int(bool(wrong))
    counts["llr_loss_bits"] = llr_loss_bits(sent.codeword, received.llrs) if received else len(sent.codeword)
    if received and len(sent.points) == len(received.points) > 0:
        counts["point_energy"] = _energy(sent.points)
        counts["point_error_energy"] = _energy(received.points - sent.points)
    return counts


def added(first: Mapping[str, float], second: Mapping[str, float]) -> Counts:
    """Whole numbers stay Python integers, which never overflow."""
    return {key: first.get(key, 0) + second.get(key, 0) for key in COUNT_KEYS}


def rates(counts: Mapping[str, Any]) -> dict[str, float | None]:
    """The figures that follow from sums of counts; None where there is nothing to go by."""

    def ratio(above: str, below: str) -> float | None:
        return counts[above] / counts[below] if counts.get(below) and counts.get(above) is not None else None

    loss, error = ratio("llr_loss_bits", "pre_fec_bits"), ratio("point_error_energy", "point_energy")
    return {f"{stage}ber": ratio(f"{stage}bit_errors", f"{stage}bits") for stage in _STAGES} | {
        "net_bit_rate": ratio("bits", "simulated_seconds"),
        "ngmi": None if loss is None else 1 - loss,
        "evm_db": 10 * math.log10(error) if error else None,
    }


def llr_loss_bits(codeword: NDArray[np.uint8], llrs: NDArray[np.float32]) -> float:
    """Σ log₂(1 + exp(∓L)): how many bits the LLRs leave unknown. The NGMI is 1 less its mean."""
    against = np.clip(llrs, -1e3, 1e3) * (codeword.astype(np.float32) * 2 - 1)
    doubtful = against[against > -20]
    nats = np.maximum(doubtful, 0) + np.log1p(np.exp(-np.abs(doubtful)))
    return float(nats.sum(dtype=np.float64)) / math.log(2)


def _wrong_bits(truth: NDArray[np.uint8], guess: NDArray[Any]) -> int:
    shared = min(len(truth), len(guess))
    return int(np.count_nonzero(truth[:shared] != guess[:shared])) + len(truth) - shared


def _energy(points: NDArray[np.complex64]) -> float:
    return float(np.sum(np.abs(points) ** 2, dtype=np.float64))
