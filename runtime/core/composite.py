"""Sub-graphs. Their blocks lie in the graph under dotted names, and their own names stand for their ports."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from .block import Block
from .checks import Endpoint

Item = TypeVar("Item")


@dataclass(frozen=True)
class Predecessor:
    """The type of the single block that a sub-graph has replaced, and for which it still answers."""

    type: type[Block]
    reports: Mapping[str, str] = field(default_factory=dict)
    """Keys of that block's report, each with the key under which a stage now gives it."""

    def block(self, stages: Mapping[str, Block]) -> Block:
        """The single block with the stages' parameters. Setting one of them sets it on the stages."""
        values = {
            key: getattr(stage, key)
            for stage in stages.values()
            for key in self.type.model_fields.keys() & type(stage).model_fields
        }
        block = self.type.model_construct(**values)
        vars(block)["_stages_"] = list(stages.values())
        return block

    def report(self, reports: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
        found = merged(reports)
        return found | {old: found[new] for old, new in self.reports.items() if new in found}


@dataclass
class Composite:
    """The ports of a sub-graph, as those of its blocks."""

    inputs: dict[str, list[Endpoint]]
    outputs: dict[str, list[Endpoint]]

    def ports(self, kind: str) -> dict[str, list[Endpoint]]:
        return self.inputs if kind == "input" else self.outputs


def inside(path: str, items: Mapping[str, Item]) -> dict[str, Item]:
    return {name: item for name, item in items.items() if name.startswith(f"{path}.")}


def merged(reports: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Several blocks' reports in one. The last that knows a figure gives it."""
    found: dict[str, Any] = {}
    for report in reports.values():
        found |= {key: value for key, value in report.items() if value is not None or key not in found}
    return found
