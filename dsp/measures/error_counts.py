"""What one frame adds to the counts, and the rates that follow from their sums."""

import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..constellations import Constellation
from .information import llr_loss_bits, mutual_information_bits, q_factor_db

Counts = dict[str, Any]

_STAGES = ("", "pre_fec_", "post_fec_")
COUNT_KEYS = (
    *("frames", "frame_errors", "frames_lost"),
    *(stage + key for stage in _STAGES for key in ("bits", "bit_errors", "bit_errors_squared")),
    *("simulated_seconds", "llr_loss_bits", "point_energy", "point_error_energy"),
    *("data_symbols", "gmi_sum_bits", "mi_sum_bits"),
)
"""The sums. Those of two runs may be added, and `rates` then gives the figures of both together."""


class Sent(NamedTuple):
    payload: NDArray[np.uint8]
    codeword: NDArray[np.uint8]
    information_bits: int
    seconds: float
    points: NDArray[np.complex64]
    symbols: int = 0
    """How many carry the codeword, in all polarisations together."""
    entropy_bits: float = 0.0
    """Of one of them."""
    constellation: Constellation | None = None


class Received(NamedTuple):
    llrs: NDArray[np.float32]
    decoded: NDArray[np.uint8]
    payload: NDArray[np.uint8]
    intact: bool
    number: int
    points: NDArray[np.complex64]


def count_frame(sent: Sent, received: Received | None) -> Counts:
    """The counts of one frame. A lost one is a frame error, with the bit errors that guessing would give."""
    counts: Counts = {"frames": 1, "frames_lost": int(received is None), "simulated_seconds": sent.seconds}
    counts |= _count_bits("", sent.payload, received.payload if received else None)
    information = sent.codeword[: sent.information_bits]
    counts |= _count_bits("post_fec_", information, received.decoded if received else None)
    counts |= _count_llrs(sent, received, slice(None), sent.symbols)
    wrong = received is None or not received.intact or counts["bit_errors"] or counts["post_fec_bit_errors"]
    counts["frame_errors"] = int(bool(wrong))
    if sent.points.ndim == 1:
        return counts | _count_points(sent, received, slice(None))
    columns = sent.points.shape[1]
    parts = [_count_points(sent, received, np.s_[:, column]) for column in range(columns)]
    counts |= {key: sum(part[key] for part in parts) for key in parts[0]}
    if sent.constellation:
        of_bit = sent.constellation.bit_places // sent.constellation.alphabet.bits % columns
        for column, part in enumerate(parts):
            part |= _count_llrs(sent, received, of_bit == column, sent.symbols // columns)
    return counts | {"by_polarisation": parts}


def added(first: Mapping[str, Any], second: Mapping[str, Any]) -> Counts:
    """Whole numbers stay Python integers, which never overflow."""
    sums = {key: first.get(key, 0) + second.get(key, 0) for key in COUNT_KEYS}
    parts = itertools.zip_longest(
        *(each.get("by_polarisation") or () for each in (first, second)), fillvalue={}
    )
    return sums | {
        "by_polarisation": [
            {key: a.get(key, 0) + b.get(key, 0) for key in COUNT_KEYS if key in a or key in b}
            for a, b in parts
        ]
    }


def rates(counts: Mapping[str, Any]) -> dict[str, float | None]:
    """The figures that follow from sums of counts; None where there is nothing to go by."""

    def ratio(above: str, below: str) -> float | None:
        return counts[above] / counts[below] if counts.get(below) and counts.get(above) is not None else None

    loss, error = ratio("llr_loss_bits", "pre_fec_bits"), ratio("point_error_energy", "point_energy")
    gmi, mi = ratio("gmi_sum_bits", "data_symbols"), ratio("mi_sum_bits", "data_symbols")
    return {f"{stage}ber": ratio(f"{stage}bit_errors", f"{stage}bits") for stage in _STAGES} | {
        "net_bit_rate": ratio("bits", "simulated_seconds"),
        "ngmi": None if loss is None else 1 - loss,
        "evm_db": 10 * math.log10(error) if error else None,
        "snr_db": -10 * math.log10(error) if error else None,
        "gmi_bits": None if gmi is None else max(gmi, 0.0),
        # Both are rates that can be had, so the mutual information is at least the larger.
        "mi_bits": max(mi, gmi or 0.0, 0.0) if mi else None,
        "q_factor_db": q_factor_db(ratio("pre_fec_bit_errors", "pre_fec_bits")),
    }


def by_polarisation(counts: Mapping[str, Any]) -> list[Counts]:
    """Each polarisation's counts and figures. A signal on a single one has those of the whole."""
    of_one = [key for key in COUNT_KEYS if key.startswith(("pre_fec", "llr", "point", "data", "gmi", "mi"))]
    parts = counts.get("by_polarisation") or [{key: counts[key] for key in of_one if key in counts}]
    of_both = ("ber", "post_fec_ber", "net_bit_rate")
    return [part | {k: v for k, v in rates(part).items() if k not in of_both} for part in parts]


def _count_bits(stage: str, truth: NDArray[np.uint8], guess: NDArray[Any] | None) -> Counts:
    errors = -(-len(truth) // 2)
    if guess is not None:
        shared = min(len(truth), len(guess))
        errors = int(np.count_nonzero(truth[:shared] != guess[:shared])) + len(truth) - shared
    # Errors come in frames, so an interval needs their spread from frame to frame.
    return {f"{stage}bits": len(truth), f"{stage}bit_errors": errors, f"{stage}bit_errors_squared": errors**2}


def _count_llrs(sent: Sent, received: Received | None, which: Any, symbols: int) -> Counts:
    truth, llrs = sent.codeword[which], received.llrs[which] if received else None
    loss = len(truth) if llrs is None else llr_loss_bits(truth, llrs)
    return _count_bits("pre_fec_", truth, None if llrs is None else llrs < 0) | {
        "llr_loss_bits": loss,
        "data_symbols": symbols,
        "gmi_sum_bits": symbols * sent.entropy_bits - loss if received else 0.0,
    }


def _count_points(sent: Sent, received: Received | None, which: Any) -> Counts:
    if not (received and sent.points.size and sent.points.shape == received.points.shape):
        return {}
    truth, points = sent.points[which], received.points[which]
    counts = {"point_energy": _energy(truth), "point_error_energy": _energy(points - truth)}
    if sent.constellation:
        counts["mi_sum_bits"] = len(truth) * mutual_information_bits(
            sent.constellation.alphabet, truth, points
        )
    return counts


def _energy(points: NDArray[np.complex64]) -> float:
    return float(np.sum(np.abs(points) ** 2, dtype=np.float64))
