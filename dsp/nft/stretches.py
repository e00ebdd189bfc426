"""The matrices of stretches of a staircase at real ζ, and their products. Each vector lane holds one ζ.

The matrices are unitary, so the last column follows from the others, and is left out. Arrays have a plane for
the real and for the imaginary part of each entry that is kept, column by column. With two polarisations the
determinant comes last. With one it is 1.
"""

import math
from functools import partial

import numpy as np

from ..kernels.jit import kernel
from ..kernels.processor import LANES
from ..kernels.tracing import Memory, Variable, loop, traced
from ..kernels.values import Complex, Value, constant, minimum, polynomial
from .potential import Complexes, Floats

# The series below reach double precision for steps that rotate this far.
MOST_ROTATION = 0.6
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8))
_SINC = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8))
_DOUBLES = LANES // 2


def cross(areas: Complexes, directions: Complexes | None, angles: Floats, steps: int) -> Floats:
    """The matrix of each stretch of so many steps, by plane, stretch and angle. Angles come in eights."""
    count, flights = -(-len(areas) // steps), np.exp(1j * angles)
    planes = np.empty((4 if directions is None else 14, count, len(angles)))
    _cross(areas, directions, np.array([angles, flights.real, flights.imag]), steps, planes)
    if directions is not None:
        for rows, length in ((slice(-1), steps), (-1, len(areas) - (count - 1) * steps)):
            planes[12, rows], planes[13, rows] = np.cos(length * angles), np.sin(length * angles)
    return planes


@kernel
def join_pairs(planes: Floats) -> Floats:
    """The product of each stretch's matrix with the next one's. An odd one out stays as it is."""
    parts, count, nodes = planes.shape
    joined = np.empty((parts, (count + 1) // 2, nodes))
    given = planes, joined, count // 2, nodes, planes[0].size, joined[0].size
    if parts == 4:
        _JOIN_ONE(given)
    else:
        _JOIN_TWO(given)
    for part in range(parts * (count % 2)):
        for node in range(nodes):
            joined[part, -1, node] = planes[part, -1, node]
    return joined


@kernel
def _cross(areas: Complexes, directions: Complexes | None, nodes: Floats, steps: int, planes: Floats) -> None:
    if directions is None:
        _CROSS_ONE((areas, areas, nodes, steps, planes, *planes.shape[1:]))
    else:
        _CROSS_TWO((areas, directions, nodes, steps, planes, *planes.shape[1:]))


def _trace_cross(
    columns: int,
    areas: Memory,
    directions: Memory,
    nodes: Memory,
    steps: Value,
    planes: Memory,
    count: Value,
    width: Value,
) -> None:
    for stretch in loop(count):
        for node in loop(width, step=_DOUBLES):
            angle, *free = (nodes.load(width * row + node, _DOUBLES) for row in range(3))
            entries = [[row == column for row in range(columns + 1)] for column in range(columns)]
            zero = constant(0.0, np.float64, _DOUBLES)
            state = [[(Variable(zero + float(one)), Variable(zero)) for one in column] for column in entries]
            for step in loop(minimum((stretch + 1) * steps * 2, areas.length), stretch * steps * 2, 2):
                area = Complex(areas[step], areas[step + 1])
                square = angle * angle + area.power()
                cos, sinc = polynomial(square, *_COS), polynomial(square, *_SINC)
                ahead = Complex(cos, sinc * angle)
                for column in state:
                    v = [Complex(real.value, imag.value) for real, imag in column]
                    if columns == 1:
                        swap = area * sinc
                        v = [
                            _sum((_conj(ahead), v[0]), (swap, v[1])),
                            _sum((ahead, v[1]), (_conj(swap) * -1.0, v[0])),
                        ]
                    else:
                        x, y = (
                            Complex(directions[step * 2 + n], directions[step * 2 + n + 1]) for n in (0, 2)
                        )
                        v = _step_of_two(v, x, y, ahead, sinc * area.real, Complex(*free))
                    for (real, imag), value in zip(column, v, strict=True):
                        real.value, imag.value = value.real, value.imag
            for plane, part in enumerate(part for column in state for entry in column for part in entry):
                planes[(count * plane + stretch) * width + node] = part.value


def _step_of_two(
    v: list[Complex], x: Complex, y: Complex, ahead: Complex, swap: Value, free: Complex
) -> list[Complex]:
    """Only the part along the step's polarisation (x, y) is scattered. Its area is real."""
    along = _sum((v[1], x), (v[2], y))
    change = ((ahead - free) * along).plus(v[0], -swap)
    turned = (_sum((free, part), (change, _conj(share))) for part, share in ((v[1], x), (v[2], y)))
    return [(_conj(ahead) * v[0]).plus(along, swap), *turned]


def _trace_join(
    columns: int, planes: Memory, joined: Memory, pairs: Value, nodes: Value, before: Value, after: Value
) -> None:
    """`before` and `after` are the sizes of a plane."""
    size, entries = columns + 1, 2 if columns == 1 else 7

    def load(place: Value) -> list[Complex]:
        parts = [planes.load(before * plane + place, _DOUBLES) for plane in range(2 * entries)]
        return list(map(Complex, parts[::2], parts[1::2]))

    for pair in loop(pairs):
        for begin in loop(nodes, step=_DOUBLES):
            # The last vector overlaps the one before.
            node = minimum(begin, nodes - _DOUBLES)
            early, late = (load((pair * 2 + n) * nodes + node) for n in (0, 1))
            if columns == 1:
                matrix, rest = [late, [_conj(late[1]) * -1.0, _conj(late[0])]], []
            else:
                p, q, det = late[:3], late[3:6], late[6]
                third = [det * _conj(p[n - 2] * q[n - 1] - p[n - 1] * q[n - 2]) for n in range(3)]
                matrix, rest = [p, q, third], [det * early[6]]
            product = [
                _sum(*((matrix[n][row], early[column * size + n]) for n in range(size)))
                for column in range(columns)
                for row in range(size)
            ]
            for entry, value in enumerate(product + rest):
                place = after * (2 * entry) + pair * nodes + node
                joined[place], joined[place + after] = value.real, value.imag


def _conj(z: Complex) -> Complex:
    return Complex(z.real, -z.imag)


def _sum(*products: tuple[Complex, Complex]) -> Complex:
    """Of products, with each multiplication fused into the sum."""
    total = products[0][0] * products[0][1]
    for z, factor in products[1:]:
        total = total.plus(z, factor.real).plus(Complex(-z.imag, z.real), factor.imag)
    return total


_CROSS_ONE, _CROSS_TWO = (traced(partial(_trace_cross, columns)) for columns in (1, 2))
_JOIN_ONE, _JOIN_TWO = (traced(partial(_trace_join, columns)) for columns in (1, 2))
