"""All that a flowgraph's numbers depend on, so that a sweep resumes only the work that is its own."""

import functools
import hashlib
import inspect
import json
import os
import sys
from collections.abc import Collection, Iterable
from pathlib import Path
from types import CodeType
from typing import Any

from pydantic import BaseModel

from ...runtime import Block, Flowgraph
from ...runtime.core.block import type_name
from ...runtime.core.each_column import unwrapped
from ..catalog import CATALOG


def is_built_in(cls: type) -> bool:
    return CATALOG.types.get(type_name(cls)) is cls


def describe(graph: Flowgraph) -> dict[str, Any]:
    """Types, wiring and the parameters that are not defaults. Files count by content, wherever they lie."""
    found: dict[str, Any] = {}
    # A sub-graph's object is also listed under its short name.
    objects = {
        name: each
        for name, each in graph.shared.items()
        if each is not graph.shared.get(name.rpartition(".")[2]) or "." not in name
    }
    for name, model in (objects | graph.blocks).items():
        cls = type(model)
        found[f"the type of {name}"] = type_name(cls)
        if not is_built_in(cls):
            found[f"the code of {name}"] = _code_digest(unwrapped(cls))
        # A shared object can only read the files that it names, such as a link's code.
        named = [value for key in cls.model_fields if isinstance(value := getattr(model, key), Path)]
        paths = [Path(path) for path in model.files_read()] if isinstance(model, Block) else named
        if files := [path for path in paths if path.is_file()]:
            found[f"the input of {name}"] = " ".join(_file_digest(f, f.stat().st_mtime_ns) for f in files)
        for key, info in cls.model_fields.items():
            value = getattr(model, key)
            shared = [other for other, instance in graph.shared.items() if instance is value]
            plain = shared[0] if shared else _as_json(value, files)
            if shared != [key] and (info.is_required() or plain != _as_json(info.default, ())):
                found[f"{name}.{key}"] = "none" if plain is None else plain
    return found | {f"the source of {c.target}": str(c.source) for c in graph.connections}


def _as_json(value: Any, files: Collection[Path]) -> Any:
    def plain(item: Any) -> Any:
        if isinstance(item, Path):
            return "a file" if item in files else item.name
        if isinstance(item, BaseModel):
            return item.model_dump(exclude_defaults=True)
        if isinstance(item, set | frozenset):
            return sorted(map(str, item))
        if hasattr(item, "tolist"):
            return item.tolist()
        return _digest(_bytecode(item.__code__)) if inspect.isfunction(item) else str(item)

    return json.loads(json.dumps(value, default=plain), parse_constant=str)


@functools.lru_cache(maxsize=256)
def _code_digest(cls: type) -> str:
    """Of the class's whole file; but of its own methods if it stands in a script or a notebook."""
    file = getattr(sys.modules.get(cls.__module__), "__file__", None)
    if file and cls.__module__ != "__main__" and os.path.isfile(file):
        return _digest(Path(file).read_bytes().splitlines())
    methods = [member for member in vars(cls).values() if inspect.isfunction(member)]
    defaults = [f"{key}={info.default!r}" for key, info in getattr(cls, "model_fields", {}).items()]
    return _digest([*map(str.encode, defaults), *(b for m in methods for b in _bytecode(m.__code__))])


def _bytecode(code: CodeType) -> Iterable[bytes]:
    yield code.co_code + repr(code.co_names).encode()
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _bytecode(constant)
        else:
            yield repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant).encode()


@functools.lru_cache(maxsize=256)
def _file_digest(path: Path, modified_ns: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:12]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\n".join(parts)).hexdigest()[:12]
