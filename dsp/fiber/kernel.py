"""The split-step method on a batch of sixteen overlapping tiles, which stays in cache through all steps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..kernels import lanes, noise
from ..kernels.jit import exact_kernel
from ..kernels.lanes import LANES, Vector, helper
from . import fft
from .fft import GROUP, TILE, row_of

# Up to this angle, the series in `_small_turn` are exact to about twice the rounding error.
_SMALL_ANGLE = 0.125
_MOST_HALVINGS = 64
# Only 6e-8, but if it were not made up for, the Kerr phase's error would grow with the square of the steps.
_SINGLE_LOSS = fft.single_precision_loss()


@exact_kernel
def run_batch(
    field: NDArray[Any],
    output: NDArray[Any],
    batch: NDArray[Any],
    taper: NDArray[Any],
    twiddles: NDArray[Any],
    responses: NDArray[Any],
    response_of: NDArray[np.intp],
    kerr_per_w: NDArray[np.float64],
    noise_sqrt_w: NDArray[np.float64],
    keys: NDArray[np.uint64],
    counters: NDArray[np.uint32],
) -> None:
    """Take `field` through the stages. `output` is shorter by a margin at each end; `batch` is scratch."""
    hop = len(output) // LANES
    margin = (TILE - hop) // 2
    for sample in range(TILE):
        row = row_of(sample)
        for lane in range(LANES):
            value = field[lane * hop + sample]
            batch[row, 0, lane] = value.real * taper[sample]
            batch[row, 1, lane] = value.imag * taper[sample]

    for stage in range(len(response_of)):
        if noise_sqrt_w[stage]:
            for group in range(0, TILE, noise.ROWS):
                noise.add_to_rows(batch[row_of(group) :], counters, group, keys[stage], noise_sqrt_w[stage])
        fft.apply_filter(batch, responses[response_of[stage]], twiddles)
        _conjugate_and_rotate(batch, kerr_per_w[stage])

    for sample in range(hop):
        row = row_of(margin + sample)
        for lane in range(LANES):
            output[lane * hop + sample] = complex(batch[row, 0, lane], batch[row, 1, lane])


@helper
def _conjugate_and_rotate(batch: NDArray[Any], kerr_per_w: float) -> None:
    """Finish the inverse transform, and turn each sample by its Kerr phase."""
    is_double = batch.itemsize == 8
    gain = complex(0.0 if is_double else _SINGLE_LOSS, 0.0)
    for group in range(0, TILE, GROUP):
        for row in range(row_of(group), row_of(group) + GROUP):
            z = fft.conjugate(lanes.load(batch, row))
            real, imaginary = lanes.split(z)
            angle = (real * real + imaginary * imaginary) * kerr_per_w
            if lanes.any_positive(angle * angle - _SMALL_ANGLE**2):
                turn = _large_turn(angle, is_double)
            else:
                turn = _small_turn(angle, is_double)
            lanes.store(batch, row, z + z * (turn + gain))


@helper
def _small_turn(angle: Vector, is_double: bool) -> Vector:
    """exp(i·angle) − 1, which unlike the exponential itself loses nothing to rounding near 1."""
    s = angle * angle
    if is_double:
        cos = s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40320))))
        sin = angle * (1.0 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * (1 / 362880)))))
        return lanes.join(cos, sin)
    return lanes.join(s * (-1 / 2 + s * (1 / 24)), angle * (1.0 + s * (-1 / 6)))


@helper
def _large_turn(angle: Vector, is_double: bool) -> Vector:
    """The same for any angle: halve it until it is small, then square the result as often."""
    halvings = 0
    while halvings < _MOST_HALVINGS and lanes.any_positive(angle * angle - (_SMALL_ANGLE / 2) ** 2):
        angle = angle * 0.5
        halvings += 1
    turn = _small_turn(angle, is_double)
    for _ in range(halvings):
        turn = turn * turn + turn * 2.0
    return turn
