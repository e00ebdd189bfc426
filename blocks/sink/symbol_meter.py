"""The meter for symbols that another transmitter sent."""

import math
from pathlib import Path
from typing import Any

from pydantic import Field

from ...dsp.captures import meter
from ...dsp.captures.reference import Reference
from ...dsp.receiver.stage import Samples
from ...recordings.recording import read_symbols
from ...runtime import Input
from ..receiver.textbook.stage import SymbolBlock
from ..streams import POINTS


class SymbolMeter(SymbolBlock):
    """Measures the SNR, BER, MI and GMI of recovered points, against a reference or else as estimates.

    Its figures come at the end of the stream. If the points are not the constellation, or not the reference,
    it reports `no_lock`, with the stage and the cause, in their place.
    """

    reference: Path | None = None
    """A file of the symbols that were sent, at any scale. They may loop, and begin anywhere."""
    reference_signal: str | None = None
    """Which of that file's variables or columns to read."""
    margin: int = Field(default=64, ge=0)
    """So many symbols at either end are left out."""
    input = Input(POINTS, any_columns=True)

    def files_read(self) -> list[Path]:
        return [self.reference] if self.reference else []

    def sent(self) -> Reference | None:
        """The reference, if there is one."""
        if self.reference is None:
            return None
        return Reference(read_symbols(self.reference, self.reference_signal), self._alphabet())

    def stage(self) -> meter.SymbolMeter:
        return meter.SymbolMeter(self._alphabet(), self.sent(), self.columns_at("input"), self.margin)

    def start(self) -> None:
        super().start()
        self._figures: dict[str, Any] = {}

    def work(self, points: Samples) -> None:
        self._latest = points[-1024:] if len(points) else self._latest
        self._stage.push(points)

    def flush(self) -> None:
        self._stage.flush()
        self._figures = self._stage.figures()
        if "no_lock" not in self._figures:
            traces = [column.trace.rows.tolist() for column in self._stage.columns]
            self._figures["trace"] = [
                [[None if math.isnan(x) else x for x in row] for row in rows] for rows in traces
            ]

    def report(self) -> dict[str, Any]:
        """`trace` has rows of a first symbol, the noise and the BER, for each column."""
        return self._figures

    def preview(self) -> dict[str, Any]:
        return self._scatter("Constellation")
