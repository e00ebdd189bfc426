"""Flowgraph files: their sections, and the chain of files that one extends."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import FlowgraphError, error_at, located, unknown
from .catalog import Catalog
from .text import TomlFile

VERSION = 1

_TABLES = ("variables", "shared", "blocks", "inserts", "inputs", "outputs", "replaces")
_LISTS = ("extends", "remove", "connections")


@dataclass(frozen=True)
class Value:
    """A value as it was written, and where."""

    content: Any
    folder: Path
    """What a path in it is relative to."""
    place: str


class Document(TomlFile):
    """One flowgraph file, with sections of the right shapes."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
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
        self._catalog = catalog
        self._count = 0
        self.documents: list[Document] = []
        """Every file read so far."""

    def layers(self, name: Value, within: tuple[Path, ...], chosen: Mapping[str, Value]) -> list[Document]:
        """The named file, after all that it extends. A file that is reached twice counts once.

        `chosen` has the variables that are already decided, and which may name a file to extend.
        """
        with located(name.place):
            path = self._catalog.find_file(name.content, name.folder, but=within[-1] if within else None)
            if any(os.path.realpath(path) == os.path.realpath(outer) for outer in within):
                raise FlowgraphError(
                    f"the files form a cycle: {' -> '.join(p.name for p in (*within, path))}"
                )
            if len(within) >= limits.NESTING:
                raise FlowgraphError(f"files are nested deeper than the limit of {limits.NESTING}")
            self._count += 1
            if self._count > limits.FILES:
                raise FlowgraphError(f"the flowgraph reads more files than the limit of {limits.FILES}")
        document = Document(path)
        self.documents.append(document)
        found: dict[str, Document] = {}
        chosen = {**document.table("variables"), **chosen}
        for base in document.texts("extends"):
            for word in re.findall(r"\$\{(\w+)\}", base.content):
                if word in chosen:
                    text = base.content.replace(f"${{{word}}}", str(chosen[word].content))
                    base = Value(text, base.folder, chosen[word].place)
            for layer in self.layers(base, (*within, path), chosen):
                found.setdefault(os.path.realpath(layer.path), layer)
        return [*found.values(), document]


def as_list(content: Any) -> list[Any]:
    return content if isinstance(content, list) else [content]
