"""A field against time, frequency and distance."""

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from ...dsp import fiber as split_step
from ...dsp.fiber.fields import powers_w
from ...dsp.measures import spectra
from .style import FONT_POINTS, labelled, new_axes, next_line

_SHOWN_SAMPLES = 512
_EVOLUTION_ROWS = 100


def waveform(
    field: ArrayLike,
    sample_rate_hz: float,
    *,
    start_ns: float = 0,
    duration_ns: float | None = None,
    label: str = "",
    ax: Axes | None = None,
) -> Axes:
    """The power |A|² of a field in √W against time; by default its first 512 samples.

    Here and in `spectrum`, two polarisations get a curve each.

    >>> waveform(0.03 / np.cosh(np.linspace(-5, 5, 200)), 20e9).get_xlabel()
    'Time (ns)'
    """
    samples = _checked(field, sample_rate_hz)
    shown = _stretch(len(samples), sample_rate_hz, start_ns, duration_ns)
    ax = ax or new_axes(2.0)
    time_ns = np.arange(shown.start, shown.stop) * 1e9 / sample_rate_hz
    for name, column in _columns(samples[shown], label):
        ax.plot(time_ns, 1e3 * np.abs(column) ** 2, **next_line(ax, name))
    ax.margins(x=0)
    if top := ax.dataLim.y1:
        ax.set_ylim(
            0, top * (1.25 if label or samples.ndim > 1 else 1.05)
        )  # pulses are everywhere, so a legend needs room
    return labelled(ax, "Time (ns)", "Power (mW)", legend_columns=3)


def spectrum(field: ArrayLike, sample_rate_hz: float, *, label: str = "", ax: Axes | None = None) -> Axes:
    """The power density of a field in √W, averaged over pieces of 4096 samples, down to 70 dB below its peak.

    >>> spectrum(np.random.default_rng(0).normal(size=10_000), 20e9).get_ylabel()
    'Power density (dBm/GHz)'
    """
    samples = _checked(field, sample_rate_hz)
    ax = ax or new_axes()
    for name, column in _columns(samples, label):
        # A lone pulse is shorter than a piece, and is put in the middle of one.
        lacking = max(0, spectra.SEGMENT_SAMPLES - len(column))
        found = spectra.spectrum(np.pad(column, (lacking // 2, lacking - lacking // 2)), sample_rate_hz)
        hertz, density = (each.reshape(-1, 1 if lacking else 8).mean(axis=1) for each in found[:2])
        density *= 1 + lacking / len(column)
        if density.any() or samples.ndim == 1:
            dbm_per_ghz = 10 * np.log10(np.maximum(density, 1e-7 * density.max() + 1e-300) * 1e12)
            ax.plot(hertz / 1e9, dbm_per_ghz, **next_line(ax, name))
    ax.margins(x=0)
    return labelled(ax, "Frequency from the carrier (GHz)", "Power density (dBm/GHz)")


def evolution(
    field: ArrayLike,
    sample_rate_hz: float,
    fiber: split_step.Fiber,
    *,
    start_ns: float = 0,
    duration_ns: float | None = None,
    seed: int = 0,
    ax: Axes | None = None,
) -> Axes:
    """The power of a launched field against time and distance. With EDFAs it is shown after each of them.

    Two polarisations are added up.

    >>> pulse = 0.06 / np.cosh(np.linspace(-20, 20, 400))
    >>> evolution(pulse, 80e9, split_step.Fiber(length_km=500)).get_ylabel()
    'Distance (km)'
    """
    samples = _checked(field, sample_rate_hz)
    shown = _stretch(len(samples), sample_rate_hz, start_ns, duration_ns)
    if not fiber.length_km:
        raise ValueError("the fiber has no length along which the field could evolve")
    step_km = fiber.length_km / _EVOLUTION_ROWS
    if fiber.amplifier == "edfa":
        step_km = fiber.span_km * math.ceil(step_km / fiber.span_km)
    distances_km = np.append(np.arange(0, fiber.length_km * (1 - 1e-9), step_km), fiber.length_km)
    # All light that dispersion can carry into the picture must be simulated too.
    spread = math.pi * abs(fiber.beta2_ps2_per_km) * 1e-24 * fiber.length_km * sample_rate_hz**2
    margin = _SHOWN_SAMPLES + math.ceil(spread)
    now = np.pad(
        samples[max(0, shown.start - margin) : shown.stop + margin],
        [(margin, margin), (0, 0)][: samples.ndim],
    )
    first = margin + min(shown.start, margin)
    rows = [now[first:][: shown.stop - shown.start]]
    for row, length_km in enumerate(np.diff(distances_km)):
        piece = fiber.model_copy(update={"length_km": float(length_km)})
        now = split_step.propagate(now, sample_rate_hz, piece, seed=seed * (_EVOLUTION_ROWS + 1) + row)
        rows.append(now[first:][: shown.stop - shown.start])
    ax = ax or new_axes()
    time_ns = np.arange(shown.start, shown.stop) * 1e9 / sample_rate_hz
    picture = ax.pcolormesh(
        time_ns,
        distances_km,
        1e3 * np.array([powers_w(row) for row in rows]),
        cmap="magma_r",
        vmin=0,
        rasterized=True,
    )
    bar = ax.figure.colorbar(picture, ax=ax, pad=0.02)
    bar.set_label("Power (mW)", fontsize=ax.xaxis.label.get_fontsize())
    bar.ax.tick_params(labelsize=FONT_POINTS)
    ax.locator_params(axis="x", nbins=5)
    ax.set_ylim(0, fiber.length_km)
    return labelled(ax, "Time (ns)", "Distance (km)")


def _checked(field: ArrayLike, sample_rate_hz: float) -> NDArray[np.complex64]:
    samples = np.asarray(field)
    if (
        not samples.ndim
        or samples.shape[1:] not in ((), (1,), (2,))
        or samples.dtype.kind not in "iufc"
        or not len(samples)
    ):
        raise ValueError(
            f"a field is a 1-D array, or two columns, not {samples.dtype} of shape {samples.shape}"
        )
    if not 1e3 <= sample_rate_hz < math.inf:
        raise ValueError(f"sample_rate_hz is in hertz, like 20e9, and cannot be {sample_rate_hz}")
    return (samples if samples.shape[1:] == (2,) else samples.ravel()).astype(np.complex64, copy=False)


def _columns(samples: NDArray[np.complex64], label: str) -> list[tuple[str, NDArray[np.complex64]]]:
    if samples.ndim == 1:
        return [(label, samples)]
    return [(f"{label}, {name}".lstrip(", "), column) for name, column in zip("xy", samples.T, strict=True)]


def _stretch(length: int, sample_rate_hz: float, start_ns: float, duration_ns: float | None) -> slice:
    first = round(start_ns * 1e-9 * sample_rate_hz)
    count = _SHOWN_SAMPLES if duration_ns is None else round(duration_ns * 1e-9 * sample_rate_hz)
    if not 0 <= first < length or count < 1:
        raise ValueError(f"the field lasts {length * 1e9 / sample_rate_hz:.6g} ns, and has no such stretch")
    return slice(first, min(first + count, length))
