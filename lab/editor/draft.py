"""A flowgraph while it is edited: its text, its layout, what can be undone, and the file behind it."""

import codecs
import contextlib
import hashlib
import json
import re
import secrets
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from ...runtime.draft import replace_files
from ...runtime.files.text import decode, read_bytes, wide_encoding

_MOST_STEPS = 200


class Note(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    text: Annotated[str, Field(max_length=10_000)]
    level: str
    x: float
    y: float


class Layout(BaseModel):
    """What the page shows and no run depends on. It is kept in a file of its own."""

    model_config = ConfigDict(allow_inf_nan=False)
    version: int = 1
    positions: dict[str, tuple[float, float]] = {}
    notes: dict[str, Note] = {}
    probes: list[str] = []


class State(NamedTuple):
    text: str
    layout: Layout


class _Kept(BaseModel):
    text: str
    layout: Layout
    stamp: str


class Conflict(ValueError):
    """Saving would overwrite what the user has not seen."""


class Draft:
    """Unsaved work is kept in a hidden file beside `path`, until it is saved or given up."""

    def __init__(self, path: Path, blank: str, is_file: bool) -> None:
        """`blank` is the text while there is no file. If not `is_file`, the path is only a suggestion."""
        self.path, self.is_file, self._blank = path, is_file, blank
        self.unkept = ""
        """Why unsaved work cannot be kept on the disk, if it cannot."""
        self._undone: list[State] = []
        self._done: list[State] = []
        self._read()
        with contextlib.suppress(OSError, ValueError):
            kept = json.loads(self.kept_path.read_bytes())
            text = kept.pop("text")  # it may hold the bytes of a legacy code page, which pydantic refuses
            known = _Kept(text="", **kept)
            self._become(State(str(text), known.layout))
            self._stamp = known.stamp

    @property
    def kept_path(self) -> Path:
        return self.path.with_name(f".{self.path.name}.{'draft' if self.is_file else 'new'}")

    @property
    def is_dirty(self) -> bool:
        return self.state != self._saved

    @property
    def is_saved(self) -> bool:
        """Whether a command that names the flowgraph would run this text."""
        return self.state.text == self._saved.text and (self.path.exists() or not self.is_file)

    @property
    def can_undo(self) -> tuple[bool, bool]:
        """And whether it can redo."""
        return bool(self._done), bool(self._undone)

    def change(self, state: State) -> None:
        if state != self.state:
            self._done, self._undone = [*self._done[-_MOST_STEPS:], self.state], []
            self._become(state)
            self._keep()

    def step(self, back: bool) -> None:
        source, target = (self._done, self._undone) if back else (self._undone, self._done)
        if source:
            target.append(self.state)
            self._become(source.pop())
            self._keep()

    def follow_disk(self) -> bool:
        """Take up a change on the disk, unless there is unsaved work. True if such work is in its way."""
        if _stamp(self._on_disk()) == self._stamp:
            return False
        if self.is_dirty or not self.path.exists():
            return True
        self.revert()
        return False

    def revert(self) -> None:
        """Back to the file as it now is. This can be undone."""
        self._done.append(self.state)
        self._read()
        self._keep()

    def save(self, path: Path, overwrite: bool) -> None:
        is_same = self.is_file and path == self.path
        old_text, old_layout = self._on_disk()
        if (
            not overwrite
            and path.exists()
            and not (is_same and _stamp((old_text, old_layout)) == self._stamp)
        ):
            raise Conflict(f"{path.name} {'has changed on the disk' if is_same else 'is there already'}")
        text, layout = self.state
        contents = {}
        with contextlib.suppress(ValueError):
            if old_text is not None and decode(old_text, path) == text:
                contents[path] = old_text
        contents.setdefault(path, _encoded(text, old_text or b""))
        if is_same and contents[path] == old_text:
            del contents[path]
        if (layout != Layout() or layout_path(path).exists()) and not (
            is_same and layout == _layout(old_layout)
        ):
            contents[layout_path(path)] = layout.model_dump_json(indent=1).encode()
        replace_files(contents)
        self.kept_path.unlink(missing_ok=True)
        self.path, self.is_file = path, True
        self._read()
        self._keep()

    def _on_disk(self) -> tuple[bytes | None, bytes | None]:
        text, layout = (
            read_bytes(p) if self.is_file and p.exists() else None
            for p in (self.path, layout_path(self.path))
        )
        return text, layout

    def _read(self) -> None:
        text, layout = on_disk = self._on_disk()
        self._saved = State(self._blank if text is None else decode(text, self.path), _layout(layout))
        self._stamp = _stamp(on_disk)
        self._become(self._saved)

    def _become(self, state: State) -> None:
        self.state, self.revision = state, secrets.token_hex(6)

    def _keep(self) -> None:
        kept = {"text": self.state.text, "layout": self.state.layout.model_dump(), "stamp": self._stamp}
        try:
            if self.kept_path.is_symlink() or not self.is_dirty:
                self.kept_path.unlink(missing_ok=True)
            if self.is_dirty:
                replace_files({self.kept_path: json.dumps(kept).encode()})
            self.unkept = ""
        except OSError as error:
            self.unkept = f"Unsaved work would not outlast the editor: {error}"


def layout_path(path: Path) -> Path:
    return path.with_suffix(".layout.json")


def _layout(content: bytes | None) -> Layout:
    """A damaged one costs only the positions."""
    with contextlib.suppress(ValueError):
        return Layout.model_validate_json(content or b"{}")
    return Layout()


def _stamp(contents: tuple[bytes | None, ...]) -> str:
    return hashlib.sha256(repr(contents).encode()).hexdigest()


def _encoded(text: str, like: bytes) -> bytes:
    """With the encoding and the line ends that the file had."""
    encoding = wide_encoding(like) or ("utf-8-sig" if like.startswith(codecs.BOM_UTF8) else "utf-8")
    if re.search(rb"\r\0*\n", like):
        text = text.replace("\n", "\r\n")
    return text.encode(encoding, "surrogateescape")
