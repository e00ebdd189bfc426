"""Lossless changes of polarisation, and the fiber's random birefringence."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

PMD_SECTIONS = 100
"""Enough for the delay to follow Maxwell's law."""


class Jones(NamedTuple):
    """The unitary matrix [[a, b], [−b*, a*]], or one such for each time or frequency."""

    a: NDArray[np.complex128]
    b: NDArray[np.complex128]

    def then(self, later: "Jones") -> "Jones":
        return Jones(later.a * self.a - later.b * self.b.conj(), later.a * self.b + later.b * self.a.conj())

    def __call__(self, field: NDArray[Any]) -> NDArray[Any]:
        """Each row of two polarisations times its matrix."""
        (a, b), (x, y) = (np.asarray(each, field.dtype) for each in self), field.T
        return np.stack([a * x + b * y, a.conj() * y - b.conj() * x], axis=1)


def turn(axis: Sequence[float], angle_rad: ArrayLike) -> Jones:
    """Turns the state on the Poincaré sphere about a unit vector (s₁, s₂, s₃), of which s₁ is |x|² − |y|².

    >>> turn((0, 0, 1), np.pi)(np.array([[1, 0j]])).real.round(9) + 0
    array([[0., 1.]])
    """
    half = np.asarray(angle_rad) / 2
    sin = np.sin(half)
    return Jones(np.cos(half) - sin * (1j * axis[0]), -sin * complex(axis[2], axis[1]))


def random_axis(rng: np.random.Generator) -> list[float]:
    direction = rng.standard_normal(3)
    return list(direction / np.linalg.norm(direction))


def random_turn(rng: np.random.Generator) -> Jones:
    """Takes any state to any other with equal likelihood."""
    pair = rng.standard_normal(4).view(np.complex128)
    return Jones(*(pair / np.linalg.norm(pair)))


@dataclass(frozen=True)
class Birefringence:
    """Sections in a row. Each turns the polarisation, and then delays y behind x by `delay_s`."""

    turns: tuple[Jones, ...]
    delay_s: float

    @classmethod
    def random(cls, mean_delay_s: float, seed: int) -> "Birefringence":
        """One of the fibers whose differential group delay has this mean."""
        rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))
        turns = tuple(random_turn(rng) for _ in range(PMD_SECTIONS))
        return cls(turns, mean_delay_s * math.sqrt(3 * math.pi / 8 / PMD_SECTIONS))

    def __getitem__(self, part: slice) -> "Birefringence":
        return Birefringence(self.turns[part], self.delay_s)

    def response(self, frequencies_hz: NDArray[np.float64]) -> Jones:
        delay = turn((-1, 0, 0), math.tau * self.delay_s * frequencies_hz)
        return reduce(Jones.then, (each.then(delay) for each in self.turns))
