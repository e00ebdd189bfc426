"""Confidence intervals for error rates. Errors come in frames, so frames are the trials."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from scipy import special

__all__ = ["Interval", "ber_interval", "frame_error_interval", "summary_interval"]

Rate = Literal["fer", "ber", "pre_fec_ber", "post_fec_ber"]


class Interval(NamedTuple):
    """An estimate between its limits. With no error seen, only `high` says anything."""

    estimate: float
    low: float
    high: float


def frame_error_interval(errors: int, frames: int, confidence: float = 0.95) -> Interval:
    """The exact two-sided interval of Clopper and Pearson."""
    if not 0 <= errors <= frames:
        raise ValueError(f"there cannot be {errors} errors in {frames} frames")
    return _clopper_pearson(errors / frames if frames else 0.0, frames, confidence)


def ber_interval(
    errors: int, errors_squared: int, bits: int, frames: int, confidence: float = 0.95
) -> Interval:
    """The interval of a BER, from the sums over frames of their bit errors and of the squares of those.

    This is Korn and Graubard's interval for clustered samples: Clopper–Pearson, for as many independent
    trials as would give the variance that the frames show. With no error, nothing is known of how many bits
    a bad frame loses, so the upper limit is that of the frame error rate.
    """
    if not 0 <= errors <= bits:
        raise ValueError(f"there cannot be {errors} errors in {bits} bits")
    ber, trials = errors / bits if bits else 0.0, float(frames)
    if 0 < errors < bits and frames > 1:
        variance = (frames * errors_squared - errors**2) / ((frames - 1) * bits**2)
        trials = min(bits, ber * (1 - ber) / variance) if variance > 0 else bits
        # The variance is itself an estimate, from the frames that had errors: about this many.
        telling = max(errors**2 / errors_squared, 2)
        quantile = (1 + confidence) / 2
        trials = max(frames, trials * (special.ndtri(quantile) / special.stdtrit(telling - 1, quantile)) ** 2)
    return _clopper_pearson(ber, trials, confidence)


def summary_interval(summary: Mapping[str, Any], rate: Rate, confidence: float = 0.95) -> Interval | None:
    """The interval of one rate in a run's summary, or None if the graph has not counted it."""
    if not (frames := summary.get("frames")):
        return None
    if rate == "fer":
        errors = summary.get("frame_errors")
        return None if errors is None else frame_error_interval(errors, frames, confidence)
    prefix = rate.removesuffix("ber")
    errors, squared, bits = (
        summary.get(prefix + key) for key in ("bit_errors", "bit_errors_squared", "bits")
    )
    if errors is None or squared is None or not bits:
        return None
    return ber_interval(errors, squared, bits, frames, confidence)


def _clopper_pearson(rate: float, trials: float, confidence: float) -> Interval:
    if not 0 < confidence < 1:
        raise ValueError(f"the confidence must lie between 0 and 1, not {confidence}")
    bad, good, tail = rate * trials, (1 - rate) * trials, (1 - confidence) / 2
    low = special.betaincinv(bad, good + 1, tail) if bad else 0.0
    high = special.betaincinv(bad + 1, good, 1 - tail) if good else 1.0
    return Interval(rate, float(low), float(high))
