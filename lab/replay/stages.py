"""At which stage was a frame lost?"""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from ...dsp import ldpc
from ...dsp.measures.error_counts import Received, Sent, count_frame
from ...dsp.measures.information import llr_loss_bits

Stage = Literal["none", "synchronisation", "slip", "noise", "decoder"]

_MOST_PIECES = 32
_LEAST_PIECE_BITS = 200
_LARGEST_SHIFT_BITS = 48
# Honest LLRs lose one bit per bit at most, however noisy they are. Beyond this they are sure and wrong.
_SURE_AND_WRONG = 1.3
_GENEROUS_ITERATIONS = 200
# A code of a thousand bits or more fails for noise only if the NGMI exceeds its rate by less than this.
_WATERFALL = 0.12


def stage_of(sent: Sent, received: Received | None, code: ldpc.Code) -> tuple[Stage, str]:
    """The stage, and the reason in a sentence."""
    counts = count_frame(sent, received)
    if received is None:
        return "synchronisation", "The receiver did not find this frame, and gave no LLRs for it."
    if not counts["frame_errors"]:
        return "none", "The frame arrived without error."
    if not counts["post_fec_bit_errors"]:
        return "decoder", "The LDPC decoder was right, but a block after it damaged the payload."
    again = code.decode(received.llrs, _GENEROUS_ITERATIONS)
    if np.array_equal(again.bits, sent.codeword[: code.k]):
        return "decoder", f"The decoder gave up, but these LLRs do decode in {again.iterations} iterations."

    pieces = np.array_split(np.arange(code.n), np.clip(code.n // _LEAST_PIECE_BITS, 1, _MOST_PIECES))
    for piece in pieces:
        if shift := _shift(sent.codeword, received.llrs < 0, piece):
            way = "late" if shift > 0 else "early"
            return "slip", f"From about code bit {piece[0]:,} the decisions come {abs(shift)} bits {way}."
    losses = np.array([llr_loss_bits(sent.codeword[p], received.llrs[p]) / len(p) for p in pieces])
    error_rates = np.array([np.mean((received.llrs[p] < 0) != sent.codeword[p]) for p in pieces])
    if (astray := (losses > _SURE_AND_WRONG) & (error_rates > max(0.15, 4 * error_rates.min()))).any():
        first = pieces[astray.argmax()][0]
        return "slip", f"From about code bit {first:,} the receiver has lost its place or its phase."
    ngmi, rate = 1 - counts["llr_loss_bits"] / code.n, code.k / code.n
    if ngmi > rate + _WATERFALL:
        return (
            "decoder",
            f"The NGMI of {ngmi:.3f} is ample for a code of rate {rate:.3f}, which failed anyway.",
        )
    return (
        "noise",
        f"The NGMI is {ngmi:.3f}, and a code of rate {rate:.3f} needs somewhat more than its rate.",
    )


def _shift(codeword: NDArray[np.uint8], decisions: NDArray[np.bool_], piece: NDArray[np.intp]) -> int:
    """By how many bits the decisions must be moved to fit this piece far better than they do; or 0."""
    shifts = np.arange(-_LARGEST_SHIFT_BITS, _LARGEST_SHIFT_BITS + 1)
    wrong = (decisions.take(piece + shifts[:, None], mode="clip") != codeword[piece]).sum(axis=1)
    in_place = wrong[_LARGEST_SHIFT_BITS]
    return int(shifts[wrong.argmin()]) if wrong.min() < 0.6 * in_place - 2 * np.sqrt(in_place) else 0


def progress(sent: Sent, received: Received, code: ldpc.Code, limit: int) -> NDArray[np.int64]:
    """A row for some numbers of iterations up to the limit: that number, and the wrong information bits."""
    rows = []
    for iterations in np.unique(np.linspace(0, limit, 51).round().astype(int)).tolist():
        result = code.decode(received.llrs, iterations)
        rows.append((iterations, np.count_nonzero(result.bits != sent.codeword[: code.k])))
        if result.converged:
            break
    return np.array(rows)
