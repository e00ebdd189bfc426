"""The inverse transform: from a continuous spectrum, and any bound states, to the pulse."""

import math
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from . import arguments, darboux
from .arguments import Grid
from .forward import Scattering
from .potential import Complexes, Floats, power
from .radiation import MAX_VALUES, Kind, Spectra

TOLERANCE = 1e-4


class TruncationWarning(UserWarning):
    """A grid is too short or too coarse to hold the whole pulse, or its whole spectrum."""


def inverse(
    spectrum: ArrayLike,
    xi: ArrayLike,
    t: ArrayLike,
    kind: Kind = "b",
    *,
    eigenvalues: ArrayLike = (),
    amplitudes: ArrayLike | None = None,
    norming_constants: ArrayLike | None = None,
    oversampling: int | None = None,
    tolerance: float = TOLERANCE,
) -> Complexes:
    """The pulse, at the times `t`, whose b (kind "b") or b/a (kind "reflection") is `spectrum` at `xi`.

    For a weak pulse, q(t) = −(1/π) ∫ b*(ξ) exp(−2iξt) dξ. Both grids are uniform, of any length, and the
    spectrum is zero outside `xi`. Bound states are added at the `eigenvalues`, with either their `amplitudes`
    b/a′ or their `norming_constants` b.

    The method is of fourth order, on `oversampling` steps per sample; by default, on enough for an error of
    about 1e-6. A `TruncationWarning` says if the grids miss more than the share `tolerance` of the energy.

    A spectrum of shape (m, 2) gives a pulse on two polarisations, and its bound states take a row of two
    values each. A further first axis, on the bound states too, makes a batch.

    >>> xi, t = np.linspace(-8, 8, 257), np.linspace(-12, 12, 97)
    >>> q = inverse(-np.sin(0.4 * np.pi) / np.cosh(np.pi * xi), xi, t)
    >>> bool(np.abs(q - 0.4 / np.cosh(t)).max() < 1e-5)
    True
    """
    if isinstance(spectrum, Scattering):
        raise ValueError("spectrum must be one row of b or of b/a, not the pair of a and b")
    values = arguments.complexes(spectrum, "spectrum")
    if not arguments.is_batch(values, "spectrum"):
        states = darboux.Solitons.read(eigenvalues, amplitudes, norming_constants)
        pulse: Complexes = _invert(values[None], xi, t, kind, states, oversampling, tolerance)[0]
        return pulse
    if not np.size(eigenvalues):
        return _invert(values, xi, t, kind, None, oversampling, tolerance)
    batch = darboux.Solitons.read_batch(len(values), eigenvalues, amplitudes, norming_constants)
    pulses = []
    for row, states in zip(values, batch, strict=True):
        pulses.append(_invert(row[None], xi, t, kind, states, oversampling, tolerance))
    return np.concatenate(pulses)


def burst_inverse(
    spectra: ArrayLike,
    xi: ArrayLike,
    t: ArrayLike,
    kind: Kind = "b",
    *,
    oversampling: int | None = None,
    tolerance: float = TOLERANCE,
) -> Complexes:
    """`inverse` for many bursts with no bound states: a row of samples for each row of `spectra`.

    The energy of each is −(1/π) ∫ ln(1 − |b|²) dξ. A last axis of `spectra` holds one or two polarisations.
    The pulses then have it too, and |b|² is the sum over it.

    >>> xi, t = np.linspace(-8, 8, 257), np.linspace(-12, 12, 97)
    >>> b = -np.sin(np.pi * np.array([[0.1], [0.3]])) / np.cosh(np.pi * xi)
    >>> burst_inverse(b, xi, t).real.max(axis=1).round(4).tolist()
    [0.1, 0.3]
    """
    return _invert(spectra, xi, t, kind, None, oversampling, tolerance)


def _invert(
    values: ArrayLike,
    xi: ArrayLike,
    t: ArrayLike,
    kind: Kind,
    states: darboux.Solitons | None,
    oversampling: int | None,
    tolerance: float,
) -> Complexes:
    asked = arguments.uniform_grid(t, "t")
    times = _rising(asked)
    spectra = _read(values, xi, kind, (times.first + times.last) / 2, tolerance)
    (columns, rows, _), has_axis = spectra.rows.shape, np.ndim(values) == 3
    if not rows:
        return arguments.as_given(np.zeros((columns, 0, times.size), np.complex128), has_axis)
    if states and len(states.values) != columns:
        raise ValueError(
            f"the spectrum has {columns} polarisations, but the bound states have {len(states.values)}"
        )
    if states and kind == "reflection":
        spectra = replace(spectra, rows=spectra.rows * states.factor_of_a(spectra.xi.values))
    longest = min(spectra.longest_step(oversampling is None), states.longest_step if states else math.inf)
    least = 1 if oversampling is None else arguments.steps_per_sample(oversampling)
    steps = max(least, math.ceil(times.step / longest - 1e-9))
    if steps * times.size * rows > MAX_VALUES:
        raise ValueError(
            f"this spectrum needs {steps} steps for each sample of t, and more than {MAX_VALUES} in all: "
            "take a shorter t or fewer bursts, and check the units of t and xi"
        )
    step = times.step / steps
    # Each sample stands for a cell around it.
    begin, end = -(steps // 2), times.size * steps - steps // 2
    whole, first, before = spectra.pulses(times.first, step, None if states else begin)
    energy = _energy(whole) + before
    if states:
        window = states.add_to(
            whole[:, 0], Grid(times.first + first * step, step, whole.shape[2]), begin - first, end - first
        )[:, None]
        energy += 4 * states.eigenvalues.imag.sum() / step
    else:
        window = np.zeros((columns, rows, end - begin), np.complex128)
        low, high = np.clip([first, first + whole.shape[2]], begin, end)
        window[..., low - begin : high - begin] = whole[..., low - first : high - first]
    missed = float(np.max((energy - _energy(window)) / (energy + 1e-300)))
    for doubt in _doubts(spectra, times, missed):
        warnings.warn(doubt, TruncationWarning, stacklevel=3)
    samples = window[..., -begin::steps][..., :: 1 if asked.step > 0 else -1]
    return np.ascontiguousarray(arguments.as_given(samples, has_axis))


def _read(values: ArrayLike, xi: ArrayLike, kind: Kind, centre: float, tolerance: float) -> Spectra:
    if not isinstance(kind, str) or kind not in ("b", "reflection"):
        raise ValueError(f"kind must be 'b' or 'reflection', not {kind!r}")
    if not 1e-8 <= arguments.real(tolerance, "tolerance") < 1:
        raise ValueError(f"tolerance must be at least 1e-8 and below 1, not {tolerance!r}")
    rows, grid = arguments.finite_rows(values, "the spectrum"), arguments.uniform_grid(xi, "xi")
    if rows.shape[2] != grid.size:
        raise ValueError(f"the spectrum has {rows.shape[2]} points, but xi has {grid.size}")
    return Spectra(rows if grid.step > 0 else rows[..., ::-1], _rising(grid), kind, centre, tolerance)


def _doubts(spectra: Spectra, times: Grid, missed: float) -> list[str]:
    doubts, tolerance = [], spectra.tolerance
    if missed > tolerance:
        doubts.append(
            f"the time window from {times.first:.4g} to {times.last:.4g} is too short for the pulse, and "
            f"misses {100 * missed:.3g}% of its energy: lengthen or move t"
        )
    if not spectra.rows.any():
        return doubts
    if np.any(spectra.density[:, [0, -1]].max(axis=1) > tolerance * spectra.density.max(axis=1)):
        doubts.append("the spectrum has not died away at the ends of xi, and is cut off there: widen xi")
    rim = max(1, len(spectra.profile) // 32)
    wraps = spectra.profile[:rim].sum() + spectra.profile[-rim:].sum() > tolerance / 100
    if wraps or times.last - times.first > spectra.period * (1 + 1e-9):
        doubts.append(
            f"points {spectra.xi.step:.4g} apart in xi describe only a time window of {spectra.period:.4g} "
            f"around the middle of t, which is too short for {'the pulse' if wraps else 't'}: "
            f"make xi finer{', or centre t on the pulse' if wraps else ''}"
        )
    return doubts


def _rising(grid: Grid) -> Grid:
    return grid if grid.step > 0 else Grid(grid.last, -grid.step, grid.size)


def _energy(rows: Complexes) -> Floats:
    # Not vecdot, which wakes BLAS's threads for a long row.
    return np.asarray(np.sum(power(rows), axis=-1), np.float64)
