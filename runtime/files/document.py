"""Flowgraph files: their sections, and the chain of files that one extends."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import FlowgraphError, error_at, located, unknown
from .catalog import Catalog
from .text import TomlFile
from .variables import Value, referenced

VERSION = 1
CONDITION = re.compile(r" (if|unless) \$\{(\w+)\}$")
"""At the end of a base's name: it counts only if, or unless, that variable is other than "none"."""

_TABLES = ("variables", "shared", "blocks", "inserts", "inputs", "outputs", "replaces", "subgraphs")
_LISTS = ("extends", "remove", "connections", "own", "disconnect", "bypass")


class Document(TomlFile):
    """One flowgraph file, with sections of the right shapes."""

    def __init__(
        self,
        path: Path,
        content: dict[str, Any] | None = None,
        is_predefined: bool = False,
        text: str | None = None,
    ) -> None:
        super().__init__(path, content, text)
        self.is_predefined = is_predefined
        version = self.content.get("version", VERSION)
        if version not in (VERSION, str(VERSION)) or version is True:
            raise error_at(
                self.place("version"), f"this release reads version {VERSION}, not {version!r:.40}"
            )
        for key, content in self.content.items():
            if key not in (known := ("version", "description", *_LISTS, *_TABLES)):
                raise error_at(self.place(key), unknown("key", key, known))
            if key in _TABLES and not isinstance(content, dict):
                raise error_at(self.place(key), f"{key} must be a table, like [{key}]")
            if key in _LISTS and not all(isinstance(item, str) for item in as_list(content)):
                raise error_at(self.place(key), f"{key} must be text, or a list of texts")
            if key == "description" and not isinstance(content, str):
                raise error_at(self.place(key), "description must be text")
            self._check_misplaced(key, content)

    def texts(self, key: str) -> list[Value]:
        texts = as_list(self.content.get(key, []))
        if len(texts) > limits.CONNECTIONS:
            raise error_at(self.place(key), f"{key} has more entries than the limit of {limits.CONNECTIONS}")
        return [Value(text, self.path.parent, self.place_of_text(text, key)) for text in texts]

    def table(self, *keys: str) -> dict[str, Value]:
        table = self.content
        for key in keys:
            table = table.get(key, {})
        if not isinstance(table, dict):
            raise error_at(self.place(*keys), f'{keys[-1]!r:.80} must be a table, like {{ type = "…" }}')
        return {name: Value(item, self.path.parent, self.place(*keys, name)) for name, item in table.items()}

    def section(self, *keys: str) -> "Document":
        """A table that is laid out like a file."""
        return Document(self.path, {key: value.content for key, value in self.table(*keys).items()})

    def graph_tables(self) -> Iterator[dict[str, Any]]:
        """The tables that place a sub-graph."""
        due = [self.content.get("blocks"), self.content.get("inserts")]
        while due:
            if isinstance(table := due.pop(), dict):
                yield from [table] if isinstance(table.get("graph"), str) else []
                due += table.values()

    @property
    def choosers(self) -> list[str]:
        """The variables that may decide which other files are read."""
        names = referenced([self.content.get("extends"), *self.graph_tables()])
        return names and names + referenced(self.content.get("variables"))

    def _check_misplaced(self, key: str, content: object) -> None:
        """In TOML, whatever follows a table's heading belongs to that table."""
        tables: list[tuple[tuple[str, ...], object]] = [((key,), content)] if key in _TABLES else []
        if key in ("shared", "blocks", "inserts") and isinstance(content, dict):
            tables += [((key, name), table) for name, table in content.items()]
        for keys, table in tables:
            for stray in ("connections", "extends"):
                if isinstance(table, dict) and isinstance(table.get(stray), list | str):
                    raise error_at(self.place(*keys, stray), f"{stray} must stand above the first [table]")


class Reader:
    """Reads the files of one flowgraph, within the limits."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self.merged: list[Document] = []
        """Every file that `layers` has given so far."""
        self._read: dict[str, Document] = {}

    def document(self, name: Value, but: Path | None = None) -> Document:
        if isinstance(name.content, Document):
            return name.content
        with located(name.place):
            path = self.catalog.find_file(name.content, name.folder, but)
            if max(len(self.merged), len(self._read)) >= limits.FILES:
                raise FlowgraphError(f"the flowgraph reads more files than the limit of {limits.FILES}")
        if str(path) not in self._read:
            self._read[str(path)] = Document(path, is_predefined=self.catalog.is_predefined(path))
        return self._read[str(path)]

    def layers(
        self,
        name: Value,
        within: tuple[Path, ...],
        given: Mapping[str, Value],
        is_users: Callable[[str, Value, list[Document]], bool],
        above: Sequence[Document] = (),
    ) -> list[Document]:
        """The named file, after all that it extends. A file that is reached twice counts once.

        A variable may name a file to extend. Its value is that in `given`, or else in the outermost of the
        files `above` that declares it. `is_users` tells one that a user's file has for another purpose.
        """
        document = self.document(name, but=within[-1] if within else None)
        path, chain = document.path, (*above, document)
        with located(name.place):
            if name.content is not document and os.path.realpath(path) in map(os.path.realpath, within):
                raise FlowgraphError(
                    f"the files form a cycle: {' -> '.join(p.name for p in (*within, path))}"
                )
            if len(within) >= limits.NESTING:
                raise FlowgraphError(f"files are nested deeper than the limit of {limits.NESTING}")
        self.merged.append(document)

        def chosen(word: str) -> Value | None:
            declared = [(d, d.table("variables")[word]) for d in chain if word in d.table("variables")]
            mine = [value for layer, value in declared if not layer.is_predefined]
            theirs = [value for layer, value in declared if layer.is_predefined]
            if document.is_predefined and mine and theirs and is_users(word, mine[0], [document]):
                return chosen(f"predefined_{word}") or theirs[0]
            return given.get(word) or next((value for _, value in declared), None)

        found: dict[str, Document] = {}
        for base in document.texts("extends"):
            if condition := CONDITION.search(base.content):
                is_set = (value := chosen(condition[2])) is not None and str(value.content).lower() != "none"
                if is_set != (condition[1] == "if"):
                    continue
                base = Value(base.content[: condition.start()], base.folder, base.place)
            for word in re.findall(r"\$\{(\w+)\}", base.content):
                if value := chosen(word):
                    base = Value(
                        base.content.replace(f"${{{word}}}", str(value.content)), base.folder, value.place
                    )
            for layer in self.layers(base, (*within, path), given, is_users, chain):
                found.setdefault(os.path.realpath(layer.path), layer)
        return [*found.values(), document]


def as_list(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [content]
