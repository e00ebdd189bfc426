"""From names to things: block types and predefined flowgraph files."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, cast

from pydantic import BaseModel

from ..core.block import Block, type_name
from ..core.each_column import PREFIX, each_column, unwrapped
from ..core.errors import FlowgraphError, unknown

ENTRY_POINTS = "solitonflow.blocks"
"""The group under which other packages offer block types."""

_FILE_MODULE = "solitonflow_file_"


@dataclass(frozen=True)
class Catalog:
    """The built-in types of blocks and shared objects, and the folder of predefined flowgraphs."""

    types: Mapping[str, type[BaseModel]] = field(default_factory=dict)
    folder: Path | None = None
    settled_variables: Mapping[str, str] = field(default_factory=dict)
    settled_parts: Mapping[str, str] = field(default_factory=dict)
    """For each predefined file, the names that it shares with the user's files; see `ownership.py`."""

    @classmethod
    def of(cls, members: Iterable[object], folder: Path | None = None) -> "Catalog":
        classes = [m for m in members if isinstance(m, type) and issubclass(m, BaseModel)]
        return cls({type_name(member): member for member in classes}, folder)

    def find_type(self, text: str, folder: Path) -> type[BaseModel]:
        """A built-in type, an entry point, `module:Class`, or `file.py:Class` relative to `folder`."""
        if text.strip().startswith(PREFIX):
            return each_column(cast(type[Block], self.find_type(text.split(PREFIX)[-1], folder)))
        where, colon, name = text.strip().rpartition(":")
        if colon:
            found = _class_in(where, name, folder)
        elif name.lower() in self.types:
            found = self.types[name.lower()]
        elif name in (offered := entry_points()):
            found = _imported(f"the entry point {name!r}", offered[name].load)
        elif name.endswith(".py"):
            raise FlowgraphError(f"name the class too, like {name[:200]}:MyBlock")
        else:
            raise FlowgraphError(unknown("block type", name, [*self.types, *offered]))
        if not (isinstance(found, type) and issubclass(found, BaseModel)):
            raise FlowgraphError(f"{text[:200]} is not a subclass of solitonflow.runtime.Block")
        return found

    def name_of(self, cls: type[BaseModel]) -> str:
        """A name that `find_type` reads from any folder."""
        if unwrapped(cls) is not cls:
            return PREFIX + self.name_of(unwrapped(cls))
        if self.types.get(type_name(cls)) is cls:
            return type_name(cls)
        file = getattr(sys.modules.get(cls.__module__), "__file__", None)
        by_file = file and cls.__module__.startswith((_FILE_MODULE, "__main__"))
        return f"{os.path.abspath(file) if file and by_file else cls.__module__}:{cls.__qualname__}"

    def flowgraphs(self) -> dict[str, Path]:
        return {path.stem: path for path in sorted(self.folder.glob("*.toml"))} if self.folder else {}

    def parts(self) -> dict[str, Path]:
        """The predefined sub-graphs and bases."""
        return {path.stem: path for path in sorted(self.folder.glob("parts/*.toml"))} if self.folder else {}

    def is_predefined(self, path: Path) -> bool:
        return bool(self.folder and path.resolve().is_relative_to(self.folder.resolve()))

    def find_file(self, text: str, folder: Path, but: Path | None = None) -> Path:
        """A predefined name, or a path relative to `folder`, or else a predefined file. Never `but`."""
        name = text.strip().lower().removesuffix(".toml")
        predefined = self.flowgraphs().get(name) or self.parts().get(name.removeprefix("parts/"))
        if predefined and not text.lower().endswith(".toml") and "/" not in text:
            return predefined
        path = folder / os.path.expanduser(text)
        if text and os.path.exists(path) and not (but and predefined and os.path.samefile(path, but)):
            return path
        if predefined:
            return predefined
        if text.lower().endswith(".toml") or "/" in text:
            beside = [p.name for p in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
            close = get_close_matches(
                path.name[:80], beside + [f"{name}.toml" for name in self.parts()], n=1, cutoff=0.7
            )
            hint = f"; did you mean {close[0]!r}?" if close else ""
            raise FlowgraphError(f"there is no file {text[:300]!r}{hint}")
        if os.path.isfile(f"{path}.toml"):
            raise FlowgraphError(f"unknown flowgraph {text!r}; did you mean '{text}.toml'?")
        raise FlowgraphError(unknown("flowgraph", text, self.flowgraphs()))


def entry_points() -> dict[str, importlib.metadata.EntryPoint]:
    return {point.name: point for point in importlib.metadata.entry_points(group=ENTRY_POINTS)}


def _class_in(where: str, name: str, folder: Path) -> Any:
    found: Any
    if where.lower().endswith(".py"):
        path = folder / os.path.expanduser(where)
        if not os.path.isfile(path):
            raise FlowgraphError(f"there is no file {str(path)[:300]}")
        found = _imported(str(path), lambda: _import_file(path.resolve()))
    else:
        found = _imported(f"module {where[:200]!r}", lambda: importlib.import_module(where))
    for word in name.split("."):
        if not hasattr(found, word):
            members = getattr(found, "__dict__", {}).items()
            blocks = [
                k for k, v in members if isinstance(v, type) and issubclass(v, Block) and v is not Block
            ]
            raise FlowgraphError(f"{where}: {unknown('class', word, blocks)}")
        found = getattr(found, word)
    return found


def _imported(subject: str, load: Callable[[], Any]) -> Any:
    try:
        return load()
    except (Exception, SystemExit) as error:
        own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.name == "<module>"]
        at = f" ({own[-1].filename}:{own[-1].lineno})" if own and own[-1].filename[0] != "<" else ""
        raise FlowgraphError(f"cannot import {subject}{at}: {type(error).__name__}: {error}") from error


def _import_file(path: Path) -> ModuleType:
    import cloudpickle

    # The content is part of the name, so that a notebook which loads an edited file gets the new code.
    source = path.read_bytes()
    name = _FILE_MODULE + hashlib.sha256(os.fsencode(path) + source).hexdigest()[:16]
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path, loader=SourceFileLoader(name, str(path)))
        assert spec
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        # No other process could import the module by this name.
        cloudpickle.register_pickle_by_value(module)
    return sys.modules[name]
