"""Panels for the live page. Return one from a block's `preview`, or several joined by `|`.

A panel is the arrays named `TITLE/kind`, `TITLE/x`, `TITLE/y`, `TITLE/x_label` and `TITLE/y_label`.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..dsp.measures.spectra import Spectrum

__all__ = ["histogram", "scatter", "spectrum", "waveform"]

Panel = dict[str, NDArray[Any]]

_MOST_POINTS = 1024
_MOST_COUNTED = 100_000
_CELLS = 72


def waveform(title: str, field: ArrayLike, sample_rate_hz: float) -> Panel:
    """The power of a field in √W against time. Two polarisations get a panel each.

    >>> waveform("Light", [0.1, 0], 1e9)["Light/y"]
    array([10.,  0.])
    """
    if np.shape(field)[1:] == (2,):
        x, y = (
            waveform(f"{title}, {n}", each, sample_rate_hz)
            for n, each in zip("xy", np.transpose(field), strict=True)
        )
        return x | y
    power_mw = 1e3 * np.abs(np.ravel(field)[:_MOST_POINTS]) ** 2
    time_ns = np.arange(len(power_mw)) * 1e9 / sample_rate_hz
    return _panel(title, "waveform", time_ns, power_mw, "Time (ns)", "Power (mW)")


def scatter(title: str, points: ArrayLike, x_label: str = "In-phase", y_label: str = "Quadrature") -> Panel:
    """Complex values as points in a plane.

    >>> scatter("Points", [1 + 2j])["Points/y"]
    array([2.])
    """
    shown = np.ravel(points)[-_MOST_POINTS:]
    return _panel(title, "scatter", shown.real, shown.imag, x_label, y_label)


def counted(title: str, points: NDArray[np.complex64], reach: float) -> Panel:
    """Joined to the `scatter` of this title, it shows how densely many points lie within ±`reach`."""
    cells = (np.ascontiguousarray(points).view(np.float32).reshape(-1, 2) / reach + 1) * (_CELLS / 2)
    across, up = cells[((cells >= 0) & (cells < _CELLS)).all(axis=1)].astype(np.int64).T
    counts = np.bincount(up * _CELLS + across, minlength=_CELLS**2).reshape(_CELLS, _CELLS)
    return {f"{title}/counts": counts, f"{title}/reach": np.asarray(reach)}


def spectrum(title: str, x: ArrayLike, y: ArrayLike, x_label: str, y_label: str) -> Panel:
    """A curve over frequency, linear or nonlinear.

    >>> spectrum("b", [0, 1], [0.5, 0.25], "λ", "|b|")["b/y"]
    array([0.5 , 0.25])
    """
    step = -(-np.size(x) // _MOST_POINTS) or 1
    return _panel(title, "spectrum", np.ravel(x)[::step], np.ravel(y)[::step], x_label, y_label)


def optical_spectrum(title: str, found: Spectrum) -> Panel:
    """As an analyser shows it."""
    hertz, density = (each.reshape(-1, 8).mean(axis=1) for each in found[:2])
    dbm = 10 * np.log10(np.maximum(density, 1e-9 * density.max() + 1e-300) * 1e9 / 1e-3)
    return spectrum(title, hertz / 1e9, dbm, "Frequency (GHz)", "dBm in 1 GHz")


def histogram(title: str, values: ArrayLike, x_label: str) -> Panel:
    """How real values are distributed.

    >>> histogram("Gaps", [1, 2], "Gap (ns)")["Gaps/x"]
    array([1, 2])
    """
    return _panel(title, "histogram", np.ravel(values)[-_MOST_COUNTED:], (), x_label, "Density")


def _panel(title: str, kind: str, x: ArrayLike, y: ArrayLike, x_label: str, y_label: str) -> Panel:
    parts = {"kind": kind, "x": x, "y": y, "x_label": x_label, "y_label": y_label}
    return {f"{title}/{key}": np.asarray(value) for key, value in parts.items()}
