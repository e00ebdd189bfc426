"""Sub-graphs. Their blocks lie in the graph under dotted names, and their own names stand for their ports."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from .block import Block
from .checks import Connection, Endpoint
from .errors import FlowgraphError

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

    def resolved(self, connections: Iterable[Connection]) -> "Composite":
        """An output may be given as a block's input, and is then whatever feeds that."""
        sources = {c.target: c.source for c in connections}
        return Composite(self.inputs, {port: [sources.get(end, end)] for port, [end] in self.outputs.items()})

    def renamed(self, rename: Callable[[str], str]) -> "Composite":
        inputs, outputs = (
            {port: [end._replace(block=rename(end.block)) for end in ends] for port, ends in ports.items()}
            for ports in (self.inputs, self.outputs)
        )
        return Composite(inputs, outputs)

    def move(self, kind: str, old: Sequence[Endpoint], new: Sequence[Endpoint]) -> bool:
        """Let the ports that lead to `old` lead to `new`. Tells whether there are any."""
        ports = self.ports(kind)
        moved = {
            port: [*new, *(end for end in ends if end not in old)]
            for port, ends in ports.items()
            if set(ends) & set(old)
        }
        ports |= moved
        return bool(moved)


def splice(
    connections: Sequence[Connection],
    name: str,
    side: str,
    anchors: Sequence[Endpoint],
    inputs: Sequence[Endpoint],
    output: Endpoint | None,
    around: Iterable[Composite],
    place: str = "",
    may_be_loose: bool = False,
) -> list[Connection]:
    """Put a block into the stream `after` an output or `before` inputs; with no `output`, beside it.

    `around` are the graphs that it belongs to. Their ports stay on the outside of it.
    """
    met = [c for c in connections if (c.source if side == "after" else c.target) in anchors]
    sources = set(anchors) if side == "after" else {c.source for c in met}
    if side == "before":
        moved_ports = [
            each.move("input", anchors, inputs if output else [*anchors, *inputs]) for each in around
        ]
    else:
        moved_ports = [not output or each.move("output", anchors, [output]) for each in around]
    if len(sources) > 1 or not (met or any(moved_ports) or may_be_loose):
        raise FlowgraphError(f"{name!r} needs one stream at {anchors[0]} to be inserted into")
    follows = met[0].target if met and side == "before" and output is None else None
    added = [Connection(source, own, place, follows) for source in sources for own in inputs]
    if output is None:
        return [*connections, *added]
    unfed = [Connection(output, end, place) for end in anchors if side == "before" and not met]
    moved = [*met, *(c for c in connections if c.follows in anchors)]
    return [replace(c, source=output) if c in moved else c for c in connections] + unfed + added


def renamed(connection: Connection, rename: Callable[[str], str]) -> Connection:
    ends = {key: getattr(connection, key) for key in ("source", "target", "follows")}
    return replace(
        connection, **{key: end._replace(block=rename(end.block)) for key, end in ends.items() if end}
    )


def inside(path: str, items: Mapping[str, Item]) -> dict[str, Item]:
    return {name: item for name, item in items.items() if name.startswith(f"{path}.")}


def merged(reports: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """Several blocks' reports in one. The last that knows a figure gives it."""
    found: dict[str, Any] = {}
    for report in reports.values():
        found |= {key: value for key, value in report.items() if value is not None or key not in found}
    return found
