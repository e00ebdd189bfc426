"""Whether a sweep designs its transmitter anew at each point, and how to keep it from doing so."""

import contextlib
import zlib
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple, get_args

from ... import blocks
from ...blocks.channel.split_step import SplitStep
from ...dsp.parts import FiberDesign
from ...runtime import Block, Flowgraph, RunError
from ...runtime.core.checks import Connection, Endpoint
from ...runtime.core.notices import collected
from .description import is_built_in
from .values import Cell, canonical

CHANNEL_SETTINGS = (*FiberDesign.model_fields, "snr_db", "osnr_db")
"""The settings of a link that describe what lies between transmitter and receiver."""

_CHANNEL_NAMES = ("fiber", "channel")


class Signature(NamedTuple):
    """Checksums of the first frame that a transmitter sends."""

    field: int
    frame: int
    """Of what is modulated, and of the field's length."""


def is_power(name: str) -> bool:
    return name.rpartition(".")[2] == "launch_power_dbm"


def hold(graph: Flowgraph, reference: Flowgraph) -> dict[str, Any]:
    """Give both ends of `graph` the design for the channel of `reference`, and leave its channel as it is.

    Returns the settings that are thus held, with their values.
    """
    held_at: dict[str, Any] = {}
    for name, true in list(graph.shared.items()):
        if not isinstance(true, FiberDesign) or name not in reference.shared:
            continue
        wanted, known = reference.shared[name], type(true).model_fields
        own = {k: v for k, v in true.model_dump(exclude_unset=True).items() if k not in CHANNEL_SETTINGS}
        kept = {
            k: getattr(wanted, k) for k in wanted.model_fields_set if k in CHANNEL_SETTINGS and k in known
        }
        graph.shared[name] = held = type(true)(**own, **kept)
        held_at |= {
            k: getattr(held, k) for k in CHANNEL_SETTINGS if getattr(held, k, 0) != getattr(true, k, 0)
        }
        channel = _channel(graph)
        for path, block in graph.blocks.items():
            for key in type(block).model_fields:
                if getattr(block, key) is true:
                    changes = _changes(block, key, true, held, path, channel)
                    graph.blocks[path] = block = block.model_copy(update=changes)
    return {key: value for key, value in held_at.items() if value is not None}


def _changes(
    block: Block, key: str, true: FiberDesign, held: FiberDesign, path: str, channel: Collection[str]
) -> dict[str, Any]:
    if path.partition(".")[0] == "modulator" or true == held:
        return {key: held}
    if isinstance(block, SplitStep):
        # Its step follows from the held design's power, so only the physics is given to it.
        physics = {name: value for name, value in true.fiber if value != getattr(held.fiber, name)}
        own = {name for name in block.model_fields_set if getattr(block, name) is not None}
        return {key: held} | {name: value for name, value in physics.items() if name not in own}
    annotation = type(block).model_fields[key].annotation
    if path in channel and FiberDesign in (annotation, *get_args(annotation)):
        return {key: FiberDesign(**true.model_dump(include={*FiberDesign.model_fields}, exclude_unset=True))}
    return {key: true if path in channel and not is_built_in(type(block)) else held}


def _channel(graph: Flowgraph) -> set[str]:
    """The fiber, and the blocks behind it that pass on a field and are no part of a receiver."""
    found = {name for name, block in graph.blocks.items() if _is_channel(name, block)}
    passing = {
        name
        for name, block in graph.blocks.items()
        if "receiver" not in name.split(".")
        and any(port.type == blocks.FIELD for port in block.output_ports.values())
    }
    while more := {c.target.block for c in graph.connections if c.source.block in found} & passing - found:
        found |= more
    return found


def _is_channel(name: str, block: Block) -> bool:
    return name.partition(".")[0] in _CHANNEL_NAMES or isinstance(
        block, blocks.Fiber | blocks.DiscreteChannel
    )


def transmitter_of(graph: Flowgraph) -> Flowgraph | None:
    """The blocks up to `modulator`, or else up to the channel, with what they send captured."""
    ends = [c.source for c in graph.connections if c.source.block == "modulator"]
    ends.sort(key=lambda end: list(graph.blocks[end.block].output_ports).index(end.port))
    for name in (name for name, block in graph.blocks.items() if _is_channel(name, block)):
        ends += [c.source for c in graph.connections if c.target.block == name]
    if not ends:
        return None
    names = {ends[0].block}
    while more := {c.source.block for c in graph.connections if c.target.block in names} - names:
        names |= more
    part = Flowgraph()
    part.blocks = {name: block for name, block in graph.blocks.items() if name in names}
    part.connections = [c for c in graph.connections if c.target.block in names]
    part.shared = {
        name: shared
        for name, shared in graph.shared.items()
        if any(value is shared for block in part.blocks.values() for value in vars(block).values())
    }
    part.capture(str(ends[0]))
    loose = {c.source for c in graph.connections if c.source.block in names}
    for number, end in enumerate(sorted(loose - {c.source for c in part.connections})):
        part.add(sink := f"unused_output_{number}", blocks.NullSink())
        part.connections.append(Connection(end, Endpoint(sink, "input")))
    return part


def signature(part: Flowgraph) -> Signature | None:
    """None if it cannot be had cheaply."""
    if all(block.input_ports or isinstance(block, blocks.BitSource) for block in part.blocks.values()):
        inputs = [str(c.source) for c in part.connections if c.target.block == "modulator"]
        for name in inputs:
            part.capture(name)
        # The batches will say what is wrong.
        with contextlib.suppress(RunError, ValueError), collected({}):
            captured = dict(part.run(1, in_process=True).captured)
            modulated = b"".join(captured.pop(name).tobytes() for name in dict.fromkeys(inputs))
            [sent] = captured.values()
            return Signature(zlib.crc32(sent.tobytes()), zlib.crc32(modulated, len(sent)))
    return None


def statement(cells: Sequence[Cell], same: Callable[[Cell, Cell], bool], held_at: Cell) -> str | None:
    """What the results say of the transmitter. `same` tells whether two points have the same one."""
    changing = []
    for name in cells[0]:
        firsts: dict[str, Cell] = {}
        pairs = [(firsts.setdefault(repr({**cell, name: None}), cell), cell) for cell in cells]
        pairs = [(first, cell) for first, cell in reversed(pairs) if first is not cell]
        changing += [] if all(same(*pair) for pair in pairs) else [name]
    # Points that were listed one by one may differ in several variables at once.
    if not changing and not all(same(cells[0], cell) for cell in reversed(cells)):
        changing = [name for name in cells[0] if len({canonical(cell[name]) for cell in cells}) > 1]
    fixed = "fixed" + (f", as designed for {_listed(held_at)}" if held_at else "")
    if changing:
        return f"designed anew for each {' and '.join(changing)}" + f"; otherwise {fixed}" * bool(held_at)
    if any(
        is_power(name) and canonical(cell[name]) != canonical(cells[0][name])
        for cell in cells
        for name in cell
    ):
        return f"{fixed}, but for its launch power"
    return fixed if len(cells) > 1 or held_at else None


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{k}={v:g}" if isinstance(v, float) else f"{k}={v}" for k, v in settings.items())
