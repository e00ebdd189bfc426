"""Ports, the types of what flows through them, and tags."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]
"""The items of a stream. Their dtype is that of the port, which is known only when the graph is checked."""


@dataclass(frozen=True, init=False)
class PortType:
    """A meaning and a dtype. A `sampled` stream also has a sample rate, and must stay finite.

    With a dtype like `(np.complex64, 2)` each item is a small array, and a chunk has a row for each.
    An `unframed` stream may end anywhere, so `Block.partial_frame` does not take that for a fault.
    """

    name: str
    dtype: np.dtype[np.generic]
    sampled: bool
    unframed: bool = field(compare=False)

    def __init__(self, name: str, dtype: DTypeLike, sampled: bool = False, *, unframed: bool = False) -> None:
        if np.dtype(dtype).hasobject:
            raise ValueError(f"port type {name!r}: a stream cannot carry Python objects")
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "dtype", np.dtype(dtype))
        object.__setattr__(self, "sampled", sampled)
        object.__setattr__(self, "unframed", unframed)

    def __str__(self) -> str:
        return self.name

    def holds(self, items: object) -> bool:
        """Whether this is a chunk of such a stream."""
        if not isinstance(items, np.ndarray) or not items.ndim:
            return False
        return bool(items.dtype == self.dtype.base and items.shape[1:] == self.dtype.shape)

    def with_columns(self, columns: int) -> "PortType":
        """The type of so many such streams side by side. A single one has no axis for its column."""
        if columns == 1:
            return self
        return PortType(
            self.name, (self.dtype.base, (columns, *self.dtype.shape)), self.sampled, unframed=self.unframed
        )

    def chunk_in_words(self) -> str:
        rows = f" with rows of shape {self.dtype.shape}" if self.dtype.shape else ""
        return f"a {1 + self.dtype.ndim}-D array of {self.dtype.base}{rows}"

    def empty(self) -> Array:
        """A read-only chunk of no items."""
        items = np.empty(0, self.dtype)
        items.flags.writeable = False
        return items


ANY = PortType("any", np.void)
"""Takes the type of what it is connected to. All `ANY` ports of one block get the same type."""


@dataclass(frozen=True, eq=False)
class Port:
    type: PortType
    optional: bool = False
    any_columns: bool = field(default=False, kw_only=True)
    """Whether chunks may also have several columns, such as the two polarisations of a field."""


@dataclass(frozen=True, eq=False)
class Input(Port):
    """An input of a block. Left unconnected, an optional one is an empty stream."""

    own_rate: bool = False
    """Whether its sample rate may differ from that of the other inputs."""


class Output(Port):
    """An output of a block. Left unconnected, an optional one is discarded."""


class Tag(NamedTuple):
    """A note on the item at `offset`, counted from the start of the stream."""

    offset: int
    key: str
    value: object


class Chunk(NamedTuple):
    """A piece of a stream, with the tags on its items."""

    items: Array
    tags: tuple[Tag, ...] = ()
