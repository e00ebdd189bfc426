"""A block that shows any stream on the live page."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...blocks import previews
from ...dsp.measures import spectra
from ...runtime import ANY, Block, Input

_KEPT_ITEMS = 1 << 14


class Probe(Block):
    """Shows what suits the stream's type: a waveform and a spectrum, points, eigenvalues or a histogram."""

    title: str
    input = Input(ANY)

    def start(self) -> None:
        self._recent = self.port_type("input").empty()

    def work(self, items: NDArray[Any]) -> None:
        is_enough = len(items) >= _KEPT_ITEMS
        self._recent = (items if is_enough else np.concatenate([self._recent, items]))[-_KEPT_ITEMS:]

    def preview(self) -> previews.Panel:
        if not len(self._recent):
            return {}
        if self.columns_at("input") == 1:
            return self._panels(self.title, self._recent)
        return self._panels(f"{self.title}, x", self._recent[:, 0]) | self._panels(
            f"{self.title}, y", self._recent[:, 1]
        )

    def _panels(self, title: str, items: NDArray[Any]) -> previews.Panel:
        if fields := items.dtype.names:
            shown = next((name for name in fields if "eigen" in name), None)
            if shown and np.iscomplexobj(items[shown]):
                return previews.scatter(f"{title}: eigenvalues", items[shown], "Re λ", "Im λ")
            shown = next((name for name in fields if np.iscomplexobj(items[name])), fields[-1])
            return self._panels(f"{title}: {shown}", items[shown].ravel())
        if not np.iscomplexobj(items):
            return previews.histogram(title, items.astype(float), str(self.port_type("input")))
        if not (rate_hz := self.input_rate_hz):
            return previews.scatter(title, items)
        panels = previews.waveform(f"{title}: waveform", items, rate_hz)
        if len(items) >= spectra.SEGMENT_SAMPLES:
            panels |= previews.optical_spectrum(f"{title}: spectrum", spectra.spectrum(items, rate_hz))
        return panels
