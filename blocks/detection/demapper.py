"""Eigenvalues into LLRs."""

import numpy as np
from numpy.typing import NDArray

from ...dsp.formats.pes import demapping, labels
from ...dsp.formats.pes.link import LinkDesign
from ...runtime import Block, Input, Output
from ..streams import EIGENVALUES, LLRS


class Demapper(Block):
    """Bit-metric demapper with priors: LLR = ln Σ₀ P(λ) p(ψ|λ) − ln Σ₁ P(λ) p(ψ|λ), p the Bessel density."""

    link: LinkDesign
    calibrate: bool = True
    """Fit the density to a training run over the link's fiber. Turn it off for the discrete channel."""
    shaped = Input(EIGENVALUES)
    parity = Input(EIGENVALUES)
    output = Output(LLRS)

    def prepare(self) -> None:
        self.start()
        self._shaped.llrs(np.zeros(1, np.float32))

    def start(self) -> None:
        self._density = (demapping.calibrated_density if self.calibrate else demapping.model_density)(
            self.link
        )
        self._shaped, self._parity = demapping.frame_demappers(self.link.format, self._density)
        self._recent = np.empty(0, np.float32)

    def frame_lengths(self) -> tuple[int, int]:
        return self.link.shaped_slots, self.link.parity_slots

    def work(self, shaped: NDArray[np.float32], parity: NDArray[np.float32]) -> NDArray[np.float32]:
        self._recent = shaped
        return labels.codeword_llrs(self._shaped.llrs(shaped), self._parity.llrs(parity), self.link.format)

    def preview(self) -> dict[str, NDArray[np.floating]]:
        return demapping.eigenvalue_view(self._recent, self.link.pmf, self.link.format, self._density)
