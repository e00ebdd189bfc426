"""An array as a stream."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...runtime import ANY, Block, Output, PortType
from ..streams import BITS, CENTRE_FREQUENCY, FIELD

_CHUNK_BYTES = 1 << 20


class ArraySource(Block):
    """Give out the items of an array, as whatever the next block takes; a field if it has a sample rate."""

    items: Any
    """A NumPy array or a list. A field may have a column for each polarisation."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """Needed for a field, which is in √W."""
    centre_frequency_hz: float | None = Field(default=None, gt=0)
    """The optical frequency at a field's 0 Hz."""
    output = Output(ANY)

    def any_type(self) -> PortType | None:
        return FIELD if self.sample_rate_hz else None

    def output_rate_hz(self) -> float:
        if self.sample_rate_hz is None:
            raise ValueError("the next block takes a sampled stream: set sample_rate_hz")
        return self.sample_rate_hz

    def output_columns(self, port: str) -> int:
        shape = np.shape(self.items)
        return 2 if shape[1:] == (2,) and not self.port_type(port).dtype.shape else 1

    def output_facts(self, port: str) -> Mapping[str, Any]:
        return {CENTRE_FREQUENCY: self.centre_frequency_hz} if self.centre_frequency_hz else {}

    def check(self) -> None:
        self._converted()

    def generate(self) -> Iterator[NDArray[Any]]:
        items, length = self._converted(), max(1, _CHUNK_BYTES // self.port_type("output").dtype.itemsize)
        for start in range(0, len(items), length):
            yield items[start : start + length]

    def _converted(self) -> NDArray[Any]:
        given, kind = np.asarray(self.items), self.port_type("output")
        dtype = kind.dtype.base
        if given.shape[1:] == (1,) and not kind.dtype.shape:
            given = given[:, 0]
        if given.dtype.kind in "biuf" and dtype.kind in "iu":
            with np.errstate(invalid="ignore"):
                items = given.astype(dtype)
            if not np.array_equal(items, given) or (kind == BITS and items.max(initial=0) > 1):
                raise ValueError(f"the array has values that are no {kind}")
        elif np.can_cast(given.dtype, dtype, "same_kind"):
            items = given.astype(dtype, copy=False)
        else:
            items = given
        if not kind.holds(items):
            raise ValueError(f"{kind} takes {kind.chunk_in_words()}, not {given.ndim}-D {given.dtype}")
        return items
