"""All that the page shows of a flowgraph: its blocks, wires, forms, and what the checks before launch say."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ...runtime import Flowgraph, FlowgraphError
from ...runtime.core.block import type_name
from ...runtime.core.bypass import Bypass
from ...runtime.core.checks import Endpoint
from ...runtime.core.notices import Notices, collected
from .. import reference
from .forms import parameter_fields, variable_fields
from .rewiring import Rewiring
from .sketch import Sketch

View = dict[str, Any]


def view_of(path: Path, text: str) -> View:
    try:
        with collected({}):
            sketch = Sketch(path, text)
    except FlowgraphError as error:
        return {"problems": [_problem(str(error), "error", path, {})], "blocks": None}
    graph, errors, notices = _checked(sketch)
    loose = [f"{kind} {end} ({sketch.type_at(end)}) is not connected" for kind, end in sketch.unconnected()]
    names = {*sketch.classes, *sketch.composites, *sketch.shared}
    problems = [_problem(each, "error", path, names) for each in (*errors, *loose)]
    problems += [_problem(each, "warning", path, names) for each in notices]
    keys = Rewiring(path, sketch).keys_of

    def form(name: str, cls: type[BaseModel], made: BaseModel | None) -> View:
        part = sketch.part(name) if name in sketch.classes else sketch.shared[name][0]
        own = sketch.own_value(keys(name)) or {}
        return {
            **{
                "name": name,
                "type": type_name(cls),
                "help": reference.summary_of(cls),
                "differs_from_base": bool(own) and len(sketch.merged.layers) > 1,
            },
            "fields": list(parameter_fields(sketch, part, cls, own, _in_force(made))),
        }

    layers = sketch.merged.layers
    return {
        "problems": problems,
        "description": next(
            (d.content["description"] for d in reversed(layers) if "description" in d.content), ""
        ),
        "variables": list(variable_fields(sketch)),
        "shared": [
            form(name, cls, graph.shared.get(name) if graph else None)
            for name, (_, cls) in sketch.shared.items()
        ],
        "blocks": [
            form(name, cls, graph.blocks[name] if graph else None)
            | {"is_bypassed": cls is Bypass, "is_listener": sketch.is_listener(name)}
            | {side: list(_ports(sketch, name, side)) for side in ("inputs", "outputs")}
            for name, cls in sketch.classes.items()
        ],
        "graphs": {
            name: {
                f"{kind}s": {port: list(map(str, ends)) for port, ends in ports.ports(kind).items()}
                for kind in ("input", "output")
            }
            for name, ports in sketch.composites.items()
        },
        "wires": [[str(source), str(target)] for target, source in sketch.wires.items()],
    }


def _checked(sketch: Sketch) -> tuple[Flowgraph | None, list[str], Notices]:
    graph, errors = (
        None,
        [str(sketch.fault)] * bool(sketch.fault and "is not connected" not in str(sketch.fault)),
    )
    with collected({}) as notices:
        try:
            graph = Flowgraph.from_file(sketch)
            if not sketch.fault:
                graph.check()
        except FlowgraphError as error:
            errors.append(str(error))
    return graph, errors, notices


def _in_force(made: BaseModel | None) -> Mapping[str, object]:
    try:
        return made.settings_in_force() if hasattr(made, "settings_in_force") else dict(made or ())  # type: ignore[union-attr]
    except Exception:
        return {}  # the checks have said what is wrong with it


def _ports(sketch: Sketch, block: str, side: str) -> Iterator[View]:
    cls = sketch.classes[block]
    for name, port in (cls.input_ports if side == "inputs" else cls.output_ports).items():
        end = Endpoint(block, name)
        yield {
            "name": name,
            "type": str(sketch.type_at(end)),
            "takes": str(port.type),
            "optional": port.optional,
        }


def _problem(message: str, severity: str, path: Path, names: Any) -> View:
    """With the line of this file, and the block that it names first, if it does."""
    place = re.match(rf"{re.escape(str(path))}(?::(\d+))?(?:, \S+)*?: ", message)
    text = message[place.end() :] if place else message
    words = (word.rsplit(".", cut)[0] for word in re.findall(r"[\w.-]+", text) for cut in (0, 1))
    return {
        "text": text,
        "severity": severity,
        "line": int(place[1]) if place and place[1] else None,
        "block": next((word for word in words if word in names), None),
    }
