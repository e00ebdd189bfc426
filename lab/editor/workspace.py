"""The flowgraphs that the editor may open, and the folders in which it may write."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from ..catalog import CATALOG
from .draft import Draft, layout_path

NEW = "(new)"
_MOST_FILES, _DEPTH = 300, 2


class Workspace:
    """A flowgraph's key is its predefined name, `NEW`, or the path of its file from the editor's folder."""

    def __init__(self, folder: Path, graph: str) -> None:
        self.folder = self._beside = folder.resolve()
        self._drafts: dict[str, Draft] = {}
        path = folder / os.path.expanduser(graph)
        if not (graph.lower().endswith(".toml") and path.parent.is_dir() and not path.exists()):
            path = CATALOG.find_file(graph, folder)
        if CATALOG.is_predefined(path):
            self.first = path.stem if path.stem in CATALOG.flowgraphs() else f"parts/{path.stem}"
        else:
            self._beside, self.first = path.resolve().parent, self.key_of(path.resolve())
        self.draft(self.first)

    def key_of(self, path: Path) -> str:
        key = path.relative_to(self.folder).as_posix() if path.is_relative_to(self.folder) else str(path)
        return key if key.lower().endswith(".toml") else f"./{key}"

    def draft(self, key: str) -> Draft:
        if key not in self._drafts:
            self._drafts[key] = self._open(key)
        return self._drafts[key]

    def save(self, key: str, name: str | None, overwrite: bool) -> str:
        """Under a new name, it stays in its folder, so that the paths in it still hold. Gives its key."""
        draft = self.draft(key)
        if name is not None and not re.fullmatch(r"\w[\w .+-]{0,100}", name):
            raise ValueError("a file's name has letters, digits, spaces and . + - _, and no folder")
        path = draft.path if name is None else draft.path.with_name(f"{name.removesuffix('.toml')}.toml")
        for each in (path, layout_path(path)):
            self.writable(each)
        draft.save(path, overwrite)
        self._drafts[self.key_of(path)] = self._drafts.pop(key)
        return self.key_of(path)

    def writable(self, path: Path) -> Path:
        real = (self.folder / path).resolve()
        if CATALOG.is_predefined(real) or not (
            real.is_relative_to(self.folder) or real.parent == self._beside
        ):
            raise ValueError(
                f"the editor works only under {self.folder}, or beside the file that it was given"
            )
        return real

    def listing(self) -> list[dict[str, object]]:
        """The user's files, and then the predefined flowgraphs."""
        own = [self.key_of(path) for path in self.files("*.toml") if path.name != "pyproject.toml"]
        return [
            {"key": key, "is_predefined": key not in own, "is_dirty": self._is_dirty(key)}
            for key in dict.fromkeys([*own, *CATALOG.flowgraphs()])
        ]

    def files(self, pattern: str) -> Iterator[Path]:
        folders = [(self.folder, depth) for depth in range(_DEPTH)] + [(self._beside, 0)]
        found = (
            path for folder, depth in folders for path in sorted(folder.glob("[!.]*/" * depth + pattern))
        )
        usable = (p for p in dict.fromkeys(found) if not CATALOG.is_predefined(p) and not p.is_symlink())
        return (path for path, _ in zip(usable, range(_MOST_FILES), strict=False))

    def _is_dirty(self, key: str) -> bool:
        try:
            return self.draft(key).is_dirty
        except ValueError:
            return False

    def _open(self, key: str) -> Draft:
        if key == NEW:
            return Draft(self.folder / "untitled.toml", "version = 1\n", is_file=False)
        if key in CATALOG.flowgraphs() or key.removeprefix("parts/") in CATALOG.parts():
            text = f'version = 1\nextends = "{key}"\n'
            return Draft(self.folder / f"my-{Path(key).name}.toml", text, is_file=False)
        if not (key.lower().endswith(".toml") or key == self.first):
            raise ValueError(f"there is no flowgraph {key[:200]!r}")
        return Draft(self.writable(Path(key)), "version = 1\n", is_file=True)
