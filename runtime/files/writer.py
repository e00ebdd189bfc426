"""Writing a flowgraph file for people to edit: connections as chains, and a line to a block."""

import datetime
import enum
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import tomli_w
from pydantic import BaseModel

from ..core.block import Block
from ..core.checks import Connection, Endpoint
from ..core.composite import Composite, Predecessor
from ..core.names import short_names
from .catalog import Catalog
from .document import VERSION
from .variables import escaped

Tables = Mapping[str, Mapping[str, Any]]

_WIDTH = 100


class Layout:
    """The blocks and their connections, with the names under which a file gives their ports."""

    def __init__(
        self,
        classes: Mapping[str, type[Block]],
        connections: Sequence[Connection],
        graphs: Mapping[str, Composite],
        predecessors: Mapping[str, Predecessor],
    ) -> None:
        """`graphs` has the sub-graphs that keep their names, and the whole under the empty one."""
        self._classes, self._connections = classes, connections
        self._predecessors, fed = predecessors, {c.target for c in connections}
        # A port that a swapped block lacks is written as connections from the stream that stands in.
        self._graphs = {
            path: Composite(
                graph.inputs, {port: ends for port, ends in graph.outputs.items() if ends[0] not in fed}
            )
            for path, graph in graphs.items()
        }
        self._short = short_names([*classes, *graphs])

    def in_order(self, names: Iterable[str]) -> "Layout":
        """With only these blocks."""
        classes = {name: self._classes[name] for name in names if name in self._classes}
        connections = [c for c in self._connections if c.target.block in classes]
        return Layout(classes, connections, self._graphs, self._predecessors)

    def outer_name(self, end: Endpoint, seen_from: str) -> str | None:
        """The port of a sub-graph by which a block outside it reaches this one."""
        sources = {c.target: c.source for c in self._connections}
        for path, graph in self._graphs.items():
            if path and not seen_from.startswith(f"{path}."):
                for ports in (graph.inputs, graph.outputs):
                    for port, ends in ports.items():
                        if end in ends and len({sources.get(each) for each in ends}) == 1:
                            return path if len(ports) == 1 else f"{path}.{port}"
        return None

    def chains(self) -> list[str]:
        """The connections as `a -> b -> c.port`, in the order of the blocks, with short names."""
        order = list(self._classes)
        ordered = sorted(
            self._connections, key=lambda c: (order.index(c.source.block), order.index(c.target.block))
        )
        left = list(
            dict.fromkeys((self._name(c.source, c.target), self._name(c.target, c.source)) for c in ordered)
        )
        found = []
        while left:
            chain = list(left.pop(0))
            while len(" -> ".join(chain)) < _WIDTH - 30 and (
                onward := next((hop for hop in left if hop[0] == chain[-1]), None)
            ):
                left.remove(onward)
                chain.append(onward[1])
            found.append(" -> ".join(chain))
        return found

    def port_tables(self, catalog: Catalog) -> Iterator[tuple[str, Mapping[str, Any]]]:
        for path, graph in self._graphs.items():
            start = len(path) + bool(path)
            tables: dict[str, Any] = {
                "inputs": {port: [str(end)[start:] for end in ends] for port, ends in graph.inputs.items()},
                "outputs": {port: str(end)[start:] for port, [end] in graph.outputs.items()},
            }
            if former := self._predecessors.get(path):
                tables["replaces"] = {"type": catalog.name_of(former.type)}
                tables["replaces"] |= {"reports": former.reports} if former.reports else {}
            yield from [(f"subgraphs.{_key(path)}", tables)] if path else (t for t in tables.items() if t[1])

    def _name(self, end: Endpoint, other: Endpoint) -> str:
        cls, short = self._classes[end.block], self._short[end.block]
        ports = cls.input_ports if end.port in cls.input_ports else cls.output_ports
        return self.outer_name(end, other.block) or (short if len(ports) == 1 else f"{short}.{end.port}")


def write_toml(
    description: str,
    layout: Layout,
    catalog: Catalog,
    variables: Mapping[str, Any],
    shared: Tables,
    blocks: Tables,
    inserts: Tables | None = None,
) -> str:
    lines = [f"version = {VERSION}"]
    lines += [_pair("description", description)] if description else []
    lines += ["connections = [", *(f"    {_value(chain)}," for chain in layout.chains()), "]"]
    tables = [("variables", variables)] if variables else []
    tables += [(f"shared.{_key(name)}", table) for name, table in shared.items()]
    tables += [("blocks", blocks), *([("inserts", inserts)] if inserts else []), *layout.port_tables(catalog)]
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
