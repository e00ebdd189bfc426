"""A run's blocks, parameters and figures, cut down to the JSON values that the page draws."""

from collections.abc import Mapping
from typing import Any, Literal, get_args, get_origin

from ...runtime import Run
from ...runtime.core.names import short_names
from ...runtime.executors.lifecycle import as_json
from .. import readings
from .panels import View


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


def meters(summary: Mapping[str, Any]) -> list[View]:
    """Each meter's counts and further figures. `prefix` is what its error rates' keys begin with."""
    return [
        {
            "name": name,
            "prefix": f"{name}/" if number else "",
            **{key: meter.get(key) for key in ("frames", "frame_errors", "frames_lost")},
            "readings": readings.of_a_meter(meter),
        }
        for number, (name, meter) in enumerate(readings.meters_of(summary).items())
    ]
