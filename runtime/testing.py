"""Run one block on arrays, and prove that its output does not depend on chunking."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .core.block import Block, Context, Wiring, settle_columns, type_name, wiring
from .core.ports import ANY, Array, Chunk, PortType, Tag
from .executors.stepper import ENDED_EARLY, Stepper

__all__ = ["check_chunking", "output_tags", "run_block"]

Tags = Mapping[str, Sequence[Tag]]


def run_block(
    block: Block,
    *inputs: ArrayLike | None,
    rate_hz: float | None = None,
    seed: int = 0,
    frames: int | None = None,
    tags: Tags | None = None,
) -> Any:
    """Run `block` on whole inputs, and return an array, a tuple of them for several outputs, or None.

    None stands for an optional input that is not connected, and `tags` are given by input name.
    Afterwards the block can be asked for its `report()`, and `output_tags(block)` has its tags.

    >>> from solitonflow.blocks import Head
    >>> run_block(Head(items=2), np.arange(5))
    array([0, 1])
    """
    context = Context(type_name(type(block)), seed, frames)
    return _unwrap(_run(block, inputs, context, rate_hz, tags or {}, lambda: itertools.repeat(1 << 62)))


def check_chunking(
    block: Block,
    *inputs: ArrayLike | None,
    rate_hz: float | None = None,
    seed: int = 0,
    frames: int | None = None,
    tags: Tags | None = None,
    single_items: int = 20_000,
) -> Any:
    """Like `run_block`, but also assert that copies fed in awkward chunks give identical items and tags.

    One copy gets the first `single_items` of each input one at a time; others get random and empty chunks.

    >>> from solitonflow.blocks import Head
    >>> check_chunking(Head(items=2), np.arange(5))
    array([0, 1])
    """
    result = run_block(block, *inputs, rate_hz=rate_hz, seed=seed, frames=frames, tags=tags)
    expected = result if isinstance(result, tuple) else (result,)
    rng = np.random.default_rng(seed)
    longest = max((np.size(items) for items in inputs if items is not None), default=0)

    def random_sizes(most: int) -> Iterator[int]:
        while True:
            yield 0 if rng.random() < 0.25 else int(rng.integers(1, most + 2))

    chunkings: dict[str, Callable[[], Iterator[int]]] = {
        "one item at a time": lambda: itertools.chain(
            itertools.repeat(1, single_items), random_sizes(longest)
        ),
        "in short random chunks": lambda: random_sizes(max(6, longest // 100)),
        "in long random chunks": lambda: random_sizes(longest // 2),
    }
    for how, sizes in chunkings.items():
        copy = block.fresh()
        outputs = _run(copy, inputs, block.context, rate_hz, tags or {}, sizes)
        for port, whole, chunked in zip(block.output_ports, expected, outputs, strict=False):
            if difference := _difference(whole, chunked):
                raise AssertionError(f"fed {how}, {type(block).__name__}.{port} {difference}")
        if output_tags(copy) != output_tags(block):
            raise AssertionError(f"fed {how}, {type(block).__name__} gives other tags")
    return result


def output_tags(block: Block) -> dict[str, list[Tag]]:
    """The tags, by output, that `block` gave in its last run in this harness.

    >>> from solitonflow.blocks import Head
    >>> head = Head(items=2)
    >>> _ = run_block(head, np.arange(5), tags={"input": [Tag(1, "mark", "here")]})
    >>> output_tags(head)
    {'output': [Tag(offset=1, key='mark', value='here')]}
    """
    return dict(block.__dict__["_output_tags_"])


def _run(
    block: Block,
    inputs: Sequence[ArrayLike | None],
    context: Context,
    rate_hz: float | None,
    tags: Tags,
    sizes: Callable[[], Iterator[int]],
) -> list[Array]:
    arrays = _attach(block, inputs, context, rate_hz)
    block.check()
    stepper = Stepper(block)
    feeds = {port: _cut(items, tags.get(port, ()), sizes()) for port, items in arrays.items()}
    outputs: dict[str, list[Chunk]] = {port: [] for port in block.output_ports}
    try:
        stepper.start()
        while not stepper.finished:
            for port, feed in feeds.items():
                if (chunk := next(feed, None)) is None:
                    stepper.inboxes[port].closed = True
                else:
                    stepper.inboxes[port].put(chunk)
            while stepper.ready():
                for port, chunk in stepper.step():
                    outputs[port].append(chunk)
    finally:
        stepper.close()
    block.__dict__["_output_tags_"] = {
        p: [t for c in chunks for t in c.tags if t.key != ENDED_EARLY] for p, chunks in outputs.items()
    }
    return [
        np.concatenate([block.port_type(port).empty(), *(chunk.items for chunk in chunks)])
        for port, chunks in outputs.items()
    ]


def _attach(
    block: Block, inputs: Sequence[ArrayLike | None], context: Context, rate_hz: float | None
) -> dict[str, Array]:
    """Wire the block as a flowgraph would, and return its connected inputs as read-only arrays."""
    name = type(block).__name__
    if len(inputs) > len(block.input_ports):
        raise TypeError(f"{name} has {len(block.input_ports)} input(s), but was given {len(inputs)}")
    arrays, columns = {}, {}
    any_type = block.any_type()
    for (port, declared), given in itertools.zip_longest(block.input_ports.items(), inputs):
        if given is None:
            if not declared.optional:
                raise TypeError(f"{name} needs an array for its input {port!r}")
            continue
        if declared.type == ANY:
            item = np.asarray(given).dtype, np.shape(given)[1:]
            any_type = any_type or PortType("items", item, sampled=rate_hz is not None)
        kind = any_type if any_type and declared.type == ANY else declared.type
        columns[port] = (
            np.shape(given)[1] if declared.any_columns and np.ndim(given) > 1 + kind.dtype.ndim else 1
        )
        kind = kind.with_columns(columns[port])
        if isinstance(given, np.ndarray) and not kind.holds(given):
            raise TypeError(f"{name}.{port} takes {kind.chunk_in_words()}, not {given.ndim}-D {given.dtype}")
        arrays[port] = np.array(given, kind.dtype.base)
        arrays[port].flags.writeable = False
    ports = {**block.input_ports, **block.output_ports}
    types = {port: any_type if any_type and p.type == ANY else p.type for port, p in ports.items()}
    connected = frozenset({*arrays, *block.output_ports})
    vars(wiring(block)).update(vars(Wiring(context, types, connected=connected, input_rate_hz=rate_hz)))
    settle_columns(block, columns)
    return arrays


def _cut(items: Array, tags: Sequence[Tag], sizes: Iterator[int]) -> Iterator[Chunk]:
    start = 0
    for size in sizes:
        end = start + size
        last = end >= len(items)
        yield Chunk(
            items[start:end], tuple(t for t in tags if start <= t.offset and (last or t.offset < end))
        )
        if last:
            return
        start = end


def _difference(whole: Array, chunked: Array) -> str:
    if len(whole) != len(chunked):
        return f"gives {len(chunked)} items, not {len(whole)}"
    # Bytes are compared, so that NaN equals NaN; by field, so that padding does not count.
    for field in whole.dtype.names or [None]:
        left, right = (np.ascontiguousarray(x if field is None else x[field]) for x in (whole, chunked))
        if left.tobytes() != right.tobytes():
            byte = int(np.argmax(left.view(np.uint8).ravel() != right.view(np.uint8).ravel()))
            offset = byte // (left.nbytes // len(left))
            return f"differs from offset {offset}: {chunked[offset]}, not {whole[offset]}"
    return ""


def _unwrap(outputs: list[Array]) -> Any:
    return tuple(outputs) if len(outputs) > 1 else outputs[0] if outputs else None
