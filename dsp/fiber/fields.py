"""What the fiber needs to know of its input."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..measures import spectra
from .model import Fiber
from .steps import resolving_step_km

# Far above anything physical, and far enough below where single precision overflows.
_LARGEST_SQRT_W = 1e6
# A field is wide if its sample rate calls for steps shorter than this, and it fills this much of the band.
_WIDE_STEP_KM, _WIDE_SHARE = 1.25, 0.3
# A short pulse has a wide band too, but a higher peak over its mean power than channels have.
_MOST_CREST = 40


def as_samples(field: ArrayLike) -> NDArray[Any]:
    samples = np.asarray(field)
    if samples.dtype.kind in "ub":
        raise ValueError(
            f"the field must be in √W, and {samples.dtype} suggests bits or a converter's counts"
        )
    if not samples.ndim or samples.shape[1:] not in ((), (1,), (2,)) or samples.dtype.kind not in "ifc":
        hint = "; transpose it" if samples.ndim == 2 and len(samples) <= 2 < samples.shape[1] else ""
        raise ValueError(
            "the field must be a 1-D array of numbers, or have a column for each of two polarisations, "
            f"and is {samples.dtype} of shape {samples.shape}{hint}"
        )
    return samples.astype(np.float64) if samples.dtype.kind == "i" else samples


def powers_w(samples: NDArray[Any]) -> NDArray[Any]:
    """Of each sample, with its polarisations together."""
    powers = np.square(np.abs(samples))
    return np.asarray(powers if powers.ndim == 1 else sum(powers.T))


def peak_power_w(samples: NDArray[Any], position: int = 0) -> float:
    """Also refuses what would spoil a whole tile."""
    with np.errstate(over="ignore"):
        powers = powers_w(samples)
    peak_w = float(powers.max(initial=0))
    if not peak_w <= _LARGEST_SQRT_W**2:
        bad = int(np.argmin(powers <= _LARGEST_SQRT_W**2))
        raise ValueError(
            f"sample {position + bad} of the field is {samples[bad]}; "
            f"it must be finite (no NaN) and at most {_LARGEST_SQRT_W:g} √W"
        )
    return peak_w


def wide_band_hz(samples: NDArray[Any], sample_rate_hz: float, link: Fiber) -> float | None:
    """The band that holds 99.9% of a wide field's power, and None for any other field."""
    if link.step_km or not np.isrealobj(sample_rate_hz) or not 0 < sample_rate_hz < 1e30:
        return None
    if resolving_step_km(link, sample_rate_hz) > _WIDE_STEP_KM:
        return None
    analyser = spectra.Analyser(sample_rate_hz, all_segments=8)
    analyser.push(np.ascontiguousarray(samples, np.complex64))
    found = analyser.spectrum()
    if not found or peak_power_w(samples) > _MOST_CREST * found.power_w:
        return None
    band_hz = spectra.bandwidth_hz(found, 0.999)
    return band_hz if band_hz and band_hz >= _WIDE_SHARE * sample_rate_hz else None
