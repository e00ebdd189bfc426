"""Overlapping tiles, each of which goes through a section of the link by itself."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels import noise
from ..kernels.processor import LANES
from . import fft, kernel, whole
from .jones import Jones
from .steps import Stages, dispersion_response

# Delays in samples. A link is cut into sections, so that the margins do not grow with its length.
_LANE_SECTION_DELAY = 80
_WIDE_SECTION_DELAY = 16384
# Each section buffers a batch, so the fewer sections of wide tiles take over from some point on.
_MOST_LANE_DELAY = 2048 * _LANE_SECTION_DELAY
_MOST_LANE_STEP_DELAY = 256
_MOST_DELAY = 2**23

Powers = NDArray[np.float64]
"""A column for each tile: its mean power in W, and then what lies at the band's edges in each stage."""


def margin_for(delay: float) -> int:
    """The samples to discard at each end of a tile.

    Beyond the delay itself, the response to the very edge of the band has a tail of delay/(π n²).
    """
    return 8 * math.ceil((delay + 10 * math.pow(delay, 2 / 3) + 24) / 8)


class Tiles(ABC):
    """How a link's stages are computed: `run` makes `hop` samples from those and `margin` on each side."""

    hop: int

    def __init__(
        self, stages: Stages, sample_rate_hz: float, seed: int, dtype: np.dtype[Any], most_delay: float
    ) -> None:
        """`dtype` is that of a sample, with a shape if there are two polarisations."""
        self.stages, self.sample_rate_hz, self.dtype = stages, sample_rate_hz, dtype
        self.columns = math.prod(dtype.shape)
        self.keys = noise.keys(seed, len(stages))
        delays = stages.delays(sample_rate_hz)
        each = max(1, len(stages))
        if delays.sum() > most_delay:
            count = math.ceil(len(stages) / max(1, most_delay // delays.max()))
            each = math.ceil(len(stages) / count)
        self.sections = [slice(first, first + each) for first in range(0, len(stages), each)]
        self.margin = margin_for(max((delays[section].sum() for section in self.sections), default=0))

    @abstractmethod
    def run(
        self, section: slice, field: NDArray[Any], start: int, output: NDArray[Any], thread: int
    ) -> Powers:
        """Fill `output` from `field`, whose first sample is at the even position `start`."""


class LaneTiles(Tiles):
    """Short tiles in the lanes of the fast kernel."""

    def __init__(self, stages: Stages, sample_rate_hz: float, seed: int, dtype: np.dtype[Any]) -> None:
        super().__init__(stages, sample_rate_hz, seed, dtype, _LANE_SECTION_DELAY)
        self.hop = LANES // self.columns * (fft.TILE - 2 * self.margin)
        self._taper = whole.taper(fft.TILE).astype(np.finfo(dtype.base).dtype)
        self._twiddles = fft.twiddle_factors().astype(dtype.base)
        hertz = fft.frequencies() * sample_rate_hz
        filters = stages.dispersion_s2 + 1j * stages.slope_s3
        distinct, self._response_of = np.unique(filters, return_inverse=True)
        responses = [dispersion_response(each.real, hertz, each.imag) / fft.TILE for each in distinct]
        self._responses = np.array(responses, dtype.base)
        matrices = [_kernel_rows(each.response(hertz)) for each in stages.birefringence if each]
        self._matrices = np.array(matrices, self._taper.dtype, order="C").ravel()
        mixes = np.array([each is not None for each in stages.birefringence], bool)
        self._matrix_of = np.where(mixes, np.cumsum(mixes) - 1, -1)
        self._noise_sqrt_w = np.sqrt(stages.noise_w_per_hz * sample_rate_hz)
        self._scratch: dict[int, NDArray[Any]] = {}

    def run(
        self, section: slice, field: NDArray[Any], start: int, output: NDArray[Any], thread: int
    ) -> Powers:
        if thread not in self._scratch:
            self._scratch[thread] = fft.empty_batch(self._taper.dtype)
        powers_w = np.empty((1 + len(self.keys[section]), LANES))
        (kernel.run_batch if self.columns == 1 else kernel.run_batch_of_pairs)(
            field,
            output,
            self._scratch[thread],
            self._taper,
            self._twiddles,
            self._responses,
            self._response_of[section],
            self._matrices,
            self._matrix_of[section],
            self.stages.kerr_per_w[section],
            self._noise_sqrt_w[section],
            self.keys[section],
            noise.counters(start, fft.TILE - 2 * self.margin, self.columns),
            powers_w,
        )
        return powers_w if self.columns == 1 else powers_w[:, ::2] + powers_w[:, 1::2]


def _kernel_rows(matrix: Jones) -> NDArray[np.float64]:
    own, other = np.array([matrix.a, matrix.a.conj()]), np.array([matrix.b, -matrix.b.conj()])
    return np.concatenate([own.real, own.imag, other.real, other.imag]).T


class WideTiles(Tiles):
    """Tiles of any length in the plain method, for more dispersion than the short ones hold."""

    def __init__(self, stages: Stages, sample_rate_hz: float, seed: int, dtype: np.dtype[Any]) -> None:
        super().__init__(stages, sample_rate_hz, seed, dtype, _WIDE_SECTION_DELAY)
        length = 1 << (4 * self.margin).bit_length()
        self.hop = length - 2 * self.margin
        self._taper = whole.taper(length).astype(np.finfo(dtype.base).dtype)

    def run(
        self, section: slice, field: NDArray[Any], start: int, output: NDArray[Any], thread: int
    ) -> Powers:
        stages, keys = self.stages[section], self.keys[section]
        powers_w = np.full((1 + len(stages), 1), np.mean(np.abs(field) ** 2) * self.columns, np.float64)
        tile = whole.split_step(
            (field.T * self._taper).T, start, self.sample_rate_hz, stages, keys, powers_w[1:, 0]
        )
        output[:] = tile[self.margin : -self.margin]
        return powers_w


def choose(stages: Stages, sample_rate_hz: float, seed: int, dtype: np.dtype[Any]) -> Tiles:
    delays = stages.delays(sample_rate_hz)
    if delays.sum() > _MOST_DELAY:
        raise ValueError(
            f"at {sample_rate_hz:.3g} Hz the dispersion spreads each sample over {delays.sum():.3g} others, "
            f"and the limit is {_MOST_DELAY:,}; lower the sample rate or the length"
        )
    fits = delays.max(initial=0) <= _MOST_LANE_STEP_DELAY and delays.sum() <= _MOST_LANE_DELAY
    return (LaneTiles if fits else WideTiles)(stages, sample_rate_hz, seed, dtype)
