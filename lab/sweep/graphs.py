"""The flowgraph at each point: loaded, checked, described for a later comparison, and packed for workers."""

import os
import pickle
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle
from pydantic import ValidationError

from ...runtime import Block, Flowgraph
from ...runtime.core.errors import unknown
from ...runtime.core.notices import Notices, collected
from ...runtime.executors.summary import settings as settings_in_force
from ..catalog import load
from . import migration, transmitter
from .batch import FORMAT
from .description import describe
from .notices import Announcer
from .values import Cell, canonical, label


class _RefusedDesign(ValueError):
    """Each value is allowed, but no link can be built or run with all of them."""


@dataclass
class _Prepared:
    packed: bytes
    """Packed at once, so that an edit to a file does not reach a sweep that is under way."""
    settings: dict[str, Any]
    notices: Notices
    transmitter: int | None
    """Equal for equal settings of the transmitter; None if the graph has none."""


class Graphs:
    def __init__(
        self,
        source: str | os.PathLike[str],
        settings: Mapping[str, object],
        swaps: Mapping[str, str | type[Block]],
        cells: Sequence[Cell],
        fixed_transmitter: bool = False,
        began_as: int = FORMAT,
    ) -> None:
        """Check every cell. Raises ValueError for a bad value, or if the design of every cell is refused.

        `began_as` is the format in which the folder was begun.
        """
        if (both := settings.keys() & cells[0].keys()) and not fixed_transmitter:
            raise ValueError(f"{both.pop()} is both set and swept")
        self._source, self._settings, self._swaps, self._first_cell = source, settings, swaps, cells[0]
        self._prepared: dict[str, _Prepared] = {}
        self._refusals: dict[str, str] = {}
        self._signatures: dict[int | None, transmitter.Signature | None] = {}
        self._held_at: dict[str, Any] = {}
        self._reference: Flowgraph | None = None
        self.announcer = Announcer()
        self.warnings: list[str] = []
        """Those that concern every point."""
        if began_as < 3:
            self._swaps = {**swaps, **migration.former_blocks(self._quietly(cells[0]))}
        self.former_defaults = (
            migration.former_defaults(self._quietly(cells[0]), began_as) if began_as < 3 else {}
        )
        chosen = {name.rpartition(".")[2] for name in (*settings, *cells[0])}
        former = {k: v for k, v in self.former_defaults.items() if k.rpartition(".")[2] not in chosen}
        self._settings = {**former, **settings}
        if fixed_transmitter:
            self._reference = self._designed_for()
        self.descriptions: list[dict[str, Any]] = []
        """All that the first cell's numbers depend on, and how each other cell differs from that."""
        seen = set()
        for cell in cells:
            if not (graph := self._prepare(cell)):
                continue
            if not self.descriptions:
                self.first, self._first_cell = graph, cell
            found, base = describe(graph), self.descriptions[0] if self.descriptions else {}
            self.descriptions.append({k: found.get(k) for k in base | found if found.get(k) != base.get(k)})
            identity = repr(([*map(canonical, cell.values())], self.descriptions[-1] if base else {}))
            if identity in seen:
                raise ValueError(f"the point {label(cell)} is given twice")
            seen.add(identity)
        if not self.descriptions:
            raise ValueError(f"{self._refusals[repr(cells[0])]} (at {label(cells[0])})")
        cells = [cell for cell in cells if repr(cell) in self._prepared]
        if len(cells) > 1 and not any(self.descriptions[1:]):
            self.warnings.append(f"no block depends on {' or '.join(cells[0])}")
            warnings.warn(self.warnings[-1], stacklevel=4)
        self.transmitter_design = None
        if self._at(cells[0]).transmitter is not None:
            self.transmitter_design = transmitter.statement(cells, self._same_transmitter, self._held_at)

    def packed(self, cell: Cell) -> bytes:
        return self._at(cell).packed

    def refusal(self, cell: Cell) -> str | None:
        """Why the design at this point cannot be run, if it cannot."""
        if repr(cell) not in self._prepared and repr(cell) not in self._refusals:
            if describe(self._quietly(self._first_cell)) != self.descriptions[0]:
                raise ValueError("the flowgraph, or a file that it uses, was changed during the search")
            self._prepare(cell)
        return self._refusals.get(repr(cell))

    def notes(self, cell: Cell) -> dict[str, Any]:
        """What the results say of a point beside its figures."""
        if self.refusal(cell):
            return {"transmitter_design": self.transmitter_design, "warnings": self.warnings, "settings": {}}
        point = self._at(cell)
        warned = [*self.warnings, *point.notices]
        return {"transmitter_design": self.transmitter_design, "warnings": warned, "settings": point.settings}

    def check_meter(self, name: str | None) -> None:
        if name is not None and name not in self.first.blocks:
            feeding = {connection.source.block for connection in self.first.connections}
            raise ValueError(
                unknown("meter", name, [each for each in self.first.blocks if each not in feeding])
            )

    def compile(self) -> None:
        """Fill the cache of kernels once, rather than in every worker."""
        with collected(self._at(self._first_cell).notices) as notices:
            self.first._prepare(1, 0)
        self.announcer.tell(self._first_cell, notices)

    def _at(self, cell: Cell) -> _Prepared:
        if refusal := self.refusal(cell):
            raise ValueError(f"{refusal} (at {label(cell)})")
        return self._prepared[repr(cell)]

    def _designed_for(self) -> Flowgraph:
        """The flowgraph with nothing swept; or at the first point, if a swept variable has no default."""
        try:
            return self._quietly({})
        except ValueError:
            return self._quietly(self._first_cell)

    def _quietly(self, cell: Cell) -> Flowgraph:
        with collected({}):
            return self._checked(cell, only_load=True)

    def _checked(self, cell: Cell, only_load: bool = False) -> Flowgraph:
        graph = None
        try:
            graph = load(self._source, {**self._settings, **cell}, self._swaps)
            if self._reference:
                self._held_at |= transmitter.hold(graph, self._reference)
            if not only_load:
                graph.check()
        except ValueError as error:
            message = str(error)
            if not only_load and (graph or _is_a_clash(error)):
                raise _RefusedDesign(re.sub(r"^--set .*?: ", "", message)) from None
            # The loader takes every value to have come from --set.
            if any(message.startswith(f"--set {name}=") for name in cell):
                raise ValueError(message.removeprefix("--set ")) from None
            raise ValueError(f"{message} (at {label(cell)})") from None
        return graph

    def _prepare(self, cell: Cell) -> Flowgraph | None:
        """None if its design is refused."""
        notices: Notices = {}
        try:
            with collected(notices):
                graph = self._checked(cell)
        except _RefusedDesign as refusal:
            self._refusals[repr(cell)] = str(refusal)
            return None
        finally:
            self.announcer.tell(cell, notices)
        for name, block in graph.blocks.items():
            for path in block.files_written():
                if not Path(path).is_char_device():
                    raise ValueError(
                        f"block {name!r} writes {path}, which every batch of a sweep would overwrite; "
                        f"remove the block, or let it write to {os.devnull}"
                    )
        part = transmitter.transmitter_of(graph)
        sender = hash(repr(describe(part))) if part else None
        self._prepared[repr(cell)] = _Prepared(_pack(graph), settings_in_force(graph.blocks), notices, sender)
        return graph

    def _same_transmitter(self, first: Cell, second: Cell) -> bool:
        """A link's distance may change and leave its format as it was, so what is sent has the last word."""
        points = [self._at(cell) for cell in (first, second)]
        if points[0].transmitter == points[1].transmitter:
            return True
        for point in points:
            if point.transmitter not in self._signatures:
                part = transmitter.transmitter_of(pickle.loads(point.packed))
                self._signatures[point.transmitter] = transmitter.signature(part) if part else None
        one, other = (self._signatures[point.transmitter] for point in points)
        if one is None or other is None:
            return False
        # Another launch power is another field, but need not be another design.
        only_power = all(transmitter.is_power(name) for name in first if first[name] != second[name])
        return one.frame == other.frame if only_power else one == other


def _is_a_clash(error: BaseException | None) -> bool:
    """Whether a block or a link refused its settings as a whole, and no single value."""
    while error and not isinstance(error, ValidationError):
        error = error.__context__
    return isinstance(error, ValidationError) and not error.errors()[0]["loc"]


def _pack(graph: Flowgraph) -> bytes:
    bare = Flowgraph()
    bare.blocks, bare.connections = dict(graph.blocks), graph.connections
    try:
        return bytes(cloudpickle.dumps(bare))
    except Exception as error:
        raise ValueError(
            f"the flowgraph cannot be sent to a worker ({error}); open files and the like in start()"
        ) from error
