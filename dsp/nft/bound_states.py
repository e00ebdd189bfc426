"""The discrete spectrum of many bursts at once, where the eigenvalues are roughly known.

Each sample is a kick, with free flight in between. That alone is of second order. Its leading error is a
term in σ₃, which is taken out of each flight, so that the eigenvalues and b are of fourth order.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import inline, kernel

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]

# Both in units of the least distance between two guesses, or from one to the real axis.
_LONGEST_MOVE = 0.25
_SETTLED = 2e-4


class BoundStates(NamedTuple):
    """A row for each burst, and a column for each guess."""

    eigenvalues: Complexes
    log_b: Complexes


def bound_states(bursts: ArrayLike, dt: float, guesses: ArrayLike, most_passes: int = 10) -> BoundStates:
    """For each row of samples, the zeros of a(λ) near the `guesses`, and ln b at them. t = 0 is mid-row.

    All zeros are sought together, with the slope of a(λ) ≈ Π (λ − λₖ)/(λ − λₖ*), so two guesses do not end
    on the same one. So `guesses` must list every bound state. Where a burst has none near a guess, the
    result lies far from that guess. `discrete_spectrum` is the plain version, which needs no guess.

    >>> t = (np.arange(128) - 63.5) / 4
    >>> found = bound_states([1 / np.cosh(t - 2)], 1 / 4, [0.45j])
    >>> found.eigenvalues.imag.round(3).tolist(), found.log_b.real.round(3).tolist()
    ([[0.5]], [[2.0]])
    """
    from scipy import fft

    q, start = np.asarray(bursts, np.complex64), np.array(guesses, np.complex128)
    if q.ndim != 2 or q.shape[1] < 2 or start.ndim != 1:
        raise ValueError(f"need rows of samples and a list of guesses, not shapes {q.shape}, {start.shape}")
    if not (room := least_distance(start)) > 0:
        raise ValueError("the guesses must all differ, and lie above the real axis")
    slope = fft.ifft(fft.fft(q) * (2j * np.pi * fft.fftfreq(q.shape[1])).astype(np.complex64))
    area = np.abs(q) * np.float32(dt) + np.float32(1e-20)
    kicks = q * (np.sin(area) / area * np.float32(dt))
    # The error per flight is (4ζ|q|² + 2·Im q*q′)/24, with dt as the unit of time.
    errors = np.stack([area**2 / 6, (q.conj() * slope).imag * np.float32(dt**2 / 12)], axis=-1)
    errors[:, :-1] = (errors[:, :-1] + errors[:, 1:]) / 2
    zetas, b, where = _search(np.cos(area), kicks, errors, start * dt, room * dt, max(1, most_passes))
    with np.errstate(all="ignore"):
        log_b = np.log(np.abs(b)) + 1j * np.angle(b) - 2j * zetas * (where - (q.shape[1] - 1) / 2)
    found = np.isfinite(log_b)
    return BoundStates(np.where(found, zetas / dt, 0), np.where(found, log_b, 0))


def least_distance(eigenvalues: Complexes) -> float:
    """From one eigenvalue to another, or to the real axis.

    >>> least_distance(np.array([0.5j, 0.75j]))
    0.25
    """
    return float((np.abs(eigenvalues[:, None] - eigenvalues) + np.diag(eigenvalues.imag)).min())


@inline
def _flight(zeta: complex, turn: complex, error: NDArray[np.float32]) -> tuple[complex, complex]:
    """The factors on both components. The solution is carried times exp(iζt), which keeps it bounded."""
    angle = complex(-zeta.imag * error[0], zeta.real * error[0] + error[1])
    return 1 - angle, turn * (1 + angle)


@kernel
def _search(
    cosines: NDArray[np.float32],
    kicks: NDArray[np.complex64],
    errors: NDArray[np.float32],
    guesses: Complexes,
    room: float,
    most_passes: int,
) -> tuple[Complexes, Complexes, Floats]:
    """The zeros ζ = λ·dt, the ratio of the solutions from both edges, and the sample where it was taken."""
    (bursts, length), count = kicks.shape, len(guesses)
    zetas, ratios = np.empty((bursts, count), np.complex128), np.zeros((bursts, count), np.complex128)
    where = np.zeros((bursts, count))
    left1, left2 = np.ones((length + 1, count), np.complex128), np.zeros((length + 1, count), np.complex128)
    turns, moves = np.empty(count, np.complex128), np.empty(count, np.complex128)
    for burst in range(bursts):
        zeta = zetas[burst]
        for k in range(count):
            zeta[k] = guesses[k]
        for passes in range(1, most_passes + 1):
            for k in range(count):
                turns[k] = np.exp(2j * zeta[k])
            for n in range(length):
                cosine, kick, error = cosines[burst, n], kicks[burst, n], errors[burst, n]
                for k in range(count):
                    v1, v2 = left1[n, k], left2[n, k]
                    on1, on2 = _flight(zeta[k], turns[k], error)
                    left1[n + 1, k] = on1 * (cosine * v1 + kick * v2)
                    left2[n + 1, k] = on2 * (cosine * v2 - kick.conjugate() * v1)
            if _aim(zeta, left1[length], room, moves) < _SETTLED * room or passes == most_passes:
                break
            for k in range(count):
                zeta[k] += moves[k]
        # Carried past its soliton, either solution drowns in the other. So they meet where both are large.
        for k in range(count):
            w1, w2, largest = 0j, 1 + 0j, 0.0
            for n in range(length - 1, 0, -1):
                cosine, kick = cosines[burst, n], kicks[burst, n]
                w1, w2 = cosine * w1 - kick * w2, cosine * w2 + kick.conjugate() * w1
                v1, v2 = left1[n, k], left2[n, k]
                right = _square(w1) + _square(w2)
                size = right * (_square(v1) + _square(v2))
                if size > largest:
                    largest, where[burst, k] = size, n
                    ratios[burst, k] = (w1.conjugate() * v1 + w2.conjugate() * v2) * (1 / right)
                on1, on2 = _flight(zeta[k], turns[k], errors[burst, n - 1])
                w1, w2 = on2 * w1, on1 * w2
    return zetas, ratios, where


@inline
def _aim(zeta: Complexes, a: Complexes, room: float, moves: Complexes) -> float:
    """Newton's move for each zero, held short and above the real axis. Returns the longest."""
    longest = 0.0
    for k in range(len(zeta)):
        above, below = -a[k], 1 + 0j
        for j in range(len(zeta)):
            above *= zeta[k] - zeta[j].conjugate()
            if j != k:
                below *= zeta[k] - zeta[j]
        move = above * below.conjugate() * (1 / _square(below))
        size = np.sqrt(_square(move))
        move *= min(1.0, _LONGEST_MOVE * room / size)
        moves[k] = complex(move.real, max(move.imag, -zeta[k].imag / 2))
        longest = max(longest, size)
    return longest


@inline
def _square(value: complex) -> float:
    return value.real**2 + value.imag**2
