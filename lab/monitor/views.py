"""A run's blocks, parameters and previews, cut down to the JSON values that the page draws."""

import contextlib
from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block, Run
from ...runtime.core.names import short_names
from ...runtime.executors.lifecycle import as_json

View = dict[str, Any]
Preview = Mapping[str, NDArray[Any]]

_TRAIN_SAMPLES = 512
_MOST_VALUES = 1024
_MOST_EIGENVALUES = 100_000
_BINS = 160


def links(run: Run) -> list[View]:
    return [{"source": c.source.block, "target": c.target.block, "label": str(c)} for c in run.connections]


def blocks(summary: Mapping[str, Any]) -> list[View]:
    names = short_names([block["name"] for block in summary["blocks"]])
    return [{**block, "label": names[block["name"]]} for block in summary["blocks"]]


def tunings(summary: Mapping[str, Any]) -> list[View]:
    names = short_names([block["name"] for block in summary["blocks"]])
    return [
        {**tuning, "number": number, "label": f"{names[tuning['block']]}.{tuning['parameter']}"}
        for number, tuning in enumerate(summary["tunings"], 1)
    ]


def controls(run: Run) -> list[View]:
    names, found = short_names(run.blocks), []
    for tunable in run.tunables():
        kind = type(run.blocks[tunable.block]).model_fields[tunable.parameter].annotation
        choices = (False, True) if kind is bool else get_args(kind) if get_origin(kind) is Literal else None
        label = f"{names[tunable.block]}.{tunable.parameter}"
        view = {**vars(tunable), "label": label, "choices": choices, "whole": kind is int}
        found.append(as_json(view))
    return found


def panels(run: Run, previews: Mapping[str, Preview]) -> dict[str, View]:
    """Each panel is drawn from the first block whose preview fits it, and is left out if none does."""
    found: dict[str, View] = {}
    for name, block in run.blocks.items():
        for view in (train, eigenvalues, iterations):
            if name in previews and view.__name__ not in found:
                # A user's block may give anything under these names.
                with contextlib.suppress(LookupError, TypeError, ValueError), np.errstate(all="ignore"):
                    found[view.__name__] = {"block": name, **view(previews[name], block)}
    return found


def train(preview: Preview, block: Block) -> View:
    power_mw = {
        key: _listed(1e3 * np.abs(preview[key].ravel()[:_TRAIN_SAMPLES]) ** 2) for key in ("sent", "received")
    }
    (step_ns,) = _listed(1e9 / preview["sample_rate_hz"])
    if not step_ns or len(power_mw["sent"]) != len(power_mw["received"]):
        raise ValueError("this is no pair of trains")
    return {"step_ns": step_ns, **power_mw}


def eigenvalues(preview: Preview, block: Block) -> View:
    values = preview["eigenvalues"].ravel()[-_MOST_EIGENVALUES:]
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
        "count": len(values),
        "outside": len(values) - int(counts.sum()),
        "bin_width": width,
        "histogram": _listed(counts / (len(values) * width)),
        **extras,
    }


def iterations(preview: Preview, block: Block) -> View:
    counts = _listed(preview["iterations"].ravel()[-_MOST_VALUES:])
    return {"counts": counts, "limit": as_json(getattr(block, "max_iterations", None))}


def _listed(values: Any) -> list[Any]:
    """Plain numbers, with None for NaN and infinity, which JSON lacks."""
    array = np.asarray(values).ravel()[:_MOST_VALUES].astype(float, casting="same_kind").round(6)
    return list(np.where(np.isfinite(array), array, np.array(None)))
