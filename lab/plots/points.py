"""What a receiver measured, beside what it should be."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from .style import labelled, new_axes, next_line

# More would only make the picture slow and black.
_MOST_POINTS = 20_000
_LEAST_SPAN = 0.02


def constellation(points: ArrayLike, ideal: ArrayLike = (), *, ax: Axes | None = None) -> Axes:
    """Received points in the complex plane, the first 20,000, with a cross on each distinct ideal one.

    >>> constellation([1.1 + 0.9j, -1 - 1j], ideal=[1 + 1j, -1 - 1j]).get_xlabel()
    'In-phase (normalised)'
    """
    ax = _scatter(_values(points), _values(ideal), ax or new_axes(3.3))
    ax.set_aspect("equal", adjustable="datalim")
    return labelled(ax, "In-phase (normalised)", "Quadrature (normalised)")


def eigenvalues(values: ArrayLike, ideal: ArrayLike = (), *, ax: Axes | None = None) -> Axes:
    """Eigenvalues λ in the upper half plane: complex numbers, or the pulses that the block `nft` gives.

    A real ideal value, such as one of `link.levels`, stands for that height on the imaginary axis.

    >>> eigenvalues([0.01 + 0.52j, 0.98j], ideal=[0.5, 1]).get_ylabel()
    'Im λ (normalised)'
    """
    found, marks = (
        each if np.iscomplexobj(each) else 1j * each for each in (_values(values), _values(ideal))
    )
    ax = _scatter(found[found != 0], marks[marks != 0], ax or new_axes(2.8))
    ax.set_ylim(bottom=0)
    ax.set_xlim(_wide_enough(*ax.get_xlim(), ax.get_ylim()[1]), auto=None)
    return labelled(ax, "Re λ (normalised)", "Im λ (normalised)")


def levels(values: ArrayLike, ideal: ArrayLike = (), *, label: str = "", ax: Axes | None = None) -> Axes:
    """A histogram of Im λ on a logarithmic scale, with a line at each ideal level. Empty slots are left out.

    >>> levels([0.52, 0.49, 1.01], ideal=[0.5, 1]).get_xlabel()
    'Im λ (normalised)'
    """
    found, marks = (
        each.imag if np.iscomplexobj(each) else each for each in (_values(values), _values(ideal))
    )
    if not found.any():
        raise ValueError("there are no levels to count")
    found = found[found != 0].astype(np.float64)
    span = _wide_enough(found.min(), found.max(), np.abs(found).max())
    density, edges = np.histogram(found, 200, span, density=True)
    ax = ax or new_axes(2.2)
    ax.plot((edges[1:] + edges[:-1]) / 2, density, drawstyle="steps-mid", **next_line(ax, label))
    ax.vlines(
        np.unique(marks[marks != 0]), 0, 1, "#777777", lw=0.5, zorder=1, transform=ax.get_xaxis_transform()
    )
    ax.xaxis.grid(not len(marks))
    ax.set_yscale("log")
    return labelled(ax, "Im λ (normalised)", "Probability density")


def _wide_enough(low: float, high: float, size: float) -> tuple[float, float]:
    """A range for values of this size, which does not blow up their rounding errors."""
    lacking = max(_LEAST_SPAN * size - (high - low), 0)
    return low - lacking / 2, high + lacking / 2


def _scatter(points: NDArray[np.inexact], ideal: NDArray[np.inexact], ax: Axes) -> Axes:
    points, ideal = points[:_MOST_POINTS], np.unique(ideal)
    size, alpha = (1.5, 0.35) if len(points) > 300 else (12, 0.8)
    ax.scatter(points.real, points.imag, size, "#56B4E9", alpha=alpha, linewidths=0, rasterized=True)
    ax.scatter(ideal.real, ideal.imag, 20 if len(ideal) <= 64 else 4, "black", marker="+", linewidths=0.7)
    return ax


def _values(given: ArrayLike) -> NDArray[np.inexact]:
    values = np.asarray(given)
    if "eigenvalue" in (values.dtype.names or ()):
        values = values["eigenvalue"]
    if values.dtype.kind not in "iufc":
        raise ValueError(f"only numbers can be plotted, not {values.dtype}")
    values = values.ravel() * 1.0
    return np.asarray(values[np.isfinite(values)])
