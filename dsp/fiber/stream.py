"""Propagation of an endless field in bounded memory."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import steps, tiles
from .band import BandWatch
from .model import Fiber
from .section import Section

# Between sections, light is followed this many samples beyond the ends of the stream.
_MOST_PAD = 16384
# Threads wait for each other once in about so many samples. Longer pieces would swell every later queue.
_PIECE_SAMPLES = 1_400_000
# Far above anything physical, and far enough below where single precision overflows.
_LARGEST_SQRT_W = 1e6
_LOWEST_RATE_HZ = 1e5

Samples = NDArray[np.complexfloating]
"""A field in √W, in the precision of its `Fiber`."""


def propagate(
    field: ArrayLike, sample_rate_hz: float, link: Fiber, seed: int = 0, *, threads: int = 1
) -> Samples:
    """The field in √W after the link: as long as the input, which is taken to be zero outside, and aligned.

    The equation is ∂A/∂z = −i(β₂/2) ∂²A/∂t² + iγ|A|²A, with loss, gain and noise. If the field outgrows the
    sampled band on its way, a warning gives the sample rate that it needs.

    >>> soliton = (21.137 / 1.4 / 100**2) ** 0.5 / np.cosh(np.arange(-200, 200) / 4)  # T₀ = 100 ps
    >>> output = propagate(soliton, 40e9, Fiber(length_km=2000, noise=False))
    >>> bool(np.allclose(abs(output), soliton, atol=1e-4))
    True
    """
    return _at_once(field, sample_rate_hz, link, seed=seed, threads=threads)


def back_propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber, *, threads: int = 1) -> Samples:
    """The field that the link would turn into this one if it had no noise.

    It solves ∂A/∂z = +i(β₂/2) ∂²A/∂t² − iγ|A|²A, by the steps of `propagate` in reverse.

    >>> pulse, link = 0.03 / np.cosh(np.arange(-200, 200) / 8), Fiber(length_km=500, step_km=5, noise=False)
    >>> bool(np.allclose(back_propagate(propagate(pulse, 80e9, link), 80e9, link), pulse, atol=1e-5))
    True
    """
    return _at_once(field, sample_rate_hz, link, backward=True, threads=threads)


def _at_once(field: ArrayLike, sample_rate_hz: float, link: Fiber, **options: Any) -> Samples:
    samples = _as_samples(field)
    stream = Stream(sample_rate_hz, link, peak_power_w=_peak_power_w(samples, 0), **options)
    return np.concatenate([stream.push(samples), stream.flush()])


class Stream:
    """A link that takes its input in chunks. Neither their lengths nor `threads` change a bit of the output.

    `peak_power_w`, if it is known, helps to choose the step. `start` is the position of the first sample,
    on which the noise depends. With `backward`, the stream undoes the link and adds no noise.
    """

    steps: int
    """How many steps the link is cut into."""
    kerr_phase: float
    """The largest turn in one step, in radians, of the input's peak so far."""
    warning_category: type[Warning] = UserWarning
    """Of the one warning that the stream gives if the field outgrows the sampled band."""

    def __init__(
        self,
        sample_rate_hz: float,
        link: Fiber,
        seed: int = 0,
        *,
        peak_power_w: float | None = None,
        backward: bool = False,
        threads: int = 1,
        start: int = 0,
    ) -> None:
        if not isinstance(threads, int | np.integer) or threads < 1:
            raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
        if np.iscomplexobj([sample_rate_hz, peak_power_w or 0]):
            raise ValueError("the sample rate and the peak power must be real numbers")
        stages = steps.plan(link, float(sample_rate_hz), peak_power_w)
        self.steps, self.kerr_phase = max(0, len(stages) - 1), 0.0
        self._kerr_per_w = float(stages.kerr_per_w.max(initial=0))
        self._dtype = link.dtype
        stages = stages.inverse() if backward else stages
        tiling = tiles.choose(stages, sample_rate_hz, seed, link.dtype)
        step_km = min(
            link.step_km or steps.default_step_km(link, sample_rate_hz, peak_power_w), link.length_km
        )
        in_use = link.model_copy(update={"step_km": step_km})
        self._watch = BandWatch(in_use, sample_rate_hz, stages, backward, partial(unwatched, backward))
        if sample_rate_hz < _LOWEST_RATE_HZ and link.beta2_ps2_per_km:
            self._watch.is_on = False
            warnings.warn(
                f"sample_rate_hz = {sample_rate_hz:g} is too low for dispersion to act: its unit is Hz, "
                "not GHz, and it is the inverse of the time between samples",
                stacklevel=2,
            )
        hops = threads * max(1, _PIECE_SAMPLES // (threads * tiling.hop)) if threads > 1 else 1
        # A single section is best given all at once; with several, each would hold a copy.
        self._piece = hops * tiling.hop if tiling.sections[1:] or threads > 1 else _PIECE_SAMPLES
        pad = min(tiling.margin * len(tiling.sections[1:]), max(_MOST_PAD, tiling.margin))
        # Noise comes in pairs of samples, so tiles start at even positions.
        self._pad = self._to_skip = pad + int(start) % 2
        # Only the first section gathers a whole piece. The others then get about as much at a time.
        self._sections = [
            Section(tiling, section, int(start) - self._pad, threads, threads if i else hops, self._watch)
            for i, section in enumerate(tiling.sections)
        ]
        self._taken = self._given = 0
        self._ended = self._warned = False

    def push(self, field: ArrayLike) -> Samples:
        """Take more of the input in √W, and return as much more of the output as is ready."""
        if self._ended:
            raise ValueError("the stream has been flushed, and takes no more input")
        samples = _as_samples(field)
        self.kerr_phase = max(self.kerr_phase, self._kerr_per_w * _peak_power_w(samples, self._taken))
        pieces = [samples[i : i + self._piece] for i in range(0, len(samples), self._piece)]
        if pieces and self._pad and not self._taken:
            pieces.insert(0, np.zeros(self._pad, self._dtype))
        self._taken += len(samples)
        return self._give([done for piece in pieces for done in self._through([piece], end=False)])

    def flush(self) -> Samples:
        """End the input, and return the rest of the output."""
        pending, self._ended = self._given < self._taken, True
        return self._give(self._through([np.zeros(self._pad, self._dtype)], end=True) if pending else [])

    def _through(self, pieces: list[Samples], end: bool) -> list[Samples]:
        for section in self._sections:
            pieces = [done for piece in pieces for done in section.push(piece)]
            if end:
                pieces += section.flush()
        return pieces

    def _give(self, pieces: list[Samples]) -> Samples:
        if self._watch.verdict and not self._warned:
            self._warned = True
            warnings.warn(self._watch.verdict, self.warning_category, stacklevel=3)
        # Without sections, the piece is still the caller's own array.
        if len(pieces) == 1 and self._sections:
            padded = pieces[0]
        else:
            padded = np.concatenate([np.zeros(0, self._dtype), *pieces], dtype=self._dtype)
        output = padded[self._to_skip :][: self._taken - self._given]
        self._to_skip = max(0, self._to_skip - len(padded))
        self._given += len(output)
        return output


def unwatched(backward: bool, field: Samples, sample_rate_hz: float, link: Fiber) -> Samples:
    """The field after the link, or before it, with no warning about its band: for trials."""
    stream = Stream(sample_rate_hz, link, backward=backward)
    stream._watch.is_on = False
    return np.concatenate([stream.push(field), stream.flush()])


def _as_samples(field: ArrayLike) -> Samples:
    samples = np.asarray(field)
    if samples.dtype.kind in "ub":
        raise ValueError(
            f"the field must be in √W, and {samples.dtype} suggests bits or a converter's counts"
        )
    if samples.ndim != 1 or samples.dtype.kind not in "ifc":
        raise ValueError(f"the field must be a 1-D array of numbers, not {samples.ndim}-D {samples.dtype}")
    return samples.astype(np.float64) if samples.dtype.kind == "i" else samples


def _peak_power_w(samples: Samples, position: int) -> float:
    """Also refuses what would spoil a whole tile."""
    magnitudes = np.abs(samples)
    peak = float(magnitudes.max(initial=0))
    if not peak <= _LARGEST_SQRT_W:
        bad = int(np.argmin(magnitudes <= _LARGEST_SQRT_W))
        raise ValueError(
            f"sample {position + bad} of the field is {samples[bad]}; "
            f"it must be finite (no NaN) and at most {_LARGEST_SQRT_W:g} √W"
        )
    return peak**2
