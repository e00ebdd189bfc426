"""The split-step method on a batch of overlapping tiles, which stays in cache through all steps."""

import math
from typing import Any

import numpy as np

from ..kernels import noise
from ..kernels.jit import exact_kernel
from ..kernels.processor import LANES
from ..kernels.tracing import Memory, Variable, loop, repeat, traced, when
from ..kernels.values import Complex, Value, constant, joined, maximum, polynomial
from . import fft
from .fft import GROUP, TILE, rows_from

# Up to this angle, the series in `_small_turn` are exact to a few times the rounding error.
_SMALL_ANGLE = 0.25
_MOST_HALVINGS = 64
# Only 6e-8, but if it were not made up for, the Kerr phase's error would grow with the square of the steps.
_SINGLE_LOSS = fft.single_precision_loss()


@exact_kernel
def run_batch(*arguments: Any) -> None:
    _run_batch(arguments)


@traced
def _run_batch(
    field: Memory,
    output: Memory,
    batch: Memory,
    taper: Memory,
    twiddles: Memory,
    responses: Memory,
    response_of: Memory,
    kerr_per_w: Memory,
    noise_sqrt_w: Memory,
    keys: Memory,
    counters: Memory,
    powers_w: Memory,
) -> None:
    """Take `field` through the stages. `output` is shorter by a margin at each end; `batch` is scratch.

    `powers_w` gets a row with each tile's mean power, and one for each stage with that at the band's edges.
    """
    hop = output.length >> LANES.bit_length()
    energy = Variable(constant(0.0, batch.dtype, LANES))
    for group in loop(TILE, step=GROUP):
        rows = rows_from(batch, group)
        for row in loop(GROUP):
            sample = group + row
            for lane in range(LANES):
                for part in (0, 1):
                    rows[(2 * row + part) * LANES + lane] = field[2 * (hop * lane + sample) + part]
        for row in loop(GROUP):
            z = fft.load(rows, row) * taper[group + row]
            fft.store(rows, row, z)
            energy.value += z.power()
    powers_w[0] = energy.value * (1 / TILE)

    for stage in loop(response_of.length):
        with when(noise_sqrt_w[stage] > 0):
            _add_noise(batch, counters, keys[stage], noise_sqrt_w[stage].astype(np.float32))
        response = responses.after(response_of[stage] * (2 * TILE))
        powers_w[(stage + 1) * LANES] = fft.apply_filter(batch, response, twiddles)
        _rotate(batch, kerr_per_w[stage].astype(batch.dtype))

    for sample in loop(hop):
        rows = rows_from(batch, ((constant(TILE) - hop) >> 1) + sample)
        for lane in range(LANES):
            for part in (0, 1):
                output[2 * (hop * lane + sample) + part] = rows[part * LANES + lane]


def _add_noise(batch: Memory, counters: Memory, key: Value, rms: Value) -> None:
    for group in loop(TILE, step=noise.ROWS):
        rows = rows_from(batch, group)
        for row, direction, radius in noise.rows(counters, group, key, rms * rms):
            fft.store(rows, row, fft.load(rows, row).plus(direction, radius))


def _rotate(batch: Memory, kerr_per_w: Value) -> None:
    """Turn each sample by its Kerr phase."""
    gain = _SINGLE_LOSS if batch.dtype == np.float32 else 0.0
    powers = Memory.on_stack(GROUP * LANES, batch.dtype)
    for group in loop(TILE, step=GROUP):
        rows, peak = rows_from(batch, group), Variable(constant(0.0, batch.dtype, 2 * LANES))
        for row in loop(GROUP, step=2):
            powers[row * LANES] = power = joined([fft.load(rows, row + i).power() for i in range(2)])
            peak.value = maximum(peak.value, power)
        halvings, scale = _halved(kerr_per_w, peak.value)
        with when(halvings < 1):
            for row in loop(GROUP, step=2):
                _turn(rows, row, _small_turn(powers.load(row * LANES, 2 * LANES) * scale, gain))
        with when(halvings > 0):
            for row in loop(GROUP, step=2):
                turn = _doubled(
                    _small_turn(powers.load(row * LANES, 2 * LANES) * (scale * 0.5)), halvings + 1
                )
                _turn(rows, row, Complex(turn.real + gain, turn.imag))


def _halved(kerr_per_w: Value, peak_w: Value) -> tuple[Value, Value]:
    """How often the coefficient must be halved for the peak's angle to be small, and what is left of it."""
    count, scale = Variable(constant(0)), Variable(kerr_per_w)
    for _ in repeat(
        lambda: (peak_w * abs(scale.value) > _SMALL_ANGLE).any() & (count.value < _MOST_HALVINGS)
    ):
        count.value += 1
        scale.value *= 0.5
    return count.value, scale.value


def _turn(rows: Memory, first: Value, turns: Complex) -> None:
    """Multiply two rows by 1 + `turns`."""
    for i, turn in enumerate(turns.parts(2)):
        z = fft.load(rows, first + i)
        fft.store(rows, first + i, z + z * turn)


def _small_turn(angle: Value, gain: float = 0.0) -> Complex:
    """exp(i·angle) − 1 + gain, which unlike the exponential itself loses nothing to rounding near 1."""
    series = [(-1) ** (k // 2) / math.factorial(k) for k in range(12 if angle.dtype == np.float64 else 6)]
    square = angle * angle
    return Complex(polynomial(square, gain, *series[2::2]), angle * polynomial(square, *series[1::2]))


def _doubled(turn: Complex, times: Value) -> Complex:
    """The same for an angle that is 2^times as large."""
    real, imag = Variable(turn.real), Variable(turn.imag)
    for _ in loop(times):
        turn = Complex(real.value, imag.value)
        turn = (turn * turn).plus(turn, 2.0)
        real.value, imag.value = turn.real, turn.imag
    return Complex(real.value, imag.value)
