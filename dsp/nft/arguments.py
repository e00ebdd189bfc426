"""Checks on what the public functions are given, where NumPy would convert it without a word."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .potential import MAX_OVERSAMPLING, Complexes, Floats

# So few values along a last axis are more likely too many polarisations than the samples of a batch.
_SHORTEST_ROW = 8


class Grid(NamedTuple):
    """Evenly spaced values."""

    first: float
    step: float
    size: int

    @property
    def last(self) -> float:
        return self.first + (self.size - 1) * self.step

    @property
    def values(self) -> Floats:
        return self.first + self.step * np.arange(self.size, dtype=np.float64)


def complexes(values: ArrayLike, name: str) -> Complexes:
    return numbers(values, name).astype(np.complex128, copy=False)


def reals(values: ArrayLike, name: str) -> Floats:
    array = numbers(values, name)
    if np.iscomplexobj(array) and np.any(array.imag != 0):
        raise ValueError(f"{name} must lie on the real axis, but it is complex")
    return array.real.astype(np.float64, copy=False)


def real(value: float, name: str) -> float:
    array = reals(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    return float(array.item())


def is_batch(values: Complexes, name: str) -> bool:
    """Whether the first axis counts separate inputs. A last axis of 1 or 2 holds polarisations."""
    has_columns = values.ndim > 1 and values.shape[-1] in (1, 2)
    axes = values.ndim - has_columns
    if axes not in (1, 2) or (axes == 2 and not has_columns and values.shape[1] < _SHORTEST_ROW):
        raise ValueError(
            f"{name} must be one row, or one or two columns, or a batch of these along a first axis, "
            f"not shape {values.shape}"
        )
    return axes == 2


def finite_rows(values: ArrayLike, name: str) -> Complexes:
    """Bursts, with or without a last axis of polarisations, as an array by polarisation, burst and sample."""
    rows = complexes(values, name)
    if rows.ndim != 2 and rows.shape[2:] not in ((1,), (2,)):
        raise ValueError(
            f"{name} must have a row for each burst, and perhaps a last axis of one or two polarisations, "
            f"not shape {rows.shape}"
        )
    if not np.all(np.isfinite(rows)):
        row, sample = np.argwhere(~np.isfinite(rows))[0, :2]
        place = f" of row {row}" if len(rows) > 1 else ""
        raise ValueError(f"{name} holds NaN or infinity at sample {sample}{place}")
    return rows[None] if rows.ndim == 2 else np.ascontiguousarray(np.moveaxis(rows, -1, 0))


def as_given(columns: Complexes, has_axis: bool) -> Complexes:
    """An array whose first axis is the polarisation, with that axis last, or without it."""
    result: Complexes = np.stack(list(columns), axis=-1) if has_axis else columns[0, ...]
    return result


def steps_per_sample(oversampling: int) -> int:
    if isinstance(oversampling, bool) or oversampling not in range(1, MAX_OVERSAMPLING + 1):
        raise ValueError(f"oversampling must be a whole number from 1 to {MAX_OVERSAMPLING}")
    return int(oversampling)


def uniform_grid(values: ArrayLike, name: str) -> Grid:
    """The grid that these values lie on, to within their rounding. It may rise or fall."""
    points = reals(values, name)
    if points.ndim != 1 or len(points) < 2:
        raise ValueError(f"{name} must be one row of two or more values, not shape {points.shape}")
    if not np.all(np.isfinite(points)):
        raise ValueError(f"{name} must be finite")
    grid = Grid(float(points[0]), float(points[-1] - points[0]) / (len(points) - 1), len(points))
    off = np.abs(points - grid.values)
    if grid.step == 0 or off.max() > min(1e-6 * np.abs(points).max(), 1e-2 * abs(grid.step)):
        steps = np.diff(points)
        raise ValueError(
            f"{name} must be a uniform grid, but its steps range from {steps.min():.7g} to {steps.max():.7g}"
        )
    return grid


def numbers(values: ArrayLike, name: str) -> NDArray[Any]:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill them first")
    array = np.asarray(values)
    if array.dtype == object and all(hasattr(item, "conjugate") for item in array.flat):
        return array.astype(np.complex128)
    if array.dtype.kind not in "biufc":
        kind = "text" if array.dtype.kind in "SU" else getattr(values, "dtype", type(values).__name__)
        raise ValueError(f"{name} must hold numbers, not {kind}")
    return array
