"""Bursts into their continuous spectra."""

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm.link import NfdmLink
from ....runtime import Input, Output
from ... import previews
from ...receiver.frame_stage import FrameStage, as_chunk
from ...streams import BURSTS, SPECTRA
from .streams import DISPERSIONS


class NfdmNft(FrameStage):
    """Give each burst's b, or b/a, at `link.carriers.frequencies`, with its dispersion undone."""

    link: NfdmLink
    input = Input(BURSTS, any_columns=True)
    dispersions = Input(DISPERSIONS)
    output = Output(SPECTRA, any_columns=True)

    def prepare(self) -> None:
        _ = self.link.bursts

    def frame_lengths(self) -> tuple[int, int]:
        return self.link.frame_samples, 1

    def work(self, bursts: NDArray[np.complex64], dispersions: NDArray[np.float64]) -> NDArray[np.complex64]:
        link, nu = self.link, self.link.carriers.frequencies
        if not bursts.any():
            return np.zeros(link.frame.bursts * len(nu), self.port_type("output").dtype)
        rows = bursts.astype(np.complex128).reshape(link.frame.bursts, -1, link.polarisations)
        spectra = link.bursts.spectra(rows, dispersions[0])
        # A frequency f of the field lies at ξ = −πf.
        sizes, name = np.linalg.norm(spectra[1, ::-1], axis=1), "|b|" if link.spectrum == "b" else "|b/a|"
        self._panels = previews.spectrum(
            "Nonlinear spectrum of a burst", nu * link.band_hz / 1e9, sizes, "−ξ/π (GHz)", name
        )
        return as_chunk(self, "output", spectra)
