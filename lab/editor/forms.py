"""A block's parameters and a flowgraph's variables, as the fields of a form."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ...runtime.core.values import alternatives, takes_model
from ...runtime.executors.lifecycle import as_json
from ...runtime.files.parts import Part
from ...runtime.files.variables import REQUIRED, sole_variable
from .. import reference
from ..catalog import CATALOG
from ..quantities import of_setting
from .sketch import Sketch

Field = dict[str, Any]
"""`value` is what the files give, and `default` what holds without them. `is_own` if this file sets it."""


def parameter_fields(
    sketch: Sketch, part: Part, cls: type[BaseModel], own: Mapping[str, Any], in_force: Mapping[str, object]
) -> Iterator[Field]:
    for name, info in cls.model_fields.items():
        given = part.parameters.get(name)
        if takes_model(info.annotation) and not given:
            continue
        field = _declared(name, info) | {"value": given and _text(given.content), "is_own": name in own}
        if given and (variable := sole_variable(given.content)) in sketch.merged.variables:
            field["variable"] = variable
        if name in in_force:
            field["in_force"] = _text(as_json(in_force[name]))
        yield field


def variable_fields(sketch: Sketch) -> Iterator[Field]:
    """Each takes its unit, bounds and help from the first parameter that it is given to."""
    merged, users = sketch.merged, dict[str | None, tuple[str, FieldInfo]]()
    parts = [*sketch.shared.values(), *((sketch.part(name), cls) for name, cls in sketch.classes.items())]
    for part, cls in parts + [
        (each.part, each.cls) for _, each in sketch.inserts.values() if each.part and each.cls
    ]:
        for key, value in part.parameters.items():
            if key in cls.model_fields:
                users.setdefault(sole_variable(value.content), (key, cls.model_fields[key]))
    bases = {
        name: value.content
        for layer in merged.layers[:-1]
        for name, value in layer.table("variables").items()
    }
    for name, value in merged.variables.items():
        field = _declared(*users[name]) if name in users else {"choices": _files_chosen_by(sketch, name)}
        owner, _, own_name = name.rpartition(".")
        tables = sketch.own_tables("blocks", owner) if owner else [("variables",)]
        yield field | {
            "name": name,
            "unit": of_setting(name).unit or field.get("unit", ""),
            "value": None if value.content == REQUIRED else _text(value.content),
            "default": _text(bases[name]) if bases.get(name, REQUIRED) != REQUIRED else "",
            "is_own": any(sketch.own_value((*keys, own_name)) is not None for keys in tables),
        }


def _declared(name: str, info: FieldInfo) -> Field:
    kinds = list(alternatives(info.annotation))
    choices = [
        c
        for kind in kinds
        for c in (get_args(kind) if get_origin(kind) is Literal else (False, True) * (kind is bool))
    ]
    row = reference.parameter_of(name, info)
    return {
        **{"name": name, "unit": of_setting(name).unit, "help": row.help, "values": row.values},
        "default": row.default.strip('"'),
        "choices": [_text(choice) for choice in choices] + ["none"] * (bool(choices) and type(None) in kinds),
        "is_closed": bool(choices)
        and all(k in (bool, type(None)) or get_origin(k) is Literal for k in kinds),
    }


def _files_chosen_by(sketch: Sketch, variable: str) -> list[str]:
    """The values with which a name like `${format}-format.toml` is that of a predefined part."""
    texts = json.dumps([layer.content for layer in sketch.merged.layers], default=str)
    found = re.search(rf"([\w-]*)\$\{{{re.escape(variable)}\}}([\w-]*)\.toml", texts)
    names = (re.fullmatch(f"{found[1]}(.+){found[2]}", name) for name in CATALOG.parts()) if found else ()
    return [name[1] for name in names if name]


def _text(value: Any) -> str:
    if isinstance(value, float) and abs(value) >= 1e6:
        return re.sub(r"\.?0*e\+0?", "e", f"{value:.12e}")
    return value if isinstance(value, str) else "none" if value is None else json.dumps(value, default=str)
