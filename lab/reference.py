"""Help on block types, derived from their declarations: as text, and as the reference page."""

import inspect
import json
import sys
import textwrap
import types
from collections.abc import Iterator
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ..runtime import Block
from ..runtime.core.block import tunable_parameters, type_name
from ..runtime.core.values import takes_model
from .catalog import CATALOG

# The folders of the blocks as the signal flows, with their headings.
_GROUPS = {
    **{name: name.capitalize() for name in ("source", "coding", "bench", "channel", "receiver", "sink")},
    "io": "Input and output",
    "pes": "The paper's format",
    "phase": "The format pes-phase",
    "multisoliton": "The format multi-soliton",
    "nfdm": "The format nfdm",
    "qam": "The format qam",
    "shared": "Shared",
}
_KINDS = {int: "integer", float: "number", bool: "true or false", str: "text", types.NoneType: "none"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}

_INTRODUCTION = """\
# Blocks

<!-- Written by `make reference` from the blocks' declarations. Edit those, not this page. -->

`solitonflow blocks TYPE` prints the same help, for your own blocks too. A parameter with no default must be
given, except that `link` is taken from the flowgraph's `[shared.link]`. A tunable parameter may be changed
while the graph runs. A connection that names no port uses the first.
"""


class Parameter(NamedTuple):
    name: str
    values: str
    default: str
    help: str


def grouped_types() -> dict[str, dict[str, type[BaseModel]]]:
    """The built-in types, grouped as the signal flows."""
    groups: dict[str, dict[str, type[BaseModel]]] = {group: {} for group in _GROUPS}
    for name, cls in sorted(CATALOG.types.items()):
        group = cls.__module__.split(".")[-2] if issubclass(cls, Block) else "shared"
        groups.setdefault("bench" if group == "core" else group, {})[name] = cls
    return {group: members for group, members in groups.items() if members}


def heading_of(group: str) -> str:
    return _GROUPS.get(group, group.capitalize())


def summary_of(cls: type[BaseModel]) -> str:
    return " ".join(_docstring(cls).split("\n\n")[0].split())


def help_text(cls: type[BaseModel]) -> str:
    lines = [type_name(cls), "", textwrap.indent(_docstring(cls), "  ")]
    for heading, ports in _ports(cls):
        lines += ["", heading, *(f"  {name}: {kind}" for name, kind in ports)]
    lines += ["", "Parameters"] if cls.model_fields else []
    for name, values, default, text in _parameters(cls):
        lines.append(f"  {name}{f' = {default}' if default else ''}  ({values})")
        lines += textwrap.wrap(text, 80, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def reference_page() -> str:
    groups = grouped_types()
    lines = [_INTRODUCTION, "| Group | Types |", "|---|---|"]
    lines += [
        f"| {group} | {', '.join(f'[{n}](#{n})' for n in members)} |" for group, members in groups.items()
    ]
    for group, members in groups.items():
        lines += ["", f"## {heading_of(group)}"]
        for name, cls in members.items():
            lines += ["", f"### {name}", "", _docstring(cls)]
            ports = [
                f"- {title}: {', '.join(f'`{n}` ({kind})' for n, kind in found)}"
                for title, found in _ports(cls)
            ]
            lines += ["", *ports] if ports else []
            lines += (
                ["", "| Parameter | Values | Default | Meaning |", "|---|---|---|---|"]
                if cls.model_fields
                else []
            )
            for row in _parameters(cls):
                cells = (f"`{row.name}`", row.values, row.default and f"`{row.default}`", row.help)
                lines.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    return "\n".join(lines) + "\n"


def _docstring(cls: type) -> str:
    return inspect.cleandoc(cls.__doc__ or "")


def _ports(cls: type[BaseModel]) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    if issubclass(cls, Block):
        for heading, ports in (("Inputs", cls.input_ports), ("Outputs", cls.output_ports)):
            if ports:
                yield heading, [(n, f"{p.type}{', optional' * p.optional}") for n, p in ports.items()]


def parameter_of(name: str, info: FieldInfo) -> Parameter:
    notes = [_kind(info.annotation)]
    notes += [
        f"{sign} {getattr(m, k):g}" for m in info.metadata for k, sign in _BOUNDS.items() if hasattr(m, k)
    ]
    text = info.description or (f"By default `[shared.{name}]`." if takes_model(info.annotation) else "")
    return Parameter(name, ", ".join(notes), _default(info), " ".join(text.split()))


def _parameters(cls: type[BaseModel]) -> Iterator[Parameter]:
    for name, info in cls.model_fields.items():
        row = parameter_of(name, info)
        yield row._replace(values=row.values + ", tunable" * (name in tunable_parameters(cls)))


def _default(info: FieldInfo) -> str:
    if info.is_required():
        return ""
    value = info.get_default(call_default_factory=True, validated_data={})
    return "none" if value is None else json.dumps(value, default=str, ensure_ascii=False)


def _kind(annotation: Any) -> str:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return _kind(arguments[0])
    if origin in (Union, types.UnionType):
        return " or ".join(map(_kind, arguments))
    if origin is Literal:
        return " or ".join(map(str, arguments))
    if origin in (list, tuple):
        return f"list of {_kind(arguments[0])}"
    if isinstance(annotation, type) and issubclass(annotation, PurePath):
        return "path"
    return _KINDS.get(annotation) or (
        type_name(annotation) if isinstance(annotation, type) else str(annotation)
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
