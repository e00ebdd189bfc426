"""Changes to a file's blocks and wires, which may be its own or come from the files that it extends."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

from ...runtime import FlowgraphError
from ...runtime.core.checks import Endpoint
from ...runtime.core.names import split_chain
from ...runtime.files.inserts import Insert
from . import toml_text
from .sketch import Sketch, Wires

_MOST_ROUNDS = 40


class Rewiring:
    """Holds a text while it is changed. `sketch` stays that of the last call of `reread`."""

    def __init__(self, path: Path, sketch: Sketch) -> None:
        self.path, self.sketch, self.text = path, sketch, sketch.text

    def reread(self) -> Sketch:
        if self.text != self.sketch.text:
            known, self.sketch = self.sketch.merged.variables, Sketch(self.path, self.text)
            # A file that sets a predefined variable and also uses it would take it over, which no step means.
            for name in sorted(self.sketch.merged.variables.keys() - known.keys()):
                if (own := name.removeprefix("predefined_")) != name and own in known:
                    self.put(("variables", name), f"${own}")
            self.reread()
        return self.sketch

    def put(self, keys: tuple[str, ...], value: Any) -> None:
        self.text = toml_text.with_value(self.text, keys, value)

    def drop(self, keys: tuple[str, ...]) -> None:
        self.text = toml_text.without(self.text, keys)

    def list_in(self, key: str, *entries: str) -> None:
        self.text = toml_text.with_entries(self.text, key, lambda entry: [entry], entries)

    def strike(self, key: str, is_struck: Callable[[str], bool]) -> None:
        self.text = toml_text.with_entries(self.text, key, lambda entry: [] if is_struck(entry) else [entry])

    def free_name(self, wanted: str, others: Collection[str] = ()) -> str:
        stem = re.sub(r"_\d+$", "", wanted)
        names = itertools.chain([wanted], (f"{stem}_{number}" for number in itertools.count(2)))
        return next(name for name in names if not self.sketch.is_taken(name) and name not in others)

    def keys_of(self, path: str) -> tuple[str, ...]:
        """Where this file has, or would have, its say about a block, an insert or a shared object."""
        sketch = self.sketch
        if path in sketch.inserts:
            section, path = "inserts", sketch.inserts[path][0]
        else:
            section = "shared" if path in sketch.shared and path not in sketch.classes else "blocks"
        return [(section, path), *sketch.own_tables(section, path)][-1]

    def wire(self, wanted: Wires, listeners_too: Collection[str] = ()) -> None:
        """Change the file until these are the wires. What only listens follows its stream by itself."""
        for _ in range(_MOST_ROUNDS):
            sketch = self.reread()
            wrong = [
                target
                for target in dict.fromkeys([*wanted, *sketch.wires])
                if wanted.get(target) != sketch.wires.get(target)
                and target.block in sketch.classes
                and (not sketch.is_listener(target.block) or target.block in listeners_too)
            ]
            ends = [end for t in wrong for end in (t, wanted.get(t), sketch.wires.get(t)) if end]
            # A connection cannot name an insert, so one that is in the way becomes an ordinary block.
            if insert := next((end.block for end in ends if end.block in sketch.inserts), None):
                self._settle(insert)
                listeners_too = [*listeners_too, insert]
            elif wrong:
                self._lay({target: wanted.get(target) for target in wrong})
            else:
                return
        raise ValueError("the file's inserts keep these wires from being laid: make the change under Source")

    def remove(self, path: str) -> None:
        """Take a block or a sub-graph out, with all that this file says of it."""
        sketch = self.sketch
        gone = set(sketch.leaves(path))
        self._unlay(lambda source, target: not gone.isdisjoint((source.block, target.block)))
        self.strike("disconnect", lambda text: any(end.block in gone for end in sketch.ends(text, "input")))
        self.strike("bypass", lambda text: f"{text}.".startswith(f"{path}."))
        inner = [
            name for name in (*sketch.merged.nodes, *sketch.inserts) if f"{name}.".startswith(f"{path}.")
        ]
        for name in reversed(inner):
            self.drop(self.keys_of(name))
            self.drop(("subgraphs", name))
        self._unhook(gone)
        try:
            left = Sketch(self.path, self.text)
            names = [name for name in inner if name in left.merged.nodes or name in left.inserts]
        except FlowgraphError:
            names = [path]
        if names := [name for name in names if not any(name.startswith(f"{other}.") for other in names)]:
            self.list_in(
                "remove", *(sketch.inserts[name][0] if name in sketch.inserts else name for name in names)
            )
        self.reread()

    def move(self, moves: Mapping[str, str]) -> None:
        """Give blocks and sub-graphs new names, with their wires and the inserts around them."""
        sketch = self.sketch
        names = {leaf: new + leaf[len(old) :] for old, new in moves.items() for leaf in sketch.leaves(old)}

        def moved(end: Endpoint) -> Endpoint:
            return end._replace(block=names.get(end.block, end.block))

        wires = {moved(target): moved(source) for target, source in sketch.wires.items()}
        for old, new in names.items():
            self.put(("blocks", new), sketch.table_of(old))

        def place_of(insert: Insert) -> dict[str, object]:
            # A listener behind an output hears the far side of the inserts there, which may now be blocks.
            heard = {
                anchor.ends[0]: source
                for port, anchor in insert.anchors.items()
                if insert.position.key == "listen" and anchor.side == "after"
                for source in [sketch.wires.get(Endpoint(insert.path, port or ""))]
                if source and source.block in names
            }
            return insert.written(lambda end: str(moved(heard.get(end, end))))

        followers = {
            self.keys_of(path): place_of(each)
            for path, (_, each) in sketch.inserts.items()
            if path not in names
            and not any(path.startswith(f"{old}.") for old in moves)
            and any(end.block in names for anchor in each.anchors.values() for end in anchor.ends)
        }
        self.reread()
        # The new blocks are wired first, as an insert needs a stream wherever it is put.
        self._lay_between(names, sketch, moved)
        for keys, position in followers.items():
            for key, place in position.items():
                self.put((*keys, key), place)
        for old in sorted(moves, key=lambda old: old not in sketch.inserts):
            # An insert has another path while a block's name ends like its own.
            paths = {name: path for path, (name, _) in self.reread().inserts.items()}
            self.remove(paths[sketch.inserts[old][0]] if old in sketch.inserts else old)
        self.wire(wires)

    def _lay_between(
        self, names: Mapping[str, str], before: Sketch, moved: Callable[[Endpoint], Endpoint]
    ) -> None:
        """The old blocks' wires as the files lay them, without the inserts that stay inserts."""

        def stays(end: Endpoint) -> bool:
            return end.block in before.inserts and end.block not in names

        laid: dict[Endpoint, Endpoint | None] = {}
        for target, source in before.wires.items():
            found: Endpoint | None = source
            while found and stays(found):
                found = before.wires.get(
                    Endpoint(found.block, next(iter(before.classes[found.block].input_ports)))
                )
            if found and not stays(target) and (target.block in names or found.block in names):
                laid[moved(target)] = moved(found)
        self._lay(laid)

    def _settle(self, insert: str) -> None:
        """Turn an insert into a block of the same name, which then lacks its wires."""
        sketch = self.sketch
        table, wires = sketch.table_of(insert), dict(sketch.wires)
        name = sketch.inserts[insert][0]
        own = sketch.own_value(self.keys_of(insert)) or {}
        self.drop(self.keys_of(insert))
        if "type" not in own or any(name in layer.table("inserts") for layer in sketch.merged.layers[:-1]):
            self.list_in("remove", name)
        self.put(("blocks", insert), table)
        chains = [
            sketch.chain_of(source, target)
            for target, source in wires.items()
            if insert in (source.block, target.block)
            and {source.block, target.block}.isdisjoint(sketch.inserts.keys() - {insert})
        ]
        self._unlay(lambda source, target: wires.get(target, source).block == insert)
        self.list_in("connections", *chains)

    def _lay(self, sources: Mapping[Endpoint, Endpoint | None]) -> None:
        sketch = self.sketch
        self._unlay(lambda source, target: target in sources)
        self.strike("disconnect", lambda text: not sources.keys().isdisjoint(sketch.ends(text, "input")))
        try:
            inherited = Sketch(self.path, self.text).wires
        except FlowgraphError:
            inherited = {}
        for target, source in sources.items():
            if source and inherited.get(target) != source:
                self.list_in("connections", sketch.chain_of(source, target))
            elif not source and target in inherited:
                self.list_in("disconnect", sketch.name_of(target, "input"))

    def _unlay(self, is_cut: Callable[[Endpoint, Endpoint], bool]) -> None:
        """Take hops out of this file's chains."""
        ends = self.sketch.ends

        def pieces(chain: str) -> list[str]:
            hops = split_chain(chain)
            kept = [
                (a, b)
                for a, b in hops
                if not any(is_cut(s, t) for s in ends(a, "output") for t in ends(b, "input"))
            ]
            chains: list[list[str]] = []
            for left, right in kept:
                chains += [] if chains and chains[-1][-1] == left else [[left]]
                chains[-1].append(right)
            return [chain] if kept == hops else [" -> ".join(each) for each in chains]

        self.text = toml_text.with_entries(self.text, "connections", pieces)

    def _unhook(self, gone: set[str]) -> None:
        """This file's inserts and ports that name blocks which are gone go too, or move to what is left."""
        sketch = self.sketch
        for path, (_, each) in sketch.inserts.items():
            ends = [end for anchor in each.anchors.values() for end in anchor.ends]
            if (
                path in gone
                or each.position.layer is not sketch.document
                or gone.isdisjoint(e.block for e in ends)
            ):
                continue
            keys = self.keys_of(path)
            if ends[0].block in sketch.inserts and each.position.key != "listen":
                [(key, place)] = sketch.inserts[ends[0].block][1].written(str).items()
                self.drop((*keys, each.position.key))
                self.put((*keys, key), place)
            else:
                self.drop(keys)
        for graph, tables in sketch.document.content.get("subgraphs", {}).items():
            for kind in ("input", "output") * (graph in sketch.composites):
                for port, ends in sketch.composites[graph].ports(kind).items():
                    if port in tables.get(f"{kind}s", {}) and not gone.isdisjoint(end.block for end in ends):
                        self.drop(("subgraphs", graph, f"{kind}s", port))
