"""What the textbook chain's blocks have in common."""

from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from ....dsp.constellations import Alphabet, alphabet_of
from ....dsp.parts import Link
from ....dsp.receiver.known import Known
from ....dsp.receiver.stage import Samples, Stage
from ....runtime import Block
from ... import previews


class StageBlock(Block):
    """Streams a `Stage`. What is not set is taken from the link, and a stage works without one too."""

    link: Link | None = None

    def stage(self) -> Stage:
        """A new one."""
        raise NotImplementedError

    def check(self) -> None:
        self.stage()

    def start(self) -> None:
        self._stage: Any = self.stage()
        self._latest: Samples = np.zeros(0, np.complex64)

    def work(self, samples: Samples) -> Any:
        return self._given(self._stage.push(samples))

    def flush(self) -> Any:
        return self._given(self._stage.flush())

    def _given(self, output: Samples) -> Any:
        if not len(output):
            return None
        self._latest = output[-1024:]
        return output

    def _setting(self, name: str) -> Any:
        """The parameter of this name, or else the link's."""
        value = getattr(self, name, None)
        if value is None and (value := getattr(self.link, name, None)) is None:
            raise ValueError(f"set {name}, or give the block a link that has it")
        return value


class SymbolBlock(StageBlock):
    """A stage that needs the constellation, and can use the symbols that a link's frame has in it."""

    constellation: str | Path | None = None
    """A name such as 16qam, or a file of points; if absent, the link's."""
    entropy_bits: float | None = Field(default=None, gt=0)
    """Of one point of `constellation`, if it is shaped."""

    def _alphabet(self) -> Alphabet:
        if self.constellation is not None:
            alphabet = alphabet_of(self.constellation)
            return alphabet.shaped(self.entropy_bits) if self.entropy_bits else alphabet
        found = getattr(self._setting("constellation"), "alphabet", None)
        if not isinstance(found, Alphabet):
            raise ValueError(f"set constellation, as {type(self.link).__name__} has none of labelled points")
        return found

    def _known(self) -> Known | None:
        frame: Any = getattr(self.link, "frame", None)
        if not hasattr(frame, "known_at"):
            return None
        known = Known(frame.length, frame.known_at, frame.known)
        if (columns := self.columns_at("input")) != known.symbols.shape[1]:
            raise ValueError(f"{columns} column(s) arrive, but the link has {known.symbols.shape[1]}")
        return known

    def _rehearse(self, oversampling: int = 1) -> None:
        """Compiles a stage's kernels, by giving it the start of a stream."""
        columns, known = self.columns_at("input"), self._known()
        symbols = np.random.default_rng(0).choice(
            self._alphabet().points, (known.length if known else 512, columns)
        )
        if known:
            symbols[known.at] = known.symbols
        samples = np.repeat(symbols, oversampling, axis=0)
        self.stage()(samples[:, 0] if columns == 1 else samples)

    def _scatter(self, title: str) -> previews.Panel:
        latest = getattr(self, "_latest", ())
        return previews.scatter(title, latest) if len(latest) else {}
