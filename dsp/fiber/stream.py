"""Propagation of an endless field in bounded memory."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels import noise
from . import fields, steps, tiles
from .band import BandWatch
from .model import Fiber
from .section import Section

# Between sections, light is followed this many samples beyond the ends of the stream.
_MOST_PAD = 16384
# Threads wait for each other once in about so many samples. Longer pieces would swell every later queue.
_PIECE_SAMPLES = 1_400_000
_LOWEST_RATE_HZ = 1e5

Samples = NDArray[np.complexfloating]
"""A field in √W, in the precision of its `Fiber`."""


def propagate(
    field: ArrayLike, sample_rate_hz: float, link: Fiber, seed: int = 0, *, threads: int = 1
) -> Samples:
    """The field in √W after the link: as long as the input, which is taken to be zero outside, and aligned.

    The equation is ∂A/∂z = −i(β₂/2) ∂²A/∂t² + iγ|A|²A, with loss, gain and noise. A field of shape (n, 2)
    has two polarisations, and follows the Manakov equation, with (8/9)γ(|x|² + |y|²) in place of γ|A|².
    If the field outgrows the sampled band on its way, a warning gives the sample rate that it needs.

    >>> soliton = (21.137 / 1.4 / 100**2) ** 0.5 / np.cosh(np.arange(-200, 200) / 4)  # T₀ = 100 ps
    >>> output = propagate(soliton, 40e9, Fiber(length_km=2000, noise=False))
    >>> bool(np.allclose(abs(output), soliton, atol=1e-4))
    True
    """
    return _at_once(field, sample_rate_hz, link, seed=seed, threads=threads)


def back_propagate(field: ArrayLike, sample_rate_hz: float, link: Fiber, *, threads: int = 1) -> Samples:
    """The field that the link would turn into this one if it had no noise.

    It solves ∂A/∂z = +i(β₂/2) ∂²A/∂t² − iγ|A|²A, by the steps of `propagate` in reverse. It leaves the
    link's PMD alone, which a receiver does not know.

    >>> pulse, link = 0.03 / np.cosh(np.arange(-200, 200) / 8), Fiber(length_km=500, step_km=5, noise=False)
    >>> bool(np.allclose(back_propagate(propagate(pulse, 80e9, link), 80e9, link), pulse, atol=1e-5))
    True
    """
    return _at_once(field, sample_rate_hz, link, backward=True, threads=threads)


def _at_once(field: ArrayLike, sample_rate_hz: float, link: Fiber, **options: Any) -> Samples:
    samples = fields.as_samples(field)
    stream = Stream(
        sample_rate_hz,
        link,
        peak_power_w=fields.peak_power_w(samples),
        signal_band_hz=fields.wide_band_hz(samples, sample_rate_hz, link),
        polarisations=math.prod(samples.shape[1:]),
        **options,
    )
    return np.concatenate([stream.push(samples), stream.flush()])


class Stream:
    """A link that takes its input in chunks. Neither their lengths nor `threads` change a bit of the output.

    `peak_power_w` and `signal_band_hz`, the width of all channels together, help to choose the steps.
    With two `polarisations`, chunks have a column for each. `start` is the position of the first sample,
    on which the noise depends. With `backward`, the stream undoes the link and adds no noise. If only
    `measured_hz` matters, a pair of frequencies, the stream allows errors outside them.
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
        polarisations: int = 1,
        signal_band_hz: float | None = None,
        measured_hz: tuple[float, float] | None = None,
    ) -> None:
        if not isinstance(threads, int | np.integer) or threads < 1:
            raise ValueError(f"threads must be a whole number of at least 1, not {threads!r}")
        if np.iscomplexobj([sample_rate_hz, peak_power_w or 0]):
            raise ValueError("the sample rate and the peak power must be real numbers")
        if polarisations not in (1, 2):
            raise ValueError(f"a field has 1 or 2 polarisations, not {polarisations!r}")
        if link.pmd_ps_sqrt_km and polarisations == 1 and not backward:
            raise ValueError(
                "PMD acts between two polarisations, and the field has one: set polarisations to 2"
            )
        noise.keys(seed, 0)  # for its message
        band_hz = steps.exact_band_hz(sample_rate_hz, signal_band_hz, only_within=measured_hz is not None)
        stages = steps.plan(link, float(sample_rate_hz), peak_power_w, band_hz, polarisations, seed)
        self.steps, self.kerr_phase = max(0, len(stages) - 1), 0.0
        stages = stages.inverse() if backward else stages
        self._kerr_per_w, self._gain = float(np.abs(stages.kerr_per_w).max(initial=0)), stages.gain
        self._dtype = np.dtype((link.dtype, (2,) if polarisations == 2 else ()))
        self._row = self._dtype.shape
        tiling = tiles.choose(stages, sample_rate_hz, seed, self._dtype)
        step_km = min(
            link.step_km or steps.default_step_km(link, sample_rate_hz, peak_power_w), link.length_km
        )
        in_use = link.model_copy(
            update={"step_km": None if stages.is_wide else step_km or None, "pmd_ps_sqrt_km": 0}
        )
        same: dict[str, Any] = {
            "peak_power_w": peak_power_w,
            "signal_band_hz": signal_band_hz,
            "measured_hz": measured_hz,
        }
        send = partial(unwatched, backward, **same)
        self._watch = BandWatch(in_use, sample_rate_hz, stages, backward, send, measured_hz)
        if sample_rate_hz < _LOWEST_RATE_HZ and link.beta2_ps2_per_km:
            self._watch.is_on = False
            warnings.warn(
                f"sample_rate_hz = {sample_rate_hz:g} is too low for dispersion to act: its unit is Hz, "
                "not GHz, and it is the inverse of the time between samples",
                stacklevel=2,
            )
        hops = (
            threads * max(1, _PIECE_SAMPLES // (threads * tiling.hop * polarisations)) if threads > 1 else 1
        )
        # A single section is best given all at once; with several, each would hold a copy.
        self._piece = hops * tiling.hop if tiling.sections[1:] or threads > 1 else _PIECE_SAMPLES
        spread = min(tiles.margin_for(stages.delays(sample_rate_hz).sum()), _MOST_PAD)
        pad = min(tiling.margin * len(tiling.sections[1:]), max(spread, tiling.margin))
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
        samples = fields.as_samples(field)
        if (columns := math.prod(samples.shape[1:])) != math.prod(self._dtype.shape):
            raise ValueError(f"this field has {columns} column(s): give the Stream polarisations={columns}")
        self._row, samples = samples.shape[1:], samples.reshape(len(samples), *self._dtype.shape)
        self.kerr_phase = max(self.kerr_phase, self._kerr_per_w * fields.peak_power_w(samples, self._taken))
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
            padded = np.concatenate([np.zeros(0, self._dtype), *pieces], dtype=self._dtype.base)
        output = padded[self._to_skip :][: self._taken - self._given]
        self._to_skip = max(0, self._to_skip - len(padded))
        self._given += len(output)
        return (output if self._gain == 1 else output * self._gain).reshape(len(output), *self._row)


def unwatched(backward: bool, field: Samples, sample_rate_hz: float, link: Fiber, **options: Any) -> Samples:
    """The field after the link, or before it, with no warning about its band: for trials."""
    stream = Stream(
        sample_rate_hz, link, backward=backward, polarisations=math.prod(field.shape[1:]), **options
    )
    stream._watch.is_on = False
    return np.concatenate([stream.push(field), stream.flush()])
