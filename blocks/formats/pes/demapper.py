"""Eigenvalues into LLRs."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.pes import demapping, labels
from ....dsp.formats.pes.levels import level_learner
from ....dsp.formats.pes.link import LinkDesign
from ....dsp.receiver.pulses.levels import LevelLearner
from ....runtime import Block, Input, Output
from ...streams import EIGENVALUES, LLRS
from .misfit import warn_of_misfit


class Demapper(Block):
    """Bit-metric demapper with priors: LLR = ln Σ₀ P(λ) p(ψ|λ) − ln Σ₁ P(λ) p(ψ|λ), p the Bessel density."""

    link: LinkDesign
    calibrate: bool = True
    """Fit the density to a waveform, as `link.calibration` says. Turn it off for the discrete channel."""
    shaped = Input(EIGENVALUES)
    parity = Input(EIGENVALUES)
    output = Output(LLRS)

    def prepare(self) -> None:
        self.start()
        self._shaped.llrs(np.zeros(1, np.float32))

    def start(self) -> None:
        link = self.link
        self._learner = level_learner(link.format) if self.calibrate else None
        if self._learner and link.calibration == "adaptive":
            self._adopt(self._learner)
        else:
            self._density = (demapping.calibrated_density if self.calibrate else demapping.model_density)(
                link
            )
            self._shaped, self._parity = demapping.frame_demappers(link.format, self._density)
        self._recent = np.empty(0, np.float32)

    def frame_lengths(self) -> tuple[int, int]:
        return self.link.shaped_slots, self.link.parity_slots

    def work(self, shaped: NDArray[np.float32], parity: NDArray[np.float32]) -> NDArray[np.float32]:
        self._recent = shaped
        learner, slots = self._learner, np.concatenate([shaped, parity])
        if learner and self.link.calibration == "adaptive":
            if learner.learn(slots):
                self._adopt(learner)
            shaped, parity = np.split(learner.steadied(slots), [len(shaped)])
        elif (
            learner
            and learner.learn(slots)
            and (how := learner.misfit(*self._density.of(self.link.pulse_symbols)))
        ):
            self._learner = None
            warn_of_misfit(how)
        return labels.codeword_llrs(self._shaped.llrs(shaped), self._parity.llrs(parity), self.link.format)

    def preview(self) -> dict[str, NDArray[np.floating]]:
        return demapping.eigenvalue_view(self._recent, self.link.pmf, self.link.format, self._density)

    def _adopt(self, learner: LevelLearner) -> None:
        format = self.link.format
        self._density = demapping.Density.of_pulses(format, *learner.bessel)
        self._shaped, self._parity = demapping.frame_demappers(
            format, self._density, demapping.LEARNED_TABLE_POINTS
        )
