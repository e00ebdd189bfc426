"""What a user can do to a flowgraph. Each step changes the text, or raises ValueError with the reason."""

import re
from pathlib import Path
from typing import Any

from ...runtime import ANY, FlowgraphError
from ...runtime.core.checks import Endpoint
from ...runtime.core.names import check_name
from ...runtime.files.merging import PLACES
from ...runtime.files.variables import escaped
from . import toml_text
from .rewiring import Rewiring

Wire = tuple[str, str]
"""A source and a target, each as `block.port`."""
Clip = dict[str, Any]


class Edits(Rewiring):
    """Each step returns the blocks that it has made, which the page then selects."""

    def set_variable(self, name: str, value: str | None) -> list[str]:
        """None takes this file's value out."""
        check_name(name)
        owner, _, own_name = name.rpartition(".")
        keys = (*self.keys_of(owner), own_name) if owner else ("variables", name)
        self.drop(keys) if value is None else self.put(keys, toml_text.literal(value))
        return []

    def set_parameter(self, block: str, name: str, value: str | None) -> list[str]:
        sketch = self.sketch
        cls = sketch.classes.get(block) or sketch.shared[block][1]
        kind, keys = cls.model_fields[name].annotation, (*self.keys_of(block), name)
        if value is None:
            self.drop(keys)
        else:
            self.put(keys, value if kind in (str, Path) else toml_text.literal(value))
        return []

    def describe(self, text: str) -> list[str]:
        self.put(("description",), text) if text else self.drop(("description",))
        return []

    def add(self, kind: str, level: str = "", wire: Wire | None = None) -> list[str]:
        """A block of a type or a sub-graph of a file; on a wire, it is inserted."""
        name = self.free_name(_within(level, _name_for(kind)))
        if not wire:
            self.put(("blocks", name), _table_for(kind))
            return [name]
        source, target = map(self._endpoint, wire)
        text, before = self.text, self.sketch
        ends = [
            end for end, its in before.wires.items() if its == source and not before.is_listener(end.block)
        ]
        places = [("before", before.name_of(target, "input", name)), ("before", str(target))]
        for side, place in places + [("after", before.name_of(source, "output", name))] * (len(ends) < 2):
            self.text = toml_text.with_value(text, ("inserts", name), _table_for(kind) | {side: place})
            after = self.reread()
            inside = set(after.leaves(name))
            entry = next(
                (end for end, its in after.wires.items() if its == source and end.block in inside), None
            )
            if entry and after.wires[target].block in inside:
                self._check_types(source, entry)
                self._check_types(after.wires[target], target)
                return [name]
        raise ValueError(f"{name} cannot be put between {source} and {target}")

    def add_shared(self, kind: str) -> list[str]:
        """The design that every block with a `link` gets."""
        self.put(
            (*(self.keys_of("link") if "link" in self.sketch.shared else ("shared", "link")), "type"), kind
        )
        return []

    def connect(self, source: str, targets: list[str]) -> list[str]:
        start, ends = self._endpoint(source), [self._endpoint(target) for target in targets]
        for end in ends:
            self._check_types(start, end)
        self.wire(self.sketch.wires | dict.fromkeys(ends, start), [end.block for end in ends])
        if "form a cycle" in str(self.sketch.fault):
            raise ValueError(str(self.sketch.fault).partition(": ")[2])
        return []

    def splice(self, block: str, wire: Wire) -> list[str]:
        """Put a block that has no wires yet on a wire."""
        source, target = map(self._endpoint, wire)
        cls = self.sketch.classes.get(block)
        if not (cls and cls.input_ports and cls.output_ports):
            raise ValueError(f"{block} needs an input and an output to be put on a wire")
        entry, leaving = (Endpoint(block, next(iter(ports))) for ports in (cls.input_ports, cls.output_ports))
        self.connect(str(source), [str(entry)])
        self.connect(str(leaving), [str(target)])
        return [block]

    def delete(self, blocks: list[str], wires: list[Wire]) -> list[str]:
        cut = {self._endpoint(target) for _, target in wires}
        if cut:
            self.wire(
                {t: s for t, s in self.sketch.wires.items() if t not in cut}, [end.block for end in cut]
            )
        for block in blocks:
            if any(f"{name}.".startswith(f"{block}.") for name in self.sketch.classes):
                self.remove(block)
        return []

    def swap(self, block: str, kind: str) -> list[str]:
        keys, before = self.keys_of(block), self.sketch
        own = before.own_value(keys) or {}
        self.strike("bypass", block.__eq__)
        for inner in [name for name in before.merged.nodes if name.startswith(f"{block}.")]:
            self.drop(self.keys_of(inner))
        self.drop(("subgraphs", block))
        table = _table_for(kind)
        fields = before.catalog.find_type(kind, self.path.parent).model_fields if "type" in table else {}
        for key, value in table.items():
            self.put((*keys, key), value)
        for key in own.keys() - {*table, *fields, *PLACES}:
            self.drop((*keys, key))
        self._keep_types()
        return [block]

    def bypass(self, blocks: list[str]) -> list[str]:
        """Switch each block off, or on again."""
        for block in blocks:
            self.sketch.leaves(block)
            if block in self.sketch.document.content.get("bypass", ()):
                self.strike("bypass", block.__eq__)
            elif not self._keeps_type(block):
                raise ValueError(
                    f"{block} cannot be bypassed, as it does not give out the kind of stream it takes"
                )
            else:
                self.list_in("bypass", block)
        self._keep_types()
        return blocks

    def rename(self, block: str, name: str) -> list[str]:
        new = self._new_name(block.rpartition(".")[0], name)
        self.move({block: new})
        return [new]

    def group(self, blocks: list[str], name: str) -> list[str]:
        """Make a sub-graph, with a port for each stream that enters or leaves it."""
        if not blocks:
            raise ValueError("select the blocks for the sub-graph first")
        graph = self._new_name(blocks[0].rpartition(".")[0], name)
        self.move({block: f"{graph}.{block.rpartition('.')[2]}" for block in blocks})
        ports: dict[str, dict[str, str]] = {"inputs": {}, "outputs": {}}
        sketch = self.sketch
        for target, source in sketch.wires.items():
            for side, inner, outer in (("inputs", target, source), ("outputs", source, target)):
                text = str(inner).removeprefix(f"{graph}.")
                if (
                    text != str(inner)
                    and not outer.block.startswith(f"{graph}.")
                    and text not in ports[side].values()
                ):
                    ports[side][text.replace(".", "_") if inner.port in ports[side] else inner.port] = text
        self.put(("subgraphs", graph), {side: each for side, each in ports.items() if each})
        return [graph]

    def copy(self, blocks: list[str]) -> Clip:
        sketch = self.sketch
        names = {leaf: leaf[block.rfind(".") + 1 :] for block in blocks for leaf in sketch.leaves(block)}
        wires = [
            [f"{names[end.block]}.{end.port}" for end in (source, target)]
            for target, source in sketch.wires.items()
            if source.block in names and target.block in names
        ]
        return {"blocks": {new: sketch.table_of(old) for old, new in names.items()}, "wires": wires}

    def paste(self, clip: Clip, level: str = "") -> list[str]:
        tops: dict[str, str] = {}
        for top in dict.fromkeys(name.split(".")[0] for name in clip["blocks"]):
            tops[top] = self.free_name(_within(level, top), tops.values())

        def renamed(path: str) -> str:
            top, dot, rest = path.partition(".")
            return tops[top] + dot + rest

        for name, table in clip["blocks"].items():
            self.put(("blocks", renamed(name)), table)
        self.list_in(
            "connections", *(f"{renamed(source)} -> {renamed(target)}" for source, target in clip["wires"])
        )
        return list(tops.values())

    def _endpoint(self, text: str) -> Endpoint:
        block, _, port = text.rpartition(".")
        cls = self.sketch.classes.get(block)
        if not cls or port not in {*cls.input_ports, *cls.output_ports}:
            raise ValueError(f"there is no port {text}")
        return Endpoint(block, port)

    def _new_name(self, level: str, name: str) -> str:
        check_name(name)
        if "." in name or self.sketch.is_taken(path := _within(level, name)):
            raise ValueError(f"the name {name!r} is taken, or has a dot in it")
        return path

    def _check_types(self, source: Endpoint, target: Endpoint) -> None:
        classes = self.sketch.classes
        if (
            source.port not in classes[source.block].output_ports
            or target.port not in classes[target.block].input_ports
        ):
            raise ValueError("a wire leads from an output to an input")
        given, taken = self.sketch.type_at(source), classes[target.block].input_ports[target.port].type
        if given != taken and ANY not in (given, taken):
            raise ValueError(f"{source} gives {given}, but {target} takes {taken}")

    def _keep_types(self) -> None:
        """Refuse a replacement whose ports do not fit the wires."""
        try:
            wires = self.reread().wires
        except FlowgraphError as error:
            raise ValueError(
                f"the new block does not fit the wires: {str(error).partition(': ')[2]}"
            ) from None
        for target, source in wires.items():
            self._check_types(source, target)

    def _keeps_type(self, block: str) -> bool:
        """Whether streams enter it and leave it, and all are of one type."""
        sketch, inside = self.sketch, set(self.sketch.leaves(block))
        crossing = [(s, t) for t, s in sketch.wires.items() if (s.block in inside) != (t.block in inside)]
        sides = {source.block in inside for source, _ in crossing}
        return len(sides) == 2 and len({sketch.type_at(source) for source, _ in crossing}) == 1


def _within(level: str, name: str) -> str:
    return f"{level}.{name}" if level else name


def _table_for(kind: str) -> dict[str, Any]:
    return {"graph" if kind.endswith(".toml") else "type": escaped(kind)}


def _name_for(kind: str) -> str:
    word = re.split(r"[:/.]", kind.removesuffix(".toml"))[-1]
    return (
        re.sub(r"\W", "_", re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", word)).lower().lstrip("0123456789")
        or "block"
    )
