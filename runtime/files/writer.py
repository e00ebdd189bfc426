"""Writing a flowgraph file for people to edit: connections as chains, and a line to a block."""

import datetime
import enum
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w
from pydantic import BaseModel

from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.names import short_names
from .catalog import Catalog
from .document import VERSION
from .variables import escaped

Tables = Mapping[str, Mapping[str, Any]]

_WIDTH = 100


def write_toml(
    description: str,
    classes: Mapping[str, type[Block]],
    connections: Sequence[Connection],
    variables: Mapping[str, Any],
    shared: Tables,
    blocks: Tables,
    inserts: Tables | None = None,
) -> str:
    lines = [f"version = {VERSION}"]
    lines += [_pair("description", description)] if description else []
    lines += ["connections = [", *(f"    {_value(chain)}," for chain in chains(classes, connections)), "]"]
    tables = [("variables", variables)] if variables else []
    tables += [(f"shared.{_key(name)}", table) for name, table in shared.items()]
    tables += [("blocks", blocks), *([("inserts", inserts)] if inserts else [])]
    for heading, table in tables:
        lines += ["", f"[{heading}]", *(_pair(key, value) for key, value in table.items())]
    return "\n".join(lines) + "\n"


def tables_of(blocks: Mapping[str, Block], catalog: Catalog) -> tuple[Tables, Tables]:
    """The tables of the shared objects and the blocks of a graph that was made in Python."""
    objects: dict[str, BaseModel] = {}
    shared: dict[str, dict[str, Any]] = {}

    def table(model: BaseModel) -> dict[str, Any]:
        found: dict[str, Any] = {"type": escaped(catalog.name_of(type(model)))}
        for key, info in type(model).model_fields.items():
            value = getattr(model, key)
            if isinstance(value, BaseModel):
                name = key
                while objects.setdefault(name, value) != value:
                    name += "_"
                shared[name] = table(value)
                found |= {key: name} if name != key else {}
            elif key in model.model_fields_set or key in objects or info.is_required():
                found[key] = escaped(str(value.absolute()) if hasattr(value, "absolute") else value)
        return found

    return shared, {name: table(block) for name, block in blocks.items()}


def chains(classes: Mapping[str, type[Block]], connections: Sequence[Connection]) -> list[str]:
    """The connections as `a -> b -> c.port`, in the order of `classes`, with short names."""
    short, order = short_names(classes), list(classes)

    def text(end: Endpoint, is_input: bool) -> str:
        ports = classes[end.block].input_ports if is_input else classes[end.block].output_ports
        return short[end.block] if len(ports) == 1 else f"{short[end.block]}.{end.port}"

    left = sorted(connections, key=lambda c: (order.index(c.source.block), order.index(c.target.block)))
    found = []
    while left:
        chain = [text(left[0].source, False), text(left[0].target, True)]
        block = left.pop(0).target.block
        while len(" -> ".join(chain)) < _WIDTH - 30:
            onward = next(
                (c for c in left if c.source.block == block and text(c.source, False) == chain[-1]), None
            )
            if onward is None:
                break
            left.remove(onward)
            chain.append(text(onward.target, True))
            block = onward.target.block
        found.append(" -> ".join(chain))
    return found


def _pair(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, enum.Enum):
        value = value.value
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pair(str(key), item) for key, item in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if not isinstance(value, str | int | float | datetime.date | datetime.time):
        value = "none" if value is None else str(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
