"""What a row of samples stands for: a smooth pulse across their cells, and zero outside.

Samples lie at cell centres. A run of two or more exact zeros, and any zeros at either end, count as
outside the pulse, so a rectangle keeps its sharp edges. Times are in units of the sample spacing.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.products import on_one_thread

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

MAX_SAMPLES = 2**20
MAX_OVERSAMPLING = 64
MAX_STEPS = 2**24
# Past this |q|·dt, a soliton is narrower than one cell.
MAX_SAMPLE_AREA = 2.5
# A root counts as a bound state if Im λ times the pulse's length is above this.
LEAST_DECAY = 1e-3

# Interpolation uses this many samples each side, fewer near an edge, and looks inwards at the very edge.
_WIDE, _NARROW = 8, 2


def power(columns: Complexes) -> Floats:
    """The squared magnitude, summed over a first axis of polarisations."""
    total: Floats = columns[0].real ** 2 + columns[0].imag ** 2
    for column in columns[1:]:
        total += column.real**2 + column.imag**2
    return total


@dataclass(frozen=True)
class Potential:
    u: Complexes  # q·dt, with a column for each polarisation, and without the zeros at either end
    dt: float
    start: float  # where the first cell of `u` begins

    @classmethod
    def read(cls, q: ArrayLike, dt: float, t0: float | None = None) -> "Potential":
        """Check a user's pulse. `t0` is the time of its first sample; by default the middle is t = 0."""
        samples = np.asarray(q)
        if len(samples) > MAX_SAMPLES:
            raise ValueError(f"q must have at most {MAX_SAMPLES} samples, not shape {samples.shape}")
        if not 0 < dt < math.inf:
            raise ValueError(f"dt must be positive and finite, not {dt!r}")
        if t0 is not None and not math.isfinite(t0):
            raise ValueError(f"t0 must be finite, not {t0!r}")
        samples = (samples[:, None] if samples.ndim == 1 else samples).astype(np.complex128)
        if not np.all(np.isfinite(samples)):
            raise ValueError(f"q holds NaN or infinity at sample {np.argwhere(~np.isfinite(samples))[0, 0]}")
        sizes = np.hypot.reduce(np.abs(samples.T), axis=0)
        if (peak := sizes.max(initial=0) * dt) > MAX_SAMPLE_AREA:
            raise ValueError(
                f"|q|·dt reaches {peak:.3g}, and the limit is {MAX_SAMPLE_AREA}: "
                "sample more finely, and check that q and dt are in normalised units"
            )
        first_edge = -len(samples) / 2 if t0 is None else t0 / dt - 0.5
        leading = len(samples) - len(np.trim_zeros(sizes, "f"))
        inside = samples[leading : leading + len(np.trim_zeros(sizes))]
        return cls(inside * float(dt), float(dt), first_edge + leading)

    def within_cells(self, offsets: Floats, mix: Floats | None = None) -> Complexes:
        """The pulse at these offsets from each cell's centre, by polarisation, cell and offset.

        With a matrix `mix`, each cell's values are multiplied by it.
        """
        mix = np.eye(len(offsets)) if mix is None else mix
        values = np.zeros((*self.u.T.shape, len(offsets)), np.complex128)
        zero = np.pad(~self.u.any(axis=1), 1, constant_values=True)
        outside = np.pad(zero[1:-1] & (zero[:-2] | zero[2:]), 1, constant_values=True)
        for begin, end in np.flatnonzero(np.diff(outside)).reshape(-1, 2):
            _interpolate(self.u[begin:end].T, tuple(offsets), mix, values[:, begin:end])
        return values

    def staircase(self, oversampling: int) -> Complexes:
        """Heights of 2·oversampling equal steps per cell, which scatter like the pulse to fourth order.

        This is the commutator-free Magnus rule of Blanes and Moon: two steps from two Gauss nodes. The
        heights have a row for each polarisation.
        """
        if oversampling not in range(1, MAX_OVERSAMPLING + 1):
            raise ValueError(f"oversampling must be a whole number from 1 to {MAX_OVERSAMPLING}")
        if 2 * oversampling * len(self.u) > MAX_STEPS:
            raise ValueError(f"samples times oversampling must be at most {MAX_STEPS // 2}")
        nodes = (np.arange(oversampling)[:, None] + 0.5 + np.array([-1, 1]) / math.sqrt(12)) / oversampling
        near, far = 0.5 + 1 / math.sqrt(3), 0.5 - 1 / math.sqrt(3)
        mix = np.kron(np.eye(oversampling), [[near, far], [far, near]]).astype(np.float64)
        return self.within_cells(nodes.ravel() - 0.5, mix).reshape(self.u.shape[1], -1)


def _interpolate(u: Complexes, offsets: tuple[float, ...], mix: Floats, values: Complexes) -> None:
    count = u.shape[1]
    if count > 2 * _WIDE:
        windows = np.lib.stride_tricks.sliding_window_view(u, 2 * _WIDE + 1, axis=1)
        values[:, _WIDE:-_WIDE] = on_one_thread(
            windows.copy(), _lagrange(-_WIDE, _WIDE + 1, offsets) @ mix + 0j
        )
    for cell in {*range(count)[:_WIDE], *range(count)[-_WIDE:]}:
        half = max(min(cell, count - 1 - cell), _NARROW)
        begin = max(min(cell - half, count - 2 * half - 1), 0)
        end = min(begin + 2 * half + 1, count)
        values[:, cell] = u[:, begin:end] @ _lagrange(begin - cell, end - cell, offsets) @ mix


@lru_cache(maxsize=256)
def _lagrange(begin: int, end: int, offsets: tuple[float, ...]) -> Floats:
    """The weight of each sample in range(begin, end), a row each, for the value at each offset."""
    nodes = np.arange(begin, end)
    others = [np.delete(nodes, index)[:, None] for index in range(len(nodes))]
    return np.array(
        [np.prod((offsets - x) / (node - x), axis=0) for node, x in zip(nodes, others, strict=True)]
    )
