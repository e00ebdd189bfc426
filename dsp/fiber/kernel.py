"""The split-step method on a batch of overlapping tiles, which stays in cache through all steps.

The two polarisations of a tile lie in neighbouring lanes.
"""

import math
from functools import partial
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
    _on_one_column(arguments)


@exact_kernel
def run_batch_of_pairs(*arguments: Any) -> None:
    _on_two_columns(arguments)


def _run_batch(
    columns: int,
    field: Memory,
    output: Memory,
    batch: Memory,
    taper: Memory,
    twiddles: Memory,
    responses: Memory,
    response_of: Memory,
    matrices: Memory,
    matrix_of: Memory,
    kerr_per_w: Memory,
    noise_sqrt_w: Memory,
    keys: Memory,
    counters: Memory,
    powers_w: Memory,
) -> None:
    """Take `field` through the stages. `output` is shorter by a margin at each end; `batch` is scratch.

    `powers_w` gets a row with each lane's mean power, and one for each stage with that at the band's edges.
    `matrix_of` is negative for a stage without birefringence.
    """
    hop = output.length >> LANES.bit_length()

    def place(lane: int, sample: Value) -> Value:
        tile, column = divmod(lane, columns)
        return 2 * (hop * (tile * columns) + sample * columns + column)

    energy = Variable(constant(0.0, batch.dtype, LANES))
    for group in loop(TILE, step=GROUP):
        rows = rows_from(batch, group)
        for row in loop(GROUP):
            sample = group + row
            for lane in range(LANES):
                for part in (0, 1):
                    rows[(2 * row + part) * LANES + lane] = field[place(lane, sample) + part]
        for row in loop(GROUP):
            z = fft.load(rows, row) * taper[group + row]
            fft.store(rows, row, z)
            energy.value += z.power()
    powers_w[0] = energy.value * (1 / TILE)

    for stage in loop(response_of.length):
        with when(noise_sqrt_w[stage] > 0):
            _add_noise(batch, counters, keys[stage], noise_sqrt_w[stage].astype(np.float32))
        response = responses.after(response_of[stage] * (2 * TILE))
        mix = partial(_mixed, matrices, matrix_of[stage]) if columns > 1 else None
        powers_w[(stage + 1) * LANES] = fft.apply_filter(batch, response, twiddles, mix)
        _rotate(batch, kerr_per_w[stage].astype(batch.dtype), columns)

    for sample in loop(hop):
        rows = rows_from(batch, ((constant(TILE) - hop) >> 1) + sample)
        for lane in range(LANES):
            for part in (0, 1):
                output[place(lane, sample) + part] = rows[part * LANES + lane]


_on_one_column, _on_two_columns = (traced(partial(_run_batch, columns)) for columns in (1, 2))


def _other_polarisation(value: Value) -> Value:
    return value.shuffled(lane ^ 1 for lane in range(value.lanes))


def _mixed(matrices: Memory, number: Value, spectrum: list[Complex], block: Value) -> list[Complex]:
    """Each frequency times its Jones matrix: for its own and the other polarisation, real and imaginary."""
    results = [(Variable(z.real), Variable(z.imag)) for z in spectrum]
    with when(number > -1):
        rows = matrices.after((number * TILE + block * len(spectrum)) * 8)
        for k, (z, (real, imag)) in enumerate(zip(spectrum, results, strict=True)):
            parts = [rows.load(8 * k + 2 * i, 2).shuffled([0, 1] * (LANES // 2)) for i in range(4)]
            other = Complex(_other_polarisation(z.real), _other_polarisation(z.imag))
            mixed = z * Complex(*parts[:2]) + other * Complex(*parts[2:])
            real.value, imag.value = mixed.real, mixed.imag
    return [Complex(real.value, imag.value) for real, imag in results]


def _add_noise(batch: Memory, counters: Memory, key: Value, rms: Value) -> None:
    for group in loop(TILE, step=noise.ROWS):
        rows = rows_from(batch, group)
        for row, direction, radius in noise.rows(counters, group, key, rms * rms):
            fft.store(rows, row, fft.load(rows, row).plus(direction, radius))


def _rotate(batch: Memory, kerr_per_w: Value, columns: int) -> None:
    """Turn each sample by its Kerr phase."""
    gain = _SINGLE_LOSS if batch.dtype == np.float32 else 0.0
    # Two vectors of angles are worked on at once, and polarisations share theirs.
    powers, together = Memory.on_stack(GROUP * LANES, batch.dtype), 2 * columns
    for group in loop(TILE, step=GROUP):
        rows, peak = rows_from(batch, group), Variable(constant(0.0, batch.dtype, 2 * LANES))
        for row in loop(GROUP, step=together):
            powers[row * LANES] = power = _powers(rows, row, columns)
            peak.value = maximum(peak.value, power)
        halvings, scale = _halved(kerr_per_w, peak.value)
        with when(halvings < 1):
            for row in loop(GROUP, step=together):
                _turn(rows, row, _small_turn(powers.load(row * LANES, 2 * LANES) * scale, gain), columns)
        with when(halvings > 0):
            for row in loop(GROUP, step=together):
                turn = _doubled(
                    _small_turn(powers.load(row * LANES, 2 * LANES) * (scale * 0.5)), halvings + 1
                )
                _turn(rows, row, Complex(turn.real + gain, turn.imag), columns)


def _powers(rows: Memory, first: Value, columns: int) -> Value:
    """Of two rows; or of four, with two rows' polarisations summed in the even and the odd lanes."""
    powers = [fft.load(rows, first + i).power() for i in range(2 * columns)]
    if columns > 1:
        own = [lane + LANES * (lane & 1) for lane in range(LANES)]
        pairs = joined(powers[:2]), joined(powers[2:])
        powers = [pair.shuffled(own) + pair.shuffled(lane ^ 1 for lane in own) for pair in pairs]
    return joined(powers)


def _halved(kerr_per_w: Value, peak_w: Value) -> tuple[Value, Value]:
    """How often the coefficient must be halved for the peak's angle to be small, and what is left of it."""
    count, scale = Variable(constant(0)), Variable(kerr_per_w)
    for _ in repeat(
        lambda: (peak_w * abs(scale.value) > _SMALL_ANGLE).any() & (count.value < _MOST_HALVINGS)
    ):
        count.value += 1
        scale.value *= 0.5
    return count.value, scale.value


def _turn(rows: Memory, first: Value, turns: Complex, columns: int) -> None:
    """Multiply the rows of `_powers` by 1 + `turns`."""
    for i, both in enumerate(turns.parts(2)):
        for k in range(columns):
            lanes, row = [lane - lane % columns + k for lane in range(LANES)], first + (i * columns + k)
            z = fft.load(rows, row)
            fft.store(rows, row, z + z * Complex(both.real.shuffled(lanes), both.imag.shuffled(lanes)))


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
