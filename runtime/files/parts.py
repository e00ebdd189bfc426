"""Blocks, sub-graphs and shared objects as the files give them, before anything is made."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from pydantic import BaseModel

from ..core.errors import error_at
from .scope import Scope
from .variables import Value, escaped


@dataclass
class Part:
    """A block or a shared object."""

    place: str
    type: Value
    parameters: dict[str, Value] = field(default_factory=dict)
    inherited: set[str] = field(default_factory=set)
    """Parameters that were given for an earlier type or a whole sub-graph, and which this type may lack."""
    earlier: "Part | Subgraph | None" = None
    """What first stood in its place, and for whose ports the connections were written."""
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The shared objects that it knows by another name than its parameter's."""

    def update(self, parameters: Mapping[str, Value]) -> None:
        self.parameters |= parameters
        self.inherited -= parameters.keys()


@dataclass
class Subgraph:
    scope: Scope
    parameters: dict[str, Value] = field(default_factory=dict)
    """What was set for all its blocks: a shared object, or a parameter of the block that it replaces."""
    earlier: "Part | Subgraph | None" = None
    choosers: set[str] = field(default_factory=set)
    """The variables that chose a file within it."""

    def table(self, section: str) -> dict[str, Value]:
        scope = self.scope
        return {key: value for layer in scope.layers for key, value in layer.table(section).items()}


def changed(part: Part | None, name: str, table: Mapping[str, Value], place: str) -> Part:
    """A part with a table applied to it. A new type keeps the parameters that it also has."""
    if part is None:
        if "type" not in table:
            raise error_at(place, f"{name!r:.80} has no type")
        part = Part(place, table["type"])
    elif "type" in table:
        part = replace(
            part,
            place=place,
            type=table["type"],
            inherited=set(part.parameters),
            earlier=part.earlier or part,
        )
    part.update({key: value for key, value in table.items() if key != "type"})
    return part


def table_of(model: BaseModel) -> dict[str, object]:
    """The table that makes an object like one that was made in Python."""
    return {"type": type(model)} | {key: escaped(getattr(model, key)) for key in model.model_fields_set}
