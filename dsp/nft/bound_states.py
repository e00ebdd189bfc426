"""The discrete spectrum of many bursts at once, where the eigenvalues are roughly known.

Each sample is a kick, with free flight in between. That alone is of second order. Its leading error is a
term in σ₃, which is taken out of each flight, so that the eigenvalues and b are of fourth order. With
two polarisations that term is a matrix for the two components of b.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..kernels.jit import inline, kernel

Complexes = NDArray[np.complex128]
Floats = NDArray[np.float64]
Singles = NDArray[np.complex64]
Reals = NDArray[np.float32]
Vector = tuple[complex, complex, complex]

# Both in units of the least distance between two guesses, or from one to the real axis.
_LONGEST_MOVE = 0.25
_SETTLED = 2e-4


class BoundStates(NamedTuple):
    """A row for each burst, and a column for each guess. With two polarisations `log_b` has a last axis."""

    eigenvalues: Complexes
    log_b: Complexes


def bound_states(bursts: ArrayLike, dt: float, guesses: ArrayLike, most_passes: int = 10) -> BoundStates:
    """For each row of samples, the zeros of a(λ) near the `guesses`, and ln b at them. t = 0 is mid-row.

    All zeros are sought together, with the slope of a(λ) ≈ Π (λ − λₖ)/(λ − λₖ*), so two guesses do not end
    on the same one. So `guesses` must list every bound state. Where a burst has none near a guess, the
    result lies far from that guess. `discrete_spectrum` is the plain version, which needs no guess.
    A last axis of `bursts` holds two polarisations.

    >>> t = (np.arange(128) - 63.5) / 4
    >>> found = bound_states([1 / np.cosh(t - 2)], 1 / 4, [0.45j])
    >>> found.eigenvalues.imag.round(3).tolist(), found.log_b.real.round(3).tolist()
    ([[0.5]], [[2.0]])
    """
    q, start = np.asarray(bursts, np.complex64), np.array(guesses, np.complex128)
    if q.ndim < 2 or q.shape[1] < 2 or q.shape[2:] not in ((), (2,)) or start.ndim != 1:
        raise ValueError(f"need rows of samples and a list of guesses, not shapes {q.shape}, {start.shape}")
    if not (room := least_distance(start)) > 0:
        raise ValueError("the guesses must all differ, and lie above the real axis")
    cosines, kicks, errors, second = _steps(q, dt) if q.ndim == 2 else _steps_of_two(q, dt)
    zetas, b, where = _search(cosines, kicks, errors, second, start * dt, room * dt, max(1, most_passes))
    with np.errstate(all="ignore"):
        delays = 2j * zetas * (where - (q.shape[1] - 1) / 2)
        log_b = np.log(np.abs(b) + 1e-300) + 1j * np.angle(b) - delays[..., None]
    found = np.isfinite(log_b).all(axis=2) & b.any(axis=2)
    log_b[~found] = 0
    return BoundStates(np.where(found, zetas / dt, 0), log_b if q.ndim == 3 else log_b[..., 0])


def _steps(q: Singles, dt: float) -> tuple[Reals, Singles, Reals, None]:
    """The cosine and the sine of each kick, and the error of the flight after it."""
    area = np.abs(q) * np.float32(dt) + np.float32(1e-20)
    kicks = q * (np.sin(area) / area * np.float32(dt))
    # The error per flight is (4ζ|q|² + 2·Im q*q′)/24, with dt as the unit of time.
    errors = np.stack([area**2 / 6, (q.conj() * _slopes(q)).imag * np.float32(dt**2 / 12)], axis=-1)
    errors[:, :-1] = (errors[:, :-1] + errors[:, 1:]) / 2
    return np.cos(area), kicks, errors, None


def _steps_of_two(q: Singles, dt: float) -> tuple[Reals, Singles, Reals, Singles]:
    """`_steps`, and then the kicks of the second polarisation.

    The error is ζ·q†q/6 + i(q′†q − q†q′)/24. Each term has two real entries and a complex one.
    """
    x, y = u = np.multiply(np.moveaxis(q, 2, 0), np.float32(dt), order="C")
    dx, dy = _slopes(u)
    powers = u.real**2 + u.imag**2
    area = np.sqrt(powers[0] + powers[1]) + np.float32(1e-20)
    kicks = u * (np.sin(area) / area)
    cross, twist = x.conj() * y, dx.conj() * y - x.conj() * dy
    by_zeta = [powers[0], powers[1], cross.real, cross.imag]
    errors = np.stack([*by_zeta, (x.conj() * dx).imag, (y.conj() * dy).imag, twist.imag, twist.real], axis=-1)
    errors *= 1 / np.array([6, 6, 6, 6, 12, 12, -24, 24], np.float32)
    errors[:, :-1] = (errors[:, :-1] + errors[:, 1:]) / 2
    return np.cos(area), kicks[0], errors, kicks[1]


def _slopes(rows: Singles) -> Singles:
    from scipy import fft

    slopes: Singles = fft.ifft(
        fft.fft(rows) * (2j * np.pi * fft.fftfreq(rows.shape[-1])).astype(np.complex64)
    )
    return slopes


def least_distance(eigenvalues: Complexes) -> float:
    """From one eigenvalue to another, or to the real axis.

    >>> least_distance(np.array([0.5j, 0.75j]))
    0.25
    """
    return float((np.abs(eigenvalues[:, None] - eigenvalues) + np.diag(eigenvalues.imag)).min())


@inline
def _flight(zeta: complex, turn: complex, error: Reals) -> tuple[complex, complex]:
    """The factors on both components. The solution is carried times exp(iζt), which keeps it bounded."""
    angle = complex(-zeta.imag * error[0], zeta.real * error[0] + error[1])
    return 1 - angle, turn * (1 + angle)


@inline
def _flight_of_two(zeta: complex, error: Reals) -> tuple[complex, complex, complex, complex]:
    """i times the error's matrix, row by row."""
    turned, twist = complex(-zeta.imag, zeta.real), complex(-error[7], error[6])
    even = complex(turned.real * error[2], turned.imag * error[2])
    odd = complex(-turned.imag * error[3], turned.real * error[3])
    xx = complex(turned.real * error[0], turned.imag * error[0] + error[4])
    yy = complex(turned.real * error[1], turned.imag * error[1] + error[5])
    return xx, even + odd + twist, even - odd - twist.conjugate(), yy


@inline
def _kick_of_two(v: Vector, cosine: float, x: complex, y: complex) -> Vector:
    along, share = x * v[1] + y * v[2], 1 / (1.0 + cosine)
    change = v[0] + complex(share * along.real, share * along.imag)
    first = complex(cosine * v[0].real, cosine * v[0].imag) + along
    return first, v[1] - x.conjugate() * change, v[2] - y.conjugate() * change


@kernel
def _search(
    cosines: Reals,
    kicks: Singles,
    errors: Reals,
    second_kicks: Singles | None,
    guesses: Complexes,
    room: float,
    most_passes: int,
) -> tuple[Complexes, Complexes, Floats]:
    """The zeros ζ = λ·dt, the ratio of the solutions from both edges, and the sample where it was taken."""
    (bursts, length), count, columns = kicks.shape, len(guesses), 1 if second_kicks is None else 2
    zetas, ratios = (
        np.empty((bursts, count), np.complex128),
        np.zeros((bursts, count, columns), np.complex128),
    )
    where = np.zeros((bursts, count))
    left = np.zeros((3, length + 1, count), np.complex128)
    left[0] = 1
    left1, left2, left3 = left[0], left[1], left[2]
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
                    if second_kicks is None:
                        on1, on2 = _flight(zeta[k], turns[k], error)
                        left1[n + 1, k] = on1 * (cosine * v1 + kick * v2)
                        left2[n + 1, k] = on2 * (cosine * v2 - kick.conjugate() * v1)
                    else:
                        v1, v2, v3 = _kick_of_two((v1, v2, left3[n, k]), cosine, kick, second_kicks[burst, n])
                        xx, xy, yx, yy = _flight_of_two(zeta[k], error)
                        left1[n + 1, k] = v1 - (xx + yy) * v1
                        left2[n + 1, k] = turns[k] * (v2 + xx * v2 + xy * v3)
                        left3[n + 1, k] = turns[k] * (v3 + yx * v2 + yy * v3)
            if _aim(zeta, left1[length], room, moves) < _SETTLED * room or passes == most_passes:
                break
            for k in range(count):
                zeta[k] += moves[k]
        for k in range(count):
            given = zeta[k], turns[k], left[:, :, k], cosines[burst], errors[burst], kicks[burst]
            if second_kicks is None:
                where[burst, k], ratios[burst, k, 0] = _meet(*given)
            else:
                where[burst, k], ratios[burst, k, 0], ratios[burst, k, 1] = _meet_of_two(
                    *given, second_kicks[burst]
                )
    return zetas, ratios, where


@kernel
def _meet(
    zeta: complex, turn: complex, left: Complexes, cosines: Reals, errors: Reals, kicks: Singles
) -> tuple[int, complex]:
    """Carried past its soliton, either solution drowns in the other. So they meet where both are large."""
    w1, w2, largest, where, ratio = 0j, 1 + 0j, 0.0, 0, 0j
    for n in range(len(kicks) - 1, 0, -1):
        cosine, kick = cosines[n], kicks[n]
        w1, w2 = cosine * w1 - kick * w2, cosine * w2 + kick.conjugate() * w1
        v1, v2 = left[0, n], left[1, n]
        right = _square(w1) + _square(w2)
        size = right * (_square(v1) + _square(v2))
        if size > largest:
            largest, where, ratio = size, n, (w1.conjugate() * v1 + w2.conjugate() * v2) * (1 / right)
        on1, on2 = _flight(zeta, turn, errors[n - 1])
        w1, w2 = on2 * w1, on1 * w2
    return where, ratio


@kernel
def _meet_of_two(
    zeta: complex, turn: complex, left: Complexes, cosines: Reals, errors: Reals, x: Singles, y: Singles
) -> tuple[int, complex, complex]:
    """`_meet` with two solutions from the right. The area that they span takes the place of their size."""
    p, r = (0j, 1 + 0j, 0j), (0j, 0j, 1 + 0j)
    largest, where, first, second = 0.0, 0, 0j, 0j
    for n in range(len(x) - 1, 0, -1):
        p, r = _kick_of_two(p, cosines[n], -x[n], -y[n]), _kick_of_two(r, cosines[n], -x[n], -y[n])
        v = left[0, n], left[1, n], left[2, n]
        pp, rr, pr = _dot(p, p).real, _dot(r, r).real, _dot(p, r)
        area = pp * rr - _square(pr)
        size = area * _dot(v, v).real
        if size > largest:
            pv, rv = _dot(p, v) * (1 / area), _dot(r, v) * (1 / area)
            largest, where, first, second = size, n, rr * pv - pr * rv, pp * rv - pr.conjugate() * pv
        xx, xy, yx, yy = _flight_of_two(zeta, errors[n - 1])
        on1 = turn + turn * (xx + yy)
        p = on1 * p[0], p[1] - xx * p[1] - xy * p[2], p[2] - yx * p[1] - yy * p[2]
        r = on1 * r[0], r[1] - xx * r[1] - xy * r[2], r[2] - yx * r[1] - yy * r[2]
    return where, first, second


@inline
def _dot(u: Vector, v: Vector) -> complex:
    return u[0].conjugate() * v[0] + u[1].conjugate() * v[1] + u[2].conjugate() * v[2]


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
