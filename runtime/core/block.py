"""The base class of all blocks."""

import hashlib
import re
from collections.abc import Collection, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from .errors import BlockError, unknown
from .ports import ANY, Array, Input, Output, Port, PortType, Tag
from .values import ParameterError

Facts = Mapping[str, Any]
"""What a stream says of itself before launch. Any block may add to it, so its values have no fixed type."""
Outputs = Array | tuple[Array | None, ...] | None


@dataclass(frozen=True)
class Context:
    """A block's place in a run."""

    name: str = "block"
    seed: int = 0
    frames: int | None = None
    """How many frames sources should make: None if not given, 0 for no end."""


@dataclass
class Wiring:
    """What the runtime and one block tell each other."""

    context: Context = Context()
    types: dict[str, PortType] = field(default_factory=dict)
    columns: dict[str, int] = field(default_factory=dict)
    connected: frozenset[str] = frozenset()
    input_rate_hz: float | None = None
    port_rates_hz: dict[str, float | None] = field(default_factory=dict)
    facts: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    feeders: dict[str, tuple["Block", str]] = field(default_factory=dict)
    """While the graph is checked: for each connected input, the block and its output that feed it."""
    ending: bool = False
    ended_early: bool = False
    captured: dict[str, Array] = field(default_factory=dict)
    ended: set[str] = field(default_factory=set)
    tags: dict[str, Sequence[Tag]] = field(default_factory=dict)
    added_tags: list[tuple[str, Tag]] = field(default_factory=list)
    interrupted: bool = False
    tuned_at: dict[str, int] = field(default_factory=dict)


def tunable(default: object = ..., **constraints: Any) -> Any:
    """A pydantic `Field` whose value may be changed while the graph runs.

    >>> class Gain(Block):
    ...     gain_db: float = tunable(0.0, ge=-30, le=30)
    >>> Gain().gain_db
    0.0
    """
    return Field(default, json_schema_extra={"tunable": True}, **constraints)


def type_name(cls: type) -> str:
    """The name of a class in flowgraph files: `AddedNoise` is `added_noise`."""
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "_", cls.__name__).lower()


class Block(BaseModel):
    """One step of a flowgraph. Fields are its parameters, `Input` and `Output` attributes its ports.

    Define `work`, or `generate` for a source; every other hook is optional. Keep state in attributes
    whose names begin with an underscore, and set them in `start`. The output must not depend on how the
    input was cut into chunks.
    """

    model_config = ConfigDict(
        extra="forbid",
        ignored_types=(Input, Output),
        use_attribute_docstrings=True,
        arbitrary_types_allowed=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    input_ports: ClassVar[dict[str, Input]] = {}
    output_ports: ClassVar[dict[str, Output]] = {}

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        members = {name: value for base in reversed(cls.__mro__) for name, value in vars(base).items()}
        ports = {name: value for name, value in members.items() if isinstance(value, Port)}
        cls.input_ports = {name: port for name, port in ports.items() if isinstance(port, Input)}
        cls.output_ports = {name: port for name, port in ports.items() if isinstance(port, Output)}
        for name in (*cls.model_fields, *ports):
            if name in vars(Block):
                raise TypeError(f"{cls.__name__}.{name}: every block has a {name!r}; choose another name")
        # A user's class may be pickled whole, and most releases of pydantic cannot load one not yet built.
        if not cls.__module__.startswith("solitonflow."):
            cls.model_rebuild(raise_errors=False, _parent_namespace_depth=0)

    if not TYPE_CHECKING:

        def __init__(self, /, **parameters):
            try:
                super().__init__(**parameters)
            except ValidationError as error:
                raise ParameterError.of(error, self) from None

        __init__.__pydantic_base_init__ = True  # or pydantic would call it in place of its own validator

        def __setattr__(self, name, value):
            if name[0] == "_" and name not in self.__private_attributes__:
                # State is set in every call of `work`, and needs none of pydantic's checks.
                object.__setattr__(self, name, value)
            elif name[0] == "_" or name in type(self).model_fields or hasattr(type(self), name):
                super().__setattr__(name, value)
                for stage in self.__dict__.get("_stages_", ()):  # the blocks for which this one stands
                    if name in type(stage).model_fields:
                        setattr(stage, name, value)
            else:
                raise ValueError(
                    f"{type(self).__name__} has no parameter {name!r}: declare it as a typed field, "
                    f"or keep state in self._{name}, set in start()"
                )

    # Hooks, in the order in which they are called.

    def any_type(self) -> PortType | None:
        """The type of this block's `ANY` ports, if its parameters fix it."""
        return None

    def output_columns(self, port: str) -> int:
        """How many columns an output with `any_columns` has. By default, as many as the widest input."""
        return max(map(self.columns_at, self.input_ports), default=1)

    def check(self) -> None:
        """Raise ValueError for bad settings, and warn of doubtful ones, before anything starts."""

    def output_rate_hz(self) -> float | None:
        """The sample rate of sampled outputs."""
        return self.input_rate_hz

    def output_facts(self, port: str) -> Facts:
        """What a sampled output says of itself, such as its centre frequency. By default, as the input."""
        return self.facts_at(next((p for p in self.input_ports if self.port_type(p).sampled), ""))

    def files_read(self) -> Collection[Path]:
        """The files that this block reads, so that no block may overwrite them."""
        return ()

    def files_written(self) -> Collection[Path]:
        """The files that this block writes."""
        return ()

    def prepare(self) -> None:
        """Compile kernels and fill caches, once, before processes start. Workers may not inherit this.

        Chunks are read-only, which to numba is a type of its own: pass kernels read-only arrays here too.
        """

    def start(self) -> None:
        """Set up state, in the block's own process."""

    def generate(self) -> Iterator[Outputs]:
        """Yield a source's chunks. One that waits for the outside world yields None now and then."""
        raise NotImplementedError

    def frame_lengths(self) -> tuple[int, ...] | None:
        """How many items the next call of `work` needs on each input, or None for any number."""
        return None

    def waiting_for(self) -> Collection[str] | None:
        """The inputs that a block which buffers by itself lacks. The others are held back meanwhile."""
        return None

    if TYPE_CHECKING:
        # Each block names its own arguments.
        def work(self, *chunks: Any, **unused: Any) -> Outputs: ...
        def partial_frame(self, *rests: Any, **unused: Any) -> Outputs: ...
    else:

        def work(self, *chunks):
            """Take a read-only array per input; return an array, a tuple with one per output, or None."""
            raise NotImplementedError

        def partial_frame(self, *rests):
            """Take what `frame_lengths` left over at the end of the stream, and return like `work`.

            A block from one `unframed` stream to another gets a last frame that is filled up by mirroring.
            """
            types = [port.type for port in (*self.input_ports.values(), *self.output_ports.values())]
            if len(rests) == 1 and len(types) == 2 and all(each.unframed for each in types) and len(rests[0]):
                [rest], [length] = rests, self.frame_lengths()
                result = self.work(rest[np.pad(np.arange(len(rest)), (0, length - len(rest)), "symmetric")])
                [items] = result if isinstance(result, tuple) else [result]
                return None if items is None else items[: len(items) * len(rest) // length]
            left = [
                f"{len(r)} on {port!r}" for port, r in zip(self.input_ports, rests, strict=True) if len(r)
            ]
            if left:
                raise BlockError(f"the stream ended within a frame; items left over: {', '.join(left)}")

    def flush(self) -> Outputs:
        """Return what remains at the true end of the stream. Not called if the run is cut short."""
        return None

    def close(self) -> None:
        """Release files and sockets. Always called last; see `interrupted`."""

    def report(self) -> Mapping[str, object]:
        """Figures for the run's summary, as JSON values. Polled while running, and once before `close`."""
        return {}

    def preview(self) -> Mapping[str, Array]:
        """A little recent data for a live display."""
        return {}

    def restart_counts(self) -> None:
        """Forget the statistics so far, because some block of the graph was tuned. See `tuned_at`."""

    def settings_in_force(self) -> Mapping[str, object]:
        """The parameters for the run's record. Override it if one that is unset is taken from elsewhere."""
        return {name: getattr(self, name) for name in type(self).model_fields}

    # What a block may ask of the runtime.

    @property
    def context(self) -> Context:
        """This block's name, and the run's seed and number of frames."""
        return wiring(self).context

    @property
    def seed(self) -> int:
        """64 bits from the run's seed and this block's name."""
        text = f"{self.context.seed}:{self.context.name}"
        return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")

    def rng(self, position: int = 0) -> np.random.Generator:
        """The generator for one position in the stream, such as a frame's number."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(position,)))

    @property
    def input_rate_hz(self) -> float | None:
        """The sample rate of the sampled input, if there is one."""
        return wiring(self).input_rate_hz

    def port_rate_hz(self, port: str) -> float | None:
        """The sample rate of one input, for one that is declared with `own_rate`."""
        return wiring(self).port_rates_hz.get(port, self.input_rate_hz)

    def end_stream(self) -> None:
        """Take no more input after this call. The run is done once the blocks behind this one are."""
        wiring(self).ending = True

    @property
    def ended_early(self) -> bool:
        """Whether an input has ended because a block before this one called `end_stream`."""
        return wiring(self).ended_early

    def port_type(self, port: str) -> PortType:
        """A port's type, with `ANY` resolved."""
        return wiring(self).types.get(port) or {**self.input_ports, **self.output_ports}[port].type

    def columns_at(self, port: str) -> int:
        """How many columns flow through a port. With one, its chunks have no axis for them."""
        return wiring(self).columns.get(port, 1)

    def facts_at(self, port: str) -> Facts:
        """What the sampled stream at an input says of itself. It is known before anything starts."""
        return wiring(self).facts.get(port, {})

    @property
    def connected(self) -> Set[str]:
        """The ports that are connected."""
        return wiring(self).connected

    @property
    def ended(self) -> Set[str]:
        """The inputs on which nothing will follow the current chunks."""
        return wiring(self).ended

    @property
    def interrupted(self) -> bool:
        """In `close` and the last `report`: whether a stop or a failure cut this block's stream short."""
        return wiring(self).interrupted

    @property
    def tuned_at(self) -> Mapping[str, int]:
        """For each input, how many items had been sent to it when a parameter was last tuned."""
        return {port: wiring(self).tuned_at.get(port, 0) for port in self.input_ports}

    @property
    def tags(self) -> Mapping[str, Sequence[Tag]]:
        """The tags on the current chunks, by input. Only keys like "stream.…" go on by themselves."""
        return wiring(self).tags

    def add_tag(self, key: str, value: object, offset: int, port: str | None = None) -> None:
        """Tag an item that has not yet been given out, by default on the first output."""
        port = port or next(iter(self.output_ports), "")
        if port not in self.output_ports:
            raise ValueError(unknown("output", port, self.output_ports))
        wiring(self).added_tags.append((port, Tag(int(offset), key, value)))

    def fresh(self) -> Self:
        """A copy with the same parameters and no state."""
        values = {name: getattr(self, name) for name in type(self).model_fields}
        return type(self).model_construct(set(self.model_fields_set), **values)


def wiring(block: Block) -> Wiring:
    # Kept beside the fields, because pydantic's private attributes are slow to reach.
    found: Wiring | None = block.__dict__.get("_wiring_")
    if found is None:
        found = block.__dict__["_wiring_"] = Wiring()
    return found


def settle_columns(block: Block, arriving: Mapping[str, int]) -> None:
    """Give each port its columns, from those that arrive at the inputs. Its type must be settled."""

    def widen(port: str, columns: int) -> None:
        wiring(block).types[port] = block.port_type(port).with_columns(columns)
        wiring(block).columns[port] = columns

    for port, columns in arriving.items():
        declared = block.input_ports[port]
        if columns > 1 and not declared.any_columns and declared.type != ANY:
            raise ValueError(
                f"its input {port!r} takes one column of {declared.type}, but {columns} arrive. To run a "
                "copy of it on each, put each_column: before its type, or use runtime.each_column(block). "
                "If it can take chunks with a column for each, declare its ports with any_columns=True"
            )
        widen(port, columns)
    for port, output in block.output_ports.items():
        if output.any_columns or output.type == ANY:
            widen(port, block.output_columns(port))


def tunable_parameters(cls: type[BaseModel]) -> list[str]:
    return [
        name
        for name, info in cls.model_fields.items()
        if isinstance(info.json_schema_extra, dict) and info.json_schema_extra.get("tunable")
    ]
