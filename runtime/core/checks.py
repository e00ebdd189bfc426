"""Everything that is checked about a graph before it starts."""

import math
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

from . import limits
from .block import Block, Context, settle_columns, wiring
from .errors import BlockError, FlowgraphError, error_at, reraise_interrupt
from .notices import Notices, announce, collected
from .ports import ANY, PortType


class Endpoint(NamedTuple):
    block: str
    port: str

    def __str__(self) -> str:
        return f"{self.block}.{self.port}"


@dataclass(frozen=True)
class Connection:
    source: Endpoint
    target: Endpoint
    place: str = field(default="", compare=False, repr=False)
    follows: Endpoint | None = field(default=None, compare=False, repr=False)
    """An input whose source this shares, even if that input is connected anew."""

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}"


@dataclass
class CheckedGraph:
    """A checked graph: wired copies of its blocks, each after those that feed it."""

    blocks: dict[str, Block]
    connections: list[Connection]
    seed: int
    notices: Notices = field(default_factory=dict)
    """The warnings that were given before the start."""


def check_wiring(
    classes: Mapping[str, type[Block]],
    connections: Sequence[Connection],
    places: Mapping[str, str],
    open_ports: Collection[Endpoint] = (),
) -> list[str]:
    """Check what needs no parameters, and return the blocks in the order of the signal's flow."""
    if not 0 < len(classes) <= limits.BLOCKS:
        raise error_at(places.get(""), f"a flowgraph has 1 to {limits.BLOCKS} blocks, not {len(classes)}")
    feeds: dict[Endpoint, Endpoint] = {}
    for connection in connections:
        source, target = connection.source, connection.target
        if target in feeds:
            raise error_at(connection.place, f"{target} is fed by both {feeds[target]} and {source}")
        feeds[target] = source
        given = classes[source.block].output_ports[source.port].type
        taken = classes[target.block].input_ports[target.port].type
        _check_types(connection, given, taken)
    order = _flow_order(classes, connections)
    used = {*feeds, *feeds.values(), *open_ports}
    for name in order:
        cls = classes[name]
        for kind, ports in (("input", cls.input_ports), ("output", cls.output_ports)):
            for port, declared in ports.items():
                if not declared.optional and Endpoint(name, port) not in used:
                    raise error_at(
                        places.get(name), f"{kind} {name}.{port} ({declared.type}) is not connected"
                    )
        hook = "work" if cls.input_ports else "generate"
        if getattr(cls, hook) is getattr(Block, hook):
            raise error_at(places.get(name), f"block {name!r}: {cls.__name__} must define {hook}()")
    return order


def check_graph(
    blocks: Mapping[str, Block],
    connections: Sequence[Connection],
    places: Mapping[str, str],
    seed: int = 0,
    frames: int | None = None,
) -> CheckedGraph:
    for name, number in (("seed", seed), ("frames", frames or 0)):
        if not hasattr(number, "__int__"):
            raise TypeError(f"{name} must be a whole number, not {number!r:.80}")
        if not 0 <= number < 2**63 or number != int(number):
            raise FlowgraphError(f"{name} must be a whole number from 0 to 2^63 - 1, not {number}")
    sources: dict[Endpoint | None, Endpoint] = {c.target: c.source for c in connections}
    connections = [replace(c, source=sources.get(c.follows, c.source)) for c in connections]
    order = check_wiring({name: type(block) for name, block in blocks.items()}, connections, places)
    checked = CheckedGraph({name: blocks[name].fresh() for name in order}, list(connections), int(seed))
    ends = [end for connection in connections for end in (connection.source, connection.target)]
    for name, block in checked.blocks.items():
        wiring(block).context = Context(name, int(seed), None if frames is None else int(frames))
        wiring(block).connected = frozenset(end.port for end in ends if end.block == name)
    _resolve_types(checked, places)
    _check_files(checked, places)
    rates_hz: dict[str, float | None] = {}
    for name, block in checked.blocks.items():
        with blamed_on(f"block {name!r}", places.get(name)):
            wiring(block).input_rate_hz = _input_rate_hz(name, checked, rates_hz)
            _describe_inputs(name, checked)
            block.check()
            rates_hz[name] = _output_rate_hz(block)
    # A block may be sent to another process, and must not take the others along.
    for block in checked.blocks.values():
        wiring(block).feeders = {}
    return checked


@contextmanager
def blamed_on(subject: str, place: str | None) -> Iterator[None]:
    """Put a name on the errors and warnings of code that looks at settings."""
    with collected({}) as caught:
        try:
            yield
        except FlowgraphError:
            raise
        except (ValueError, OSError, BlockError) as error:
            raise error_at(place, f"{subject}: {error}") from error
        except Exception as error:
            reraise_interrupt(error)
            raise error_at(place, f"{subject}: {type(error).__name__}: {error}") from error
    announce((f"{subject}: {text}", category) for text, category in caught.items())


def _check_types(connection: Connection, given: PortType, taken: PortType) -> None:
    if given != taken and ANY not in (given, taken):
        names = [f"{t} ({t.dtype})" if given.name == taken.name else t.name for t in (given, taken)]
        raise error_at(
            connection.place,
            f"{connection.source} gives {names[0]}, but {connection.target} takes {names[1]}",
        )


def _flow_order(classes: Mapping[str, type[Block]], connections: Sequence[Connection]) -> list[str]:
    sorter = TopologicalSorter[str](dict.fromkeys(classes, ()))
    for connection in connections:
        sorter.add(connection.target.block, connection.source.block)
    try:
        sorter.prepare()
    except CycleError as error:
        cycle = error.args[1]
        place = [c.place for c in connections if c.source.block in cycle and c.target.block in cycle][-1]
        raise error_at(place, f"the connections form a cycle: {' -> '.join(cycle)}") from None
    # Depth first, so that a chain's blocks stay together.
    order: list[str] = []
    ready: list[str] = []
    while sorter.is_active():
        ready += reversed(sorter.get_ready())
        order.append(ready.pop())
        sorter.done(order[-1])
    return order


def _resolve_types(checked: CheckedGraph, places: Mapping[str, str]) -> None:
    def settle(block: Block, any_type: PortType) -> None:
        ports = {**block.input_ports, **block.output_ports}
        wiring(block).types = {name: any_type for name, port in ports.items() if port.type == ANY}

    def type_at(end: Endpoint) -> PortType:
        return checked.blocks[end.block].port_type(end.port)

    for name, block in checked.blocks.items():
        with blamed_on(f"block {name!r}", places.get(name)):
            settle(block, block.any_type() or ANY)
    # Types spread downstream first, so that a mismatch is reported where the stream arrives.
    forward = [(c.source, c.target) for c in checked.connections]
    pairs = forward + [(target, source) for source, target in forward]
    while found := next(((a, b) for a, b in pairs if type_at(b) == ANY and type_at(a) != ANY), None):
        settle(checked.blocks[found[1].block], type_at(found[0]))
    for connection in checked.connections:
        if type_at(connection.source) == ANY:
            raise error_at(connection.place, f"nothing says what type flows along {connection}")
        _check_types(connection, type_at(connection.source), type_at(connection.target))


def _input_rate_hz(name: str, checked: CheckedGraph, rates_hz: Mapping[str, float | None]) -> float | None:
    block = checked.blocks[name]
    wiring(block).port_rates_hz = by_port = {
        c.target.port: rates_hz[c.source.block]
        for c in checked.connections
        if c.target.block == name and block.port_type(c.target.port).sampled
    }
    rates = {rate_hz for port, rate_hz in by_port.items() if not block.input_ports[port].own_rate}
    if len(rates) > 1:
        raise ValueError(f"its inputs have different sample rates: {' and '.join(f'{r} Hz' for r in rates)}")
    return rates.pop() if rates else None


def _describe_inputs(name: str, checked: CheckedGraph) -> None:
    """Tell a block what feeds it, with the columns and the facts of those streams."""
    block = checked.blocks[name]
    wiring(block).feeders = feeders = {
        c.target.port: (checked.blocks[c.source.block], c.source.port)
        for c in checked.connections
        if c.target.block == name
    }
    wiring(block).facts = {
        port: feeder.output_facts(output)
        for port, (feeder, output) in feeders.items()
        if block.port_type(port).sampled
    }
    settle_columns(block, {port: feeder.columns_at(output) for port, (feeder, output) in feeders.items()})


def _output_rate_hz(block: Block) -> float | None:
    if not any(block.port_type(port).sampled for port in block.output_ports):
        return None
    rate_hz = block.output_rate_hz()
    if rate_hz is None or not 0 < rate_hz < math.inf:
        raise ValueError(f"its output is sampled, so output_rate_hz() must give a rate, not {rate_hz}")
    return rate_hz


def _check_files(checked: CheckedGraph, places: Mapping[str, str]) -> None:
    uses: dict[object, str] = {}
    for name, block in checked.blocks.items():
        with blamed_on(f"block {name!r}", places.get(name)):
            uses |= {_identity(Path(path)): f"reads {name!r}" for path in block.files_read()}
    for name, block in checked.blocks.items():
        with blamed_on(f"block {name!r}", places.get(name)):
            for path in map(Path, block.files_written()):
                if path.is_dir():
                    raise ValueError(f"cannot write {path}: it is a folder")
                if not path.parent.is_dir():
                    raise ValueError(f"cannot write {path}: there is no folder {path.parent}")
                if path.is_char_device():
                    continue
                if use := uses.get(_identity(path)):
                    verb, other = use.split(" ", 1)
                    raise ValueError(f"its output {path} is the same file that block {other} {verb}")
                uses[_identity(path)] = f"writes {name!r}"


def _identity(path: Path) -> object:
    """Equal for two names of one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
