"""Bound states, added one by one to nothing or to a pulse that has none."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import arguments
from .arguments import Grid
from .potential import Complexes, Floats, Potential
from .transfer import Staircase

MAX_VALUES = 2**25


def multisoliton(eigenvalues: ArrayLike, amplitudes: ArrayLike, t: ArrayLike) -> Complexes:
    """The pulse, at the times `t`, with these eigenvalues and amplitudes b/a′ and no continuous spectrum.

    Starting from q = 0, each Darboux transform adds one eigenvalue. The soliton 2η·sech(2ηt) has the
    eigenvalue iη and the amplitude −2iη. With a row of two amplitudes for each eigenvalue, the pulse has two
    columns. A further first axis, on both arguments, makes a batch.

    >>> multisoliton([1j], [-2j], [0.0]).real.round(12).tolist()
    [2.0]
    """
    times = arguments.reals(t, "times")
    if not np.all(np.isfinite(times)):
        raise ValueError("times must be finite")
    lam = arguments.complexes(eigenvalues, "eigenvalues")
    values = arguments.complexes(amplitudes, "amplitudes")
    if lam.ndim == 2:
        batch = Solitons.read_batch(len(lam), lam, values, None)
        pulses = [_alone(states, times, values.shape[2:]) for states in batch]
        return np.array(pulses, np.complex128).reshape(len(lam), *times.shape, *values.shape[2:])
    return _alone(Solitons.read(lam, values, None), times, values.shape[1:])


def _alone(states: "Solitons | None", times: Floats, columns: tuple[int, ...]) -> Complexes:
    if states is None:
        return np.zeros(times.shape + columns, np.complex128)
    states.check_size(times.size)
    left, right = states.weights(times.ravel(), 1.0)
    return states.dress(np.concatenate([left[None], -right])).T.reshape(times.shape + columns)


@dataclass(frozen=True)
class Solitons:
    eigenvalues: Complexes
    values: Complexes  # by polarisation and eigenvalue
    are_amplitudes: bool  # b/a′, and not b

    @classmethod
    def read(
        cls, eigenvalues: ArrayLike, amplitudes: ArrayLike | None, norming_constants: ArrayLike | None
    ) -> "Solitons | None":
        """Check a user's bound states. None if there are none."""
        lam = np.atleast_1d(arguments.complexes(eigenvalues, "eigenvalues"))
        given = amplitudes if norming_constants is None else norming_constants
        if (given is None and lam.size) or (amplitudes is not None and norming_constants is not None):
            raise ValueError("eigenvalues need either amplitudes or norming_constants, and not both")
        name = "amplitude" if norming_constants is None else "norming constant"
        values = np.atleast_1d(arguments.complexes(() if given is None else given, f"{name}s"))
        if lam.ndim != 1 or len(values) != len(lam) or values.shape[1:] not in ((), (1,), (2,)):
            raise ValueError(
                f"need one {name} per eigenvalue, or a row of two for two polarisations, "
                f"not shapes {values.shape} and {lam.shape}"
            )
        values = np.atleast_2d(values.T)
        if not np.all(np.isfinite(lam) & (lam.imag > 0)):
            raise ValueError("eigenvalues must be finite and lie above the real axis")
        if len(np.unique(lam)) < len(lam):
            raise ValueError("eigenvalues must all differ")
        if not np.all(np.isfinite(values) & values.any(axis=0)):
            raise ValueError(f"{name}s must be finite and not zero")
        # Adding the tallest soliton first loses the least to rounding.
        order = np.argsort(-lam.imag)
        return cls(lam[order], values[:, order], norming_constants is None) if len(lam) else None

    @classmethod
    def read_batch(
        cls,
        count: int,
        eigenvalues: ArrayLike,
        amplitudes: ArrayLike | None,
        norming_constants: ArrayLike | None,
    ) -> "list[Solitons | None]":
        """`read` for each of so many pulses."""
        given = [None if each is None else np.asarray(each) for each in (amplitudes, norming_constants)]
        lam = np.asarray(eigenvalues)
        if any(each is not None and (each.ndim < 2 or len(each) != count) for each in (lam, *given)):
            raise ValueError(
                f"a batch of {count} pulses needs as many rows of eigenvalues, and of their constants"
            )
        return [
            cls.read(lam[n], *(None if each is None else each[n] for each in given)) for n in range(count)
        ]

    @property
    def longest_step(self) -> float:
        """A step in time that resolves the sharpest peak that these solitons can form."""
        return 1 / float(4 * self.eigenvalues.imag.sum() + 4 * np.abs(self.eigenvalues.real).max())

    def check_size(self, samples: int) -> None:
        if len(self.eigenvalues) * max(len(self.eigenvalues), samples) > MAX_VALUES:
            raise ValueError(f"eigenvalues times samples must be at most {MAX_VALUES}")

    def factor_of_a(self, xi: Floats) -> Complexes:
        """Π (ξ − λₖ)/(ξ − λₖ*), by which these bound states multiply a. They leave b(ξ) as it is."""
        factor = np.ones(len(xi), np.complex128)
        for lam in self.eigenvalues:
            factor *= (xi - lam) / (xi - lam.conjugate())
        return factor

    def add_to(self, seed: Complexes, times: Grid, begin: int, end: int) -> Complexes:
        """A pulse at `times` with these bound states added, from its sample `begin` to before `end`."""
        before, after = max(-begin, 0), max(end - times.size, 0)
        seed = np.pad(seed, ((0, 0), (before, after)))
        self.check_size(4 * seed.shape[1])
        # Of the four steps in each cell, the second ends at its centre.
        stairs = Staircase.of(Potential(seed.T * times.step, times.step, 0.0), 2)
        centres = slice(4 * (begin + before) + 2, 4 * (end + before), 4)
        paths = [stairs.solutions(lam * times.step) for lam in self.eigenvalues]
        from_left, from_right = (
            np.stack([pair[side][..., centres] for pair in paths], -2) for side in (0, 1)
        )
        seed_a = np.array([pair[0][0, -1] for pair in paths])
        left, right = self.weights(times.first + times.step * np.arange(begin, end), seed_a)
        solutions = left * from_left - (right[:, None] * from_right).sum(axis=0)
        return seed[:, begin + before : end + before] + self.dress(solutions)

    def weights(self, times: ArrayLike, seed_a: Complexes | float) -> tuple[Complexes, Complexes]:
        """exp(−iλt) and b·exp(iλt) for each eigenvalue, up to a factor that scales the larger to 1."""
        sizes = np.hypot.reduce(np.abs(self.values), axis=0)
        lam, log_b = self.eigenvalues, np.log(sizes)
        if self.are_amplitudes:
            # The slope of a at each zero turns the amplitude into b.
            apart = lam[:, None] - lam + np.eye(len(lam))
            log_b = log_b + np.log(seed_a) + np.log(apart / (lam[:, None] - lam.conj())).sum(axis=1)
        log_ratio = log_b[:, None] + 2j * np.outer(lam, np.asarray(times, np.float64))
        excess = np.maximum(log_ratio.real, 0)
        directions = self.values.real / sizes + 1j * (self.values.imag / sizes)
        return np.exp(-excess).astype(np.complex128), directions[..., None] * np.exp(log_ratio - excess)

    def dress(self, v: Complexes) -> Complexes:
        """What the Darboux transforms add to a pulse, from its solution by component, eigenvalue and time."""
        lam, q = self.eigenvalues, np.zeros_like(v[1:, 0])
        for k, added in enumerate(lam):
            unit = v[:, k] / np.hypot.reduce(np.abs(v[:, k]), axis=0)
            q += 4 * added.imag * unit[0] * unit[1:].conj()
            rest, shift = v[:, k + 1 :], lam[k + 1 :, None] - added.conjugate()
            along = (unit.conj()[:, None] * rest).sum(axis=0) * (2j * added.imag / np.abs(shift))
            rest *= shift / np.abs(shift)
            rest -= along * unit[:, None]
        return q
