"""Runs a block that knows one column on each column of a stream."""

import functools
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from .block import Block, Outputs, wiring
from .errors import BlockError, FlowgraphError
from .ports import ANY, Array, PortType

SomeBlock = TypeVar("SomeBlock", bound=Block | type[Block])

PREFIX = "each_column:"
"""Before a type's name in a file."""


def each_column(block: SomeBlock) -> SomeBlock:
    """A block, or a class, that runs a copy of this one on each column of its streams.

    Each copy has its own state and random numbers. An input with one column goes to them all.

    >>> from solitonflow.blocks import FIELD
    >>> from solitonflow.runtime import Input, Output, testing
    >>> class Sum(Block):
    ...     input = Input(FIELD)
    ...     output = Output(FIELD)
    ...     def start(self):
    ...         self._sum = 0
    ...     def work(self, field):
    ...         sums = self._sum + np.cumsum(field)
    ...         self._sum += field.sum()
    ...         return sums
    >>> testing.run_block(each_column(Sum()), [[1, 10], [2, 20]], rate_hz=1.0).real.tolist()
    [[1.0, 10.0], [3.0, 30.0]]
    """
    cls = type(block) if isinstance(block, Block) else block
    if not (isinstance(cls, type) and issubclass(cls, Block) and cls.input_ports):
        raise FlowgraphError(f"each_column takes a block with an input, not {block!r:.200}")
    wide = cls if issubclass(cls, _EachColumn) else _widened(cls)
    return cast(SomeBlock, _made(wide, block) if isinstance(block, Block) else wide)


def unwrapped(cls: type) -> type:
    """The class that `each_column` was given, or else this one."""
    return cls._narrow if issubclass(cls, _EachColumn) else cls


@functools.cache
def _widened(cls: type[Block]) -> type[Block]:
    ports = {
        name: replace(port, any_columns=True) for name, port in (cls.input_ports | cls.output_ports).items()
    }
    members = {"__module__": __name__, "__doc__": cls.__doc__, **ports}
    wide = cast(type[_EachColumn], type(f"{cls.__name__}OnEachColumn", (_EachColumn, cls), members))
    wide._narrow = cls
    return wide


def _made(cls: type[Block], like: Block) -> Block:
    return cls.model_construct(
        set(like.model_fields_set), **{key: getattr(like, key) for key in cls.model_fields}
    )


class _EachColumn(Block):
    _narrow: ClassVar[type[Block]]

    def check(self) -> None:
        copies = self._new_copies()
        if len(copies) > 1 and self.files_written():
            raise ValueError("its copies for each column would all write the same file")
        if not {self.columns_at(port) for port in self.input_ports} <= {1, len(copies)}:
            raise ValueError("its inputs have different numbers of columns")
        copies[0].check()

    def output_columns(self, port: str) -> int:
        return Block.output_columns(self, port)

    def prepare(self) -> None:
        self._new_copies()[0].prepare()

    def start(self) -> None:
        self._stages_ = self._new_copies()  # by this name, a tuned parameter reaches them
        self._held = [
            {port: [copy.port_type(port).empty()] for port in self.output_ports} for copy in self._stages_
        ]
        for copy in self._copies():
            copy.start()

    def frame_lengths(self) -> tuple[int, ...] | None:
        first, *others = (copy.frame_lengths() for copy in self._copies())
        if any(lengths != first for lengths in others):
            raise BlockError("its copies for each column ask for frames of different lengths")
        return first

    def waiting_for(self) -> Collection[str] | None:
        named = [copy.waiting_for() for copy in self._copies()]
        return {port for ports in named for port in ports or ()} if all(named) else None

    def work(self, *chunks: Any, **unused: Any) -> Outputs:
        return self._gathered("work", chunks)

    def partial_frame(self, *rests: Any, **unused: Any) -> Outputs:
        return self._gathered("partial_frame", rests)

    def flush(self) -> Outputs:
        results = self._gathered("flush", ())
        if any(len(part) for held in self._held for parts in held.values() for part in parts):
            raise BlockError("its copies for each column gave different numbers of items")
        return results

    def close(self) -> None:
        for copy in self._copies():
            copy.close()

    def report(self) -> Mapping[str, object]:
        reports = [copy.report() for copy in self._copies()]
        return reports[0] if len(reports) == 1 else {"by_column": reports} if any(reports) else {}

    def preview(self) -> Mapping[str, Array]:
        return self._copies()[0].preview()

    def restart_counts(self) -> None:
        for copy in self._copies():
            copy.restart_counts()

    def _new_copies(self) -> list[Block]:
        own, ports = wiring(self), self.input_ports | self.output_ports
        types = {name: self._narrow_type(name) for name, port in ports.items() if port.type == ANY}
        copies = [_made(self._narrow, self) for _ in range(self.output_columns(""))]
        for column, copy in enumerate(copies):
            context = replace(own.context, name=own.context.name + f"[{column}]" * bool(column))
            # The first copy's tags stand for the row.
            tags = own.added_tags if column == 0 else []
            vars(wiring(copy)).update(
                vars(replace(own, context=context, types=types, columns={}, added_tags=tags))
            )
        return copies

    def _narrow_type(self, port: str) -> PortType:
        kind = self.port_type(port)
        shape = kind.dtype.shape[self.columns_at(port) > 1 :]
        return PortType(kind.name, (kind.dtype.base, shape), kind.sampled)

    def _copies(self) -> list[Block]:
        """The running copies, told what the runtime has told this block."""
        own, copies = wiring(self), cast(list[Block], vars(self).get("_stages_", []))
        for each in map(wiring, copies):
            each.ended_early, each.interrupted, each.tuned_at = own.ended_early, own.interrupted, own.tuned_at
        return copies

    def _gathered(self, hook: str, chunks: tuple[Array, ...]) -> Outputs:
        """Call each copy, and give the rows that all have completed."""
        for column, (copy, held) in enumerate(zip(self._copies(), self._held, strict=True)):
            given = [
                _read_only(chunk[:, column]) if self.columns_at(port) > 1 else chunk
                for port, chunk in zip(self.input_ports, chunks, strict=False)
            ]
            result = getattr(copy, hook)(*given)
            wiring(self).ending |= wiring(copy).ending
            if column:
                wiring(copy).added_tags.clear()
            results = result if isinstance(result, tuple) else (result,)
            if result is not None and len(results) != len(held):
                raise BlockError(f"gave {len(results)} result(s) for its {len(held)} output(s)")
            for port, items in zip(held, results, strict=False):
                if items is not None and not (kind := copy.port_type(port)).holds(items):
                    raise BlockError(f"each copy must give {kind.chunk_in_words()} on {port!r}")
                held[port] += [] if items is None else [items]
        return tuple(map(self._rows, self.output_ports)) or None

    def _rows(self, port: str) -> Array:
        columns = [np.concatenate(held[port]) for held in self._held]
        count = min(map(len, columns))
        for held, items in zip(self._held, columns, strict=True):
            held[port] = [items[count:]]
        return np.stack([items[:count] for items in columns], axis=1) if len(columns) > 1 else columns[0]


def _read_only(column: Array) -> Array:
    items = np.ascontiguousarray(column)
    items.flags.writeable = False
    return items
