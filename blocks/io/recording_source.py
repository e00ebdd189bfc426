"""A recorded field."""

import hashlib
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp import resampling
from ...dsp.formats.pes.link import LinkDesign
from ...dsp.parts import Link
from ...runtime import Block, BlockError, Output, SettingWarning
from ..streams import FIELD
from . import names, samples, sigmf_reader

_CHUNK_SAMPLES = 1 << 16
# In normalised time. The shortest soliton's spectrum is down to 9% at half this rate.
_LEAST_RATE = 2.5


class RecordingSource(Block):
    """Read a field from a SigMF, .npy or raw recording, resampled to the link's rate.

    Samples may be real or complex, floats or integers, in either byte order. Without a link, the field
    keeps the recording's rate.
    """

    path: Path
    """The recording. For SigMF: either of its two files, their common stem, or an archive."""
    format: names.Format | None = None
    """By default it follows from the name."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """The recording's rate. By default its metadata's, or for .npy and raw the link's."""
    sample_type: str = "cf32_le"
    """Of a raw file, as SigMF names it: cf32_le is complex64; others are like ci16_be, rf64_le and cu8."""
    channel: int | None = Field(default=None, ge=0)
    """Which to read, counted from 0, if the recording has several."""
    verify: bool = True
    """Refuse SigMF data that does not match its checksum, or ends before its annotations do."""
    link: Link | None = None
    output = Output(FIELD)

    def files_read(self) -> list[Path]:
        return sigmf_reader.sigmf_files(self.path) if self._format() == "sigmf" else [self.path]

    def check(self) -> None:
        recording = self._open()
        channels = recording.coding.channels
        if (self.channel is None and channels > 1) or (self.channel or 0) >= channels:
            raise ValueError(
                f"{self.path} has {channels} channel(s): set channel to one of 0 to {channels - 1}"
            )
        rate_hz = self._recorded_rate_hz(recording)
        if self.link:
            resampling.check_rates(rate_hz, self.link.sample_rate_hz)
            least_hz = _LEAST_RATE / self.link.time_unit_s if isinstance(self.link, LinkDesign) else 0
            if rate_hz < least_hz:
                warnings.warn(
                    f"{rate_hz:.4g} samples/s are too few for this link's pulses: record at {least_hz:.2g} "
                    "or more, or raise shortest_pulse_ns",
                    SettingWarning,
                    stacklevel=2,
                )
        if self.verify and recording.sha512 and self._sha512(recording) != recording.sha512.lower():
            raise ValueError(
                f"{self.path} is truncated or was changed: its data does not match core:sha512; "
                "set verify = false to read it all the same"
            )

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz if self.link else self._recorded_rate_hz(self._open())

    def prepare(self) -> None:
        if self._recorded_rate_hz(self._open()) != self.output_rate_hz():
            resampling.Resampler(1, 2).flush()

    def generate(self) -> Iterator[NDArray[np.complex64]]:
        try:
            recording = self._open()
            from_hz, to_hz = self._recorded_rate_hz(recording), self.output_rate_hz()
            resampler = resampling.Resampler(from_hz, to_hz)
            count = max(1, int(_CHUNK_SAMPLES * min(1, from_hz / to_hz) / recording.coding.channels))
            offset = 0
            for chunk in recording.chunks(count, self.channel or 0):
                # Resampling would smear a NaN, and hide where in the file it lies.
                if not (finite := np.isfinite(chunk.view(np.float32))).all():
                    bad = int(np.argmin(finite)) // 2
                    kind = "NaN" if np.isnan(chunk[bad]) else "infinity, or a value beyond float32,"
                    raise ValueError(f"{kind} at offset {offset + bad}")
                offset += len(chunk)
                yield resampler.push(chunk)
            yield resampler.flush()
        except (OSError, ValueError, *sigmf_reader.ARCHIVE_ERRORS) as error:
            raise BlockError(f"cannot read {self.path}: {error}") from error

    def _format(self) -> names.Format:
        return self.format or (
            "sigmf" if names.sigmf_pair(self.path)[1].exists() else names.format_of(self.path)
        )

    def _open(self) -> samples.Recording:
        if self._format() == "sigmf":
            return sigmf_reader.open_sigmf(self.path, self.verify)
        if self._format() == "npy":
            return samples.open_npy(self.path)
        return samples.open_raw(self.path, samples.Coding.named(self.sample_type))

    def _recorded_rate_hz(self, recording: samples.Recording) -> float:
        if rate_hz := self.sample_rate_hz or recording.rate_hz:
            return rate_hz
        if self._format() == "sigmf":
            raise ValueError(f"the metadata of {self.path} has no core:sample_rate: set sample_rate_hz")
        if not self.link:
            raise ValueError(f"{self.path} does not hold its sample rate: set sample_rate_hz")
        return self.link.sample_rate_hz

    @staticmethod
    def _sha512(recording: samples.Recording) -> str:
        digest = hashlib.sha512()
        with recording.open() as file:
            while data := file.read(1 << 20):
                digest.update(data)
        return digest.hexdigest()
