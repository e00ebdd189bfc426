"""The constellations that have names. Each function gives points in the order of their labels."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .posterior import Complexes, Floats

AlphabetName = Literal[
    "4qam", "8qam", "16qam", "32qam", "64qam", "128qam", "256qam", "512qam", "1024qam", "2048qam", "4096qam",
    "16384qam", "bpsk", "qpsk", "2psk", "4psk", "8psk", "16psk", "16apsk", "32apsk", "64apsk", "128apsk",
    "256apsk",
]  # fmt: skip


def gray_places(bits: int) -> NDArray[np.int64]:
    """For each label, where it stands in the Gray order."""
    index = np.arange(1 << bits)
    return np.argsort(index ^ index >> 1)


def _levels(bits: int) -> Floats:
    """±1, ±3 and so on. A label is the amplitude's Gray label, and then the sign."""
    return np.outer(2.0 * gray_places(bits - 1) + 1, [1, -1]).ravel()


def rectangle(bits: int) -> Complexes:
    """The bits of I, and then those of Q. It is square if they are as many."""
    return (_levels(bits - bits // 2)[:, None] + 1j * _levels(bits // 2)).ravel()


def cross(bits: int) -> Complexes:
    """The rectangle, with its outermost columns folded above and below it. It is not quite Gray."""
    points, step = rectangle(bits), 1 << bits // 2 - 1
    i, q = np.abs(points.real), np.abs(points.imag)
    folded = np.where(q > step, i - 2 * step + 1j * (4 * step - q), 4 * step - i + 1j * (q + 2 * step))
    signed = folded.real * np.sign(points.real) + 1j * folded.imag * np.sign(points.imag)
    return np.where(i > 3 * step, signed, points)


def psk(bits: int) -> Complexes:
    return np.exp(2j * np.pi * gray_places(bits) / (1 << bits))


def star() -> Complexes:
    """The usual 8-QAM: a square, and a larger one that is turned by 45°."""
    return np.outer([1 + 1j, 1 + math.sqrt(3)], psk(2)).ravel()


def rings(ring_bits: int, phase_bits: int) -> Complexes:
    """Rings of equally many points, which share a Gaussian's probability equally. The labelling is Gray."""
    radii = np.sqrt(-np.log(1 - (gray_places(ring_bits) + 0.5) / (1 << ring_bits)))
    return np.outer(radii, psk(phase_bits) * np.exp(1j * np.pi / (1 << phase_bits))).ravel()


def dvbs2(radii: tuple[float, ...], ring_of_label: str, angles: tuple[int, ...]) -> Complexes:
    """APSK as in ETSI EN 302 307, with its radii for the rate 5/6. The angles are in steps of 7.5°."""
    sizes = [radii[int(ring)] for ring in ring_of_label]
    return np.asarray(sizes * np.exp(1j * np.pi / 24 * np.array(angles)))


_ANGLES_16 = (6, -6, 18, -18, 2, -2, 22, -22, 10, -10, 14, -14, 6, -6, 18, -18)
_ANGLES_32 = (
    *(6, 10, -6, -10, 18, 14, -18, -14, 3, 9, -6, -12, 18, 12, -21, -15),
    *(2, 6, -2, -6, 22, 18, -22, -18, 0, 6, -3, -9, 21, 15, 24, -18),
)

SQUARE_ORDERS = {f"{4**bits}qam": 4**bits for bits in range(1, 8)} | {"qpsk": 4}
POINTS: dict[str, Callable[[], Complexes]] = {
    **{f"{1 << bits}qam": partial(cross, bits) for bits in range(5, 12, 2)},
    **{f"{1 << bits}psk": partial(psk, bits) for bits in range(1, 5)},
    "8qam": star,
    "bpsk": partial(psk, 1),
    "16apsk": partial(dvbs2, (1, 2.7), "1111111111110000", _ANGLES_16),
    "32apsk": partial(dvbs2, (1, 2.64, 4.64), "11111111222222221010101022222222", _ANGLES_32),
    "64apsk": partial(rings, 2, 4),
    "128apsk": partial(rings, 3, 4),
    "256apsk": partial(rings, 3, 5),
}
