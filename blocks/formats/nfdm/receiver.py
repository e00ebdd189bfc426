"""Bursts with QAM on their continuous spectrum into LLRs."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....dsp.formats.nfdm import limits
from ....dsp.formats.nfdm.equaliser import Equaliser
from ....dsp.formats.nfdm.link import NfdmLink
from ....dsp.formats.nfdm.sync import Found, Synchroniser
from ....runtime import Block, Input, Output
from ... import previews
from ...streams import FIELD, LLRS, POINTS

Frames = tuple[NDArray[np.float32], NDArray[np.complex64]]


class NfdmReceiver(Block):
    """Find each frame, take its bursts' nonlinear spectrum, equalise it, and give the LLRs and the points.

    It learns gain, timing, clock, frequency, phase, dispersion and noise from each frame, and is not told
    the distance. Each frame's time that passes without a preamble gives zeros.
    """

    link: NfdmLink
    input = Input(FIELD)
    output = Output(LLRS)
    points = Output(POINTS, optional=True)

    def check(self) -> None:
        limits.power_doubts(self.link)
        if self.input_rate_hz and not math.isclose(
            self.input_rate_hz, self.link.sample_rate_hz, rel_tol=1e-4
        ):
            raise ValueError(
                f"the field has {self.input_rate_hz:.6g} samples/s, but band_hz calls for "
                f"{self.link.sample_rate_hz:.6g}: put a resampler before this block"
            )

    def prepare(self) -> None:
        link = self.link
        link.bursts.measure(link.bursts.make(link.frame.known[:1], 0.0), 0.0)
        link.constellation.llrs(np.zeros(link.points_per_frame), 1.0)

    def start(self) -> None:
        self._synchroniser = Synchroniser(self.link)
        self._equaliser = Equaliser(self.link.bursts, self.link.frame, self.link.constellation)
        self._learned: dict[str, Any] = {}
        self._panels: previews.Panel = {}
        self.restart_counts()

    def work(self, field: NDArray[np.complex64]) -> Frames | None:
        return self._joined(self._synchroniser.push(field))

    def flush(self) -> Frames | None:
        return self._joined(self._synchroniser.flush())

    def report(self) -> dict[str, object]:
        """The counts, and what was learned from the latest frame."""
        return {"frames_found": self._found, "frames_missed": self._missed, **self._learned}

    def preview(self) -> previews.Panel:
        return getattr(self, "_panels", {})

    def restart_counts(self) -> None:
        self._found = self._missed = 0

    def _joined(self, frames: Iterable[Found | None]) -> Frames | None:
        if not (results := [self._receive(frame) for frame in frames]):
            return None
        llrs, points = zip(*results, strict=True)
        return np.concatenate(llrs), np.concatenate(points)

    def _receive(self, found: Found | None) -> Frames:
        link = self.link
        if found is None:
            self._missed += 1
            return np.zeros(link.code.n, np.float32), np.zeros(link.points_per_frame, np.complex64)
        self._found += 1
        rows, loads, spectra = link.bursts.measure(found.rows, found.dispersion)
        points, variances = self._equaliser.equalise(rows, loads)
        self._learned = {
            "gain": found.gain,
            "frequency_offset_hz": found.lock.frequency * link.band_hz,
            "dispersion_left_km": found.lock.dispersion / (4 * math.pi**2) * link.scale.length_unit_km,
            "conjugated": found.lock.conjugated,
            "snr_db": -10 * math.log10(variances.mean()),
        }
        # A frequency f of the field lies at ξ = −πf.
        frequencies_ghz = link.carriers.frequencies * link.band_hz / 1e9
        name = "|b|" if link.spectrum == "b" else "|b/a|"
        self._panels = previews.spectrum(
            "Nonlinear spectrum of a burst", frequencies_ghz, np.abs(spectra[1, ::-1]), "−ξ/π (GHz)", name
        ) | previews.scatter("Subcarriers, equalised", points)
        return link.constellation.llrs(points, variances), points.astype(np.complex64)
