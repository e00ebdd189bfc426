"""Confidence intervals for error rates. Errors come in frames, so frames are the trials."""

import functools
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple, cast

from scipy import special

__all__ = ["Interval", "ber_interval", "frame_error_interval", "summary_interval"]

Rate = Literal["fer", "ber", "pre_fec_ber", "post_fec_ber"]

# Before FEC every frame has errors. Allowing for a whole frame more would hide any rate below 3.7/frames.
_UNSEEN_BURST_BEFORE_FEC = 0.01
# Each error that is seen takes this much from the allowance for unseen bursts, so that long runs get tight.
_FADING = 0.2


class Interval(NamedTuple):
    """An estimate between its limits. With no error seen, only `high` says anything."""

    estimate: float
    low: float
    high: float


def frame_error_interval(errors: int, frames: int, confidence: float = 0.95) -> Interval:
    """The exact two-sided interval of Clopper and Pearson.

    With no error, its upper limit is 1 − ((1 − confidence)/2)^(1/frames), or about 3.7/frames.

    >>> round(frame_error_interval(0, 200).high, 4)
    0.0183
    """
    if not 0 <= errors <= frames:
        raise ValueError(f"there cannot be {errors} errors in {frames} frames")
    return _clopper_pearson(errors / frames if frames else 0.0, frames, confidence)


def ber_interval(
    errors: int,
    errors_squared: int,
    bits: int,
    frames: int,
    confidence: float = 0.95,
    *,
    unseen_burst: float = 1.0,
) -> Interval:
    """The interval of a BER, from the sums over frames of their bit errors and of the squares of those.

    No further error, in whichever frame, lowers the upper limit. That limit is Student's, with a term for
    skew: (E + t·√V + z²·V/E)/bits for E errors whose sum has the variance V. A frame that has yet to come
    may lose the share `unseen_burst` of its bits, so the limit is at least unseen_burst·3.7/frames + 0.8·BER.
    The lower limit is Korn and Graubard's, for clustered samples.

    >>> [round(ber_interval(errors, errors**2, 150 * 50_000, 150).high, 4) for errors in (0, 1, 5000)]
    [0.0243, 0.0243, 0.0248]
    """
    if not 0 <= errors <= bits:
        raise ValueError(f"there cannot be {errors} errors in {bits} bits")
    if not 0 <= unseen_burst <= 1:
        raise ValueError(f"unseen_burst is a share of a frame, from 0 to 1, not {unseen_burst}")
    ber = errors / bits if bits else 0.0
    # The widest that it can be: each frame is right or wrong as a whole.
    widest = _clopper_pearson(ber, frames, confidence)
    if frames < 2 or not bits:
        return widest
    squares = max(errors_squared, errors, errors**2 / frames)
    high = max(
        _most_errors(errors, squares, frames, confidence) / bits,
        _clopper_pearson(ber, bits, confidence).high,
        unseen_burst * _clopper_pearson(0.0, frames, confidence).high + (1 - _FADING) * ber,
    )
    trials = _telling_trials(errors, squares, bits, frames, confidence)
    return Interval(ber, _clopper_pearson(ber, trials, confidence).low, min(high, widest.high))


def summary_interval(summary: Mapping[str, object], rate: Rate, confidence: float = 0.95) -> Interval | None:
    """The interval of one rate in a run's summary, or None if the graph has not counted it.

    Before FEC it allows for unseen bursts of 1% of a frame, and after FEC for whole frames.

    >>> round(summary_interval({"frames": 200, "frame_errors": 3}, "fer").high, 3)
    0.043
    """
    counts = cast(Mapping[str, int | None], summary)
    if not (frames := counts.get("frames")):
        return None
    if rate == "fer":
        errors = counts.get("frame_errors")
        return None if errors is None else frame_error_interval(errors, frames, confidence)
    prefix = rate.removesuffix("ber")
    errors, squared, bits = (counts.get(prefix + key) for key in ("bit_errors", "bit_errors_squared", "bits"))
    if errors is None or squared is None or not bits:
        return None
    burst = _UNSEEN_BURST_BEFORE_FEC if rate == "pre_fec_ber" else 1.0
    return ber_interval(errors, squared, bits, frames, confidence, unseen_burst=burst)


def _telling_trials(errors: int, squares: float, bits: int, frames: int, confidence: float) -> float:
    """As many independent trials as would give the variance that the frames show."""
    if not 0 < errors < bits:
        return frames
    ber, quantile = errors / bits, (1 + confidence) / 2
    variance = (frames * squares - errors**2) / ((frames - 1) * bits**2)
    trials = min(bits, ber * (1 - ber) / variance) if variance > 0 else bits
    # The variance is itself an estimate, from the frames that had errors: about this many.
    telling = max(errors**2 / squares, 2)
    return float(
        max(frames, trials * (special.ndtri(quantile) / special.stdtrit(telling - 1, quantile)) ** 2)
    )


def _most_errors(errors: int, squares: float, frames: int, confidence: float) -> float:
    """The largest `_limit` of all patterns with these squares and no more errors.

    Errors that even out the frames shrink the variance, and would lower the limit itself. This largest one
    cannot fall as either sum grows. In units of √squares, the errors run from 1 (one bad frame) to √frames
    (all frames alike), and along that way the limit has a maximum at the start and at most one more.
    """
    if not errors:
        return 0.0
    root = math.sqrt(squares)
    candidates = (1.0, max(1.0, min(errors / root, _last_maximum(frames, confidence))))
    return root * max(_limit(each, frames, confidence) for each in candidates)


def _limit(errors: float, frames: int, confidence: float) -> float:
    """The upper limit on the errors, if their squares sum to 1."""
    quantile = (1 + confidence) / 2
    variance = max(frames - errors**2, 0) / (frames - 1)
    spread = special.stdtrit(frames - 1, quantile) * math.sqrt(variance)
    return float(errors + spread + special.ndtri(quantile) ** 2 * variance / errors)


@functools.lru_cache(maxsize=256)
def _last_maximum(frames: int, confidence: float) -> float:
    """Where the slope of `_limit` turns negative for good. If it is never positive, any place will do."""
    quantile = (1 + confidence) / 2
    t, skew = special.stdtrit(frames - 1, quantile), special.ndtri(quantile) ** 2

    def slope(errors: float) -> float:
        root = math.sqrt(max(frames - errors**2, 1e-300) * (frames - 1))
        return float(1 - t * errors / root - skew * (frames / errors**2 + 1) / (frames - 1))

    # The slope is concave, so it has one peak, and beyond that it only falls.
    low, high = 1.0, math.sqrt(frames)
    for _ in range(64):
        middle = (low + high) / 2
        rising = slope(middle) > 0 or slope(middle) > slope(middle * (1 - 1e-6))
        low, high = (middle, high) if rising else (low, middle)
    return low


def _clopper_pearson(rate: float, trials: float, confidence: float) -> Interval:
    if not 0 < confidence < 1:
        raise ValueError(f"the confidence must lie between 0 and 1, not {confidence}")
    bad, good, tail = rate * trials, (1 - rate) * trials, (1 - confidence) / 2
    low = special.betaincinv(bad, good + 1, tail) if bad else 0.0
    high = special.betaincinv(bad + 1, good, 1 - tail) if good else 1.0
    return Interval(rate, float(low), float(high))
