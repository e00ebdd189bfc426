"""The flowgraph at each point: loaded, checked, described for a later comparison, and packed for workers."""

import functools
import hashlib
import inspect
import json
import os
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence
from pathlib import Path
from types import CodeType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from ...runtime import Block, Flowgraph
from ...runtime.core.block import type_name
from ..catalog import CATALOG, load
from .values import canonical, label

Cell = Mapping[str, Any]


class Graphs:
    def __init__(
        self,
        source: str | os.PathLike[str],
        settings: Mapping[str, object],
        swaps: Mapping[str, str | type[Block]],
        cells: Sequence[Cell],
    ) -> None:
        """Check every cell, or raise ValueError."""
        if both := settings.keys() & cells[0].keys():
            raise ValueError(f"{both.pop()} is both set and swept")
        self._source, self._settings, self._swaps = source, settings, swaps
        self._warned: set[str] = set()
        # Packed now, so that an edit to a file does not reach a sweep that is under way.
        self._packed: dict[str, bytes] = {}
        self.descriptions: list[dict[str, Any]] = []
        """All that the first cell's numbers depend on, and how each other cell differs from that."""
        seen = set()
        for cell in cells:
            graph = self._checked(cell)
            if not self.descriptions:
                self.first, self._first_cell = graph, cell
            self._packed[repr(cell)] = _pack(graph)
            found, base = describe(graph), self.descriptions[0] if self.descriptions else {}
            self.descriptions.append({k: found.get(k) for k in base | found if found.get(k) != base.get(k)})
            identity = repr(([*map(canonical, cell.values())], self.descriptions[-1] if base else {}))
            if identity in seen:
                raise ValueError(f"the point {label(cell)} is given twice")
            seen.add(identity)
        if len(cells) > 1 and not any(self.descriptions[1:]):
            warnings.warn(f"no block depends on {' or '.join(cells[0])}", stacklevel=4)

    def packed(self, cell: Cell) -> bytes:
        if repr(cell) not in self._packed:
            if describe(self._load(self._first_cell)) != self.descriptions[0]:
                raise ValueError("the flowgraph, or a file that it uses, was changed during the search")
            self._packed[repr(cell)] = _pack(self._checked(cell))
        return self._packed[repr(cell)]

    def compile(self) -> None:
        """Fill the cache of kernels once, rather than in every worker."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            self.first._prepare(1, 0)

    def _load(self, cell: Cell) -> Flowgraph:
        return load(self._source, {**self._settings, **cell}, self._swaps)

    def _checked(self, cell: Cell) -> Flowgraph:
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                graph = self._load(cell)
                graph.check()
        except ValueError as error:
            message = str(error)
            # The loader takes every value to have come from --set.
            if any(message.startswith(f"--set {name}=") for name in cell):
                raise ValueError(message.removeprefix("--set ")) from None
            raise ValueError(f"{message} (at {label(cell)})") from None
        for warning in caught:
            if str(warning.message) not in self._warned:
                self._warned.add(str(warning.message))
                warnings.warn(f"{label(cell)}: {warning.message}", warning.category, stacklevel=5)
        for name, block in graph.blocks.items():
            for path in block.files_written():
                if not Path(path).is_char_device():
                    raise ValueError(
                        f"block {name!r} writes {path}, which every batch of a sweep would overwrite; "
                        f"remove the block, or let it write to {os.devnull}"
                    )
        return graph


def describe(graph: Flowgraph) -> dict[str, Any]:
    """Types, wiring and the parameters that are not defaults. Files count by content, wherever they lie."""
    found: dict[str, Any] = {}
    for name, model in (graph.shared | graph.blocks).items():
        cls = type(model)
        found[f"the type of {name}"] = type_name(cls)
        if CATALOG.types.get(type_name(cls)) is not cls:
            found[f"the code of {name}"] = _code_digest(cls)
        paths = [Path(path) for path in model.files_read()] if isinstance(model, Block) else []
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


def _pack(graph: Flowgraph) -> bytes:
    bare = Flowgraph()
    bare.blocks, bare.connections = graph.blocks, graph.connections
    try:
        return bytes(cloudpickle.dumps(bare))
    except Exception as error:
        raise ValueError(
            f"the flowgraph cannot be sent to a worker ({error}); open files and the like in start()"
        ) from error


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
