"""The blocks' previews, cut down to the JSON values that the page draws."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block
from ...runtime.executors.lifecycle import as_json

View = dict[str, Any]
Preview = Mapping[str, NDArray[Any]]

_TRAIN_SAMPLES = 512
_MOST_VALUES = 1024
_MOST_COUNTED = 100_000
_MOST_PANELS = 24
_BINS = 160


def panels(blocks: Mapping[str, Block], previews: Mapping[str, Preview]) -> list[View]:
    """A panel for each part of a preview that can be drawn, in the order of the blocks."""
    found: list[View] = []
    for name, block in blocks.items():
        for title, make in _parts(previews.get(name, {}), block):
            # A user's block may give anything under these names.
            with contextlib.suppress(LookupError, TypeError, ValueError), np.errstate(all="ignore"):
                found.append({"block": name, "title": as_json(title), **make()})
    return found[:_MOST_PANELS]


def _parts(preview: Preview, block: Block) -> Iterator[tuple[str, Callable[[], View]]]:
    for key in preview:
        if key.endswith("/kind"):
            title = key.removesuffix("/kind")
            yield title, partial(described, preview, title)
    # These three are known by the names of their arrays.
    yield "Waveform", partial(train, preview, block)
    yield "Eigenvalues", partial(eigenvalues, preview, block)
    yield "Decoder", partial(iterations, preview, block)


def described(preview: Preview, title: str) -> View:
    """A panel that says its own kind, as those of `blocks.previews` do."""
    kind, x = str(preview[f"{title}/kind"]), preview[f"{title}/x"]
    labels = {key: as_json(str(preview.get(f"{title}/{key}", ""))) for key in ("x_label", "y_label")}
    if kind == "histogram":
        return {"kind": kind, **labels, **_histogram(x)}
    if f"{title}/counts" in preview:
        counts, [reach] = preview[f"{title}/counts"].astype(int), _listed(preview[f"{title}/reach"])
        if counts.ndim == 2 and counts.size <= _MOST_COUNTED:
            return {"kind": "density", **labels, "counts": counts.tolist(), "reach": reach}
    across, up = _listed(x), _listed(preview[f"{title}/y"])
    if kind not in ("waveform", "scatter", "spectrum") or not 0 < len(across) == len(up):
        raise ValueError("there is nothing to draw")
    return {"kind": kind, **labels, "x": across, "y": up}


def _histogram(values: NDArray[Any]) -> View:
    values = values.ravel()[-_MOST_COUNTED:].astype(float, casting="same_kind")
    values = values[np.isfinite(values)]
    # One wild value would squeeze all others into a single bar.
    low, high = np.quantile(values, (0.001, 0.999), method="nearest")
    margin = (high - low) / 10 or abs(high) / 10 or 1.0
    bins = min(_BINS, max(10, 2 * math.isqrt(len(values))))
    counts, edges = np.histogram(values, bins, (low - margin, high + margin))
    density = counts / (len(values) * (edges[1] - edges[0]))
    outside = len(values) - int(counts.sum())
    return {"x": _listed(edges), "y": _listed(density), "count": len(values), "outside": outside}


def train(preview: Preview, block: Block) -> View:
    power_mw = {
        key: _listed(1e3 * np.abs(preview[key].ravel()[:_TRAIN_SAMPLES]) ** 2) for key in ("sent", "received")
    }
    (step_ns,) = _listed(1e9 / preview["sample_rate_hz"])
    if not step_ns or len(power_mw["sent"]) != len(power_mw["received"]):
        raise ValueError("this is no pair of trains")
    return {"kind": "train", "step_ns": step_ns, **power_mw}


def eigenvalues(preview: Preview, block: Block) -> View:
    values = preview["eigenvalues"].ravel()[-_MOST_COUNTED:]
    values = (values.imag if np.iscomplexobj(values) else values).astype(float)
    values = values[np.isfinite(values)]
    extras = {key: _listed(preview.get(key, ())) for key in ("levels", "pmf", "density_grid", "density")}
    if not len(values) or len(extras["density_grid"]) != len(extras["density"]):
        raise ValueError("there is nothing to draw")
    # A range that depends on the values would jitter, so they set it only where nothing else does.
    top = max(filter(None, extras["density_grid"]), default=0) or float(values.max())
    counts, edges = np.histogram(values, _BINS, (0, top))
    width = float(edges[1] - edges[0])
    return {
        "kind": "eigenvalues",
        "count": len(values),
        "outside": len(values) - int(counts.sum()),
        "bin_width": width,
        "histogram": _listed(counts / (len(values) * width)),
        **extras,
    }


def iterations(preview: Preview, block: Block) -> View:
    """The count of a frame that the receiver lost is None."""
    tried = preview["iterations"].ravel()
    lost = preview.get("lost", np.zeros(len(tried))).astype(bool)
    every = np.full(len(lost), np.nan)
    every[~lost] = tried.astype(float, casting="same_kind")
    counts = _listed(every[-_MOST_VALUES:])
    return {"kind": "iterations", "counts": counts, "limit": as_json(getattr(block, "max_iterations", None))}


def _listed(values: Any) -> list[Any]:
    """Plain numbers, with None for NaN and infinity, which JSON lacks."""
    array = np.asarray(values).ravel()[:_MOST_VALUES].astype(float, casting="same_kind")
    finite = array[np.isfinite(array)]
    # Five digits of their range, whatever their unit and offset.
    if len(finite) and 1e-290 < (span := np.ptp(finite) or abs(finite[0])) < 1e290:
        array = array.round(5 - math.floor(math.log10(span)))
    return list(np.where(np.isfinite(array), array, np.array(None)))
