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
    eigenvalue iη and the amplitude −2iη.

    >>> multisoliton([1j], [-2j], [0.0]).real.round(12).tolist()
    [2.0]
    """
    times = arguments.reals(t, "times")
    if not np.all(np.isfinite(times)):
        raise ValueError("times must be finite")
    states = Solitons.read(eigenvalues, amplitudes, None)
    if states is None:
        return np.zeros(times.shape, np.complex128)
    states.check_size(times.size)
    left, right = states.weights(times.ravel(), 1.0)
    return states.dress(left, -right).reshape(times.shape)


@dataclass(frozen=True)
class Solitons:
    eigenvalues: Complexes
    values: Complexes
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
        if lam.ndim != 1 or lam.shape != values.shape:
            raise ValueError(f"need one {name} per eigenvalue, not shapes {values.shape} and {lam.shape}")
        if not np.all(np.isfinite(lam) & (lam.imag > 0)):
            raise ValueError("eigenvalues must be finite and lie above the real axis")
        if len(np.unique(lam)) < len(lam):
            raise ValueError("eigenvalues must all differ")
        if not np.all(np.isfinite(values) & (values != 0)):
            raise ValueError(f"{name}s must be finite and not zero")
        # Adding the tallest soliton first loses the least to rounding.
        order = np.argsort(-lam.imag)
        return cls(lam[order], values[order], norming_constants is None) if len(lam) else None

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
        seed = np.pad(seed, (before, after))
        self.check_size(4 * len(seed))
        # Of the four steps in each cell, the second ends at its centre.
        stairs = Staircase.of(Potential(seed * times.step, times.step, 0.0), 2)
        centres = slice(4 * (begin + before) + 2, 4 * (end + before), 4)
        paths = [stairs.solutions(lam * times.step) for lam in self.eigenvalues]
        from_left, from_right = (np.array([pair[side][centres].T for pair in paths]) for side in (0, 1))
        seed_a = np.array([pair[0][-1, 0] for pair in paths])
        left, right = self.weights(times.first + times.step * np.arange(begin, end), seed_a)
        v1, v2 = (left * from_left[:, part] - right * from_right[:, part] for part in (0, 1))
        return seed[begin + before : end + before] + self.dress(v1, v2)

    def weights(self, times: ArrayLike, seed_a: Complexes | float) -> tuple[Complexes, Complexes]:
        """exp(−iλt) and b·exp(iλt) for each eigenvalue, up to a factor that scales the larger to 1."""
        lam, log_b = self.eigenvalues, np.log(self.values)
        if self.are_amplitudes:
            # The slope of a at each zero turns the amplitude into b.
            apart = lam[:, None] - lam + np.eye(len(lam))
            log_b = log_b + np.log(seed_a) + np.log(apart / (lam[:, None] - lam.conj())).sum(axis=1)
        log_ratio = log_b[:, None] + 2j * np.outer(lam, np.asarray(times, np.float64))
        excess = np.maximum(log_ratio.real, 0)
        return np.exp(-excess).astype(np.complex128), np.exp(log_ratio - excess)

    def dress(self, v1: Complexes, v2: Complexes) -> Complexes:
        """What the Darboux transforms add to a pulse, given its solution at each eigenvalue."""
        lam, q = self.eigenvalues, np.zeros(v1.shape[1], np.complex128)
        for k, added in enumerate(lam):
            norm = np.hypot(np.abs(v1[k]), np.abs(v2[k]))
            e1, e2 = v1[k] / norm, v2[k] / norm
            q += 4 * added.imag * e1 * e2.conj()
            rest = slice(k + 1, None)
            along = 2j * added.imag * (e1.conj() * v1[rest] + e2.conj() * v2[rest])
            shift = lam[rest, None] - added.conjugate()
            size = np.abs(shift)
            v1[rest], v2[rest] = (
                (shift * v1[rest] - along * e1) / size,
                (shift * v2[rest] - along * e2) / size,
            )
        return q
