"""A recorded field."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp import resampling
from ...dsp.formats.pes.link import LinkDesign
from ...dsp.parts import Link
from ...recordings import names, rate, recording
from ...runtime import Block, BlockError, Output, SettingWarning
from ..streams import FIELD

_CHUNK_SAMPLES = 1 << 16
# In normalised time. The shortest soliton's spectrum is down to 9% at half this rate.
_LEAST_RATE = 2.5


class RecordingSource(Block):
    """Read a field from a SigMF, MATLAB, HDF5, NumPy, WAV, text or raw file, resampled to the link's rate.

    The signal and its rate are found if only one reading fits, and whatever is assumed is said in a warning.
    Without a link, the field keeps the recording's rate.
    """

    path: Path
    """The recording. For SigMF: either of its two files, their common stem, or an archive."""
    format: names.Format | None = None
    """By default it follows from the file's first bytes, or else from its name."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """The recording's rate. By default what the file says, or else the link's."""
    sample_type: str = "cf32_le"
    """Of a raw file, as SigMF names it: like ci16_be or cu8. If it is not set, a suffix like .cs16 tells."""
    signal: str | None = None
    """Which variable or column to read, by name; or those of I and Q, as in `CH1,CH2`."""
    channel: int | None = Field(default=None, ge=0)
    """Which to read, counted from 0, if the recording has several."""
    q_path: Path | None = None
    """A second file that holds Q, if `path` holds only I. The other settings apply to both."""
    verify: bool = True
    """Refuse SigMF data that fails its checksum, is shorter than described, or needs an extension."""
    link: Link | None = None
    output = Output(FIELD)

    def files_read(self) -> list[Path]:
        return [file for path in self._paths() for file in recording.files_of(path, self._wishes())]

    def check(self) -> None:
        self._opened: recording.Recording | None = None
        found, rate_hz = self._recording(), self._recorded_rate_hz()
        notes = list(found.notes)
        if not found.rate:
            notes.append(
                f"{self.path} does not give its sample rate, so the link's {rate.in_words(rate_hz)} was "
                "assumed; if it has another, set sample_rate_hz"
            )
        if self.link:
            try:
                resampling.check_rates(rate_hz, self.link.sample_rate_hz)
            except ValueError as error:
                raise ValueError(f"{self.path}: {error}; set sample_rate_hz, in samples per second") from None
            if found.is_real:
                notes.append(
                    f"{self.path} is read as a real signal, with no Q, but a receiver needs both I and Q: "
                    "if Q is in another file set q_path, and if it is in another column set signal"
                )
        if isinstance(self.link, LinkDesign) and rate_hz < (least_hz := _LEAST_RATE / self.link.time_unit_s):
            notes.append(
                f"{rate_hz:.4g} samples/s are too few for this link's pulses: record at {least_hz:.2g} "
                "or more, or raise shortest_pulse_ns"
            )
        for note in notes:
            warnings.warn(note, SettingWarning, stacklevel=2)

    def output_rate_hz(self) -> float:
        return self.link.sample_rate_hz if self.link else self._recorded_rate_hz()

    def prepare(self) -> None:
        if self._recorded_rate_hz() != self.output_rate_hz():
            resampling.Resampler(1, 2).flush()

    def generate(self) -> Iterator[NDArray[np.complex64]]:
        try:
            from_hz, to_hz = self._recorded_rate_hz(), self.output_rate_hz()
            resampler = resampling.Resampler(from_hz, to_hz)
            offset = 0
            for chunk in self._recording().chunks(max(1, int(_CHUNK_SAMPLES * min(1, from_hz / to_hz)))):
                # Resampling would smear a NaN, and hide where in the file it lies.
                if not (finite := np.isfinite(chunk.view(np.float32))).all():
                    bad = int(np.argmin(finite)) // 2
                    kind = "NaN" if np.isnan(chunk[bad]) else "infinity, or a value beyond float32,"
                    raise ValueError(f"{kind} at offset {offset + bad}")
                offset += len(chunk)
                yield resampler.push(chunk)
            yield resampler.flush()
        except (OSError, ValueError) as error:
            raise BlockError(f"cannot read {self.path}: {error}") from error

    def report(self) -> dict[str, object]:
        found = self._recording()
        return {
            "signal_read": [column.name for column in found.signal],
            "recorded_rate_hz": self._recorded_rate_hz(),
            "rate_from": found.rate.origin if found.rate else "the link",
        }

    def settings_in_force(self) -> dict[str, object]:
        by_suffix = names.SAMPLE_TYPES.get(self.path.suffix.lower(), self.sample_type)
        return {**super().settings_in_force(), "sample_type": self._wishes().sample_type or by_suffix}

    def _paths(self) -> list[Path]:
        return [self.path, self.q_path] if self.q_path else [self.path]

    def _wishes(self) -> recording.Wishes:
        sample_type = self.sample_type if "sample_type" in self.model_fields_set else None
        chosen = self.format, sample_type, self.signal, self.channel, self.verify, self.sample_rate_hz
        return recording.Wishes(*chosen, self.link.sample_rate_hz if self.link else None)

    def _recording(self) -> recording.Recording:
        """Opened once for each check, because that may take a pass through the whole file."""
        if not (opened := getattr(self, "_opened", None)):
            parts = [recording.open_recording(path, self._wishes()) for path in self._paths()]
            opened = self._opened = recording.joined(*parts) if self.q_path else parts[0]
        return opened

    def _recorded_rate_hz(self) -> float:
        if found := self._recording().rate:
            return found.rate_hz
        if not self.link:
            raise ValueError(f"{self.path} does not give its sample rate: set sample_rate_hz")
        return self.link.sample_rate_hz
