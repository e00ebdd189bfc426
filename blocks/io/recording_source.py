"""A recorded field."""

import itertools
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from ...dsp import resampling
from ...dsp.parts import Link
from ...dsp.receiver.centring import offset_to_remove_hz
from ...recordings import names, rate, recording
from ...recordings.choice import Polarisations
from ...runtime import Block, BlockError, Output, SettingWarning
from ..streams import CENTRE_FREQUENCY, FIELD, SIGNAL_OFFSET

_CHUNK_SAMPLES = 1 << 16
_SURVEYED_CHUNKS = 256


class RecordingSource(Block):
    """Read a field from a SigMF, MATLAB, HDF5, NumPy, WAV, text or raw file, resampled to the link's rate.

    The signal and its rate are found if only one reading fits, and whatever is assumed is said in a warning.
    Without a link, the field keeps the recording's rate.
    """

    path: Path
    """The recording, or a pattern like `scope_*.csv`. For SigMF: either file, their stem, or an archive."""
    format: names.Format | None = None
    """By default it follows from the file's first bytes, or else from its name."""
    sample_rate_hz: float | None = Field(default=None, gt=0)
    """The recording's rate. By default what the file says, or else the link's."""
    sample_type: str = "cf32_le"
    """Of a raw file, as SigMF names it: like ci16_be or cu8. If it is not set, a suffix like .cs16 tells."""
    signal: str | None = None
    """The variable or column to read; or I and Q, as in `CH1,CH2`; or X and Y; or XI, XQ, YI and YQ."""
    polarisations: Polarisations = None
    """By default the link's, or else two if the file says so. With auto, also if it seems to hold two."""
    units: str | None = None
    """A unit or a factor for each column that is read: `V,mV`, `1,2.5`, or `W,deg` for power and phase."""
    channel: int | None = Field(default=None, ge=0)
    """Which to read, counted from 0, if the recording has several."""
    q_path: Path | None = None
    """A second file that holds Q, if `path` holds only I. The other settings apply to both."""
    more_paths: tuple[Path, ...] = ()
    """The files of the other channels: that of Y, or those of XQ, YI and YQ."""
    verify: bool = True
    """Refuse SigMF data that fails its checksum, is shorter than described, or needs an extension."""
    keep_band: bool = False
    """If the signal lies far off centre, do not lower the rate, but leave that to a `centring` block."""
    offset_hz: float | None = None
    """Where in the recording's band the signal lies. By default it is found, if it is far off centre."""
    link: Link | None = None
    output = Output(FIELD, any_columns=True)

    def files_read(self) -> list[Path]:
        return recording.files_of(self.path, self._wishes(), self._others())

    def check(self) -> None:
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
            if rate_hz < (least_hz := self.link.least_recording_rate_hz):
                notes.append(
                    f"{rate_hz:.4g} samples/s are too few for this link's pulses: record at {least_hz:.2g} "
                    "or more, or make the pulses longer"
                )
            if not self.keep_band and (offset_hz := self._offset_hz()):
                notes.append(
                    f"the signal in {self.path} lies {offset_hz / 1e9:.3g} GHz off centre, "
                    "where resampling may cut its band or a receiver miss it: "
                    "set keep_band, and put a centring block after this one"
                )
        for note in notes:
            warnings.warn(note, SettingWarning, stacklevel=2)

    def output_columns(self, port: str) -> int:
        return len(self._recording().signals)

    @property
    def length(self) -> int:
        """How many samples the recording has, before any resampling."""
        return self._recording().length

    def output_rate_hz(self) -> float:
        if not self.link:
            return self._recorded_rate_hz()
        is_kept = self.keep_band and self._offset_hz()
        return max(self.link.sample_rate_hz, self._recorded_rate_hz() if is_kept else 0)

    def output_facts(self, port: str) -> Mapping[str, Any]:
        facts = {CENTRE_FREQUENCY: self._recording().centre_hz, SIGNAL_OFFSET: self._offset_hz()}
        return {key: value for key, value in facts.items() if value}

    def prepare(self) -> None:
        if self._recorded_rate_hz() != self.output_rate_hz():
            resampling.Resampler(1, 2).flush()

    def generate(self) -> Iterator[NDArray[np.complex64]]:
        try:
            from_hz, to_hz = self._recorded_rate_hz(), self.output_rate_hz()
            resampler = resampling.Resampler(from_hz, to_hz, len(self._recording().signals))
            offset = 0
            for chunk in self._recording().chunks(max(1, int(_CHUNK_SAMPLES * min(1, from_hz / to_hz)))):
                # Resampling would smear a NaN, and hide where in the file it lies.
                if not (finite := np.isfinite(chunk.view(np.float32))).all():
                    bad = int(np.argmin(finite)) // chunk[0].size // 2
                    kind = "NaN" if np.isnan(chunk[bad]).any() else "infinity, or a value beyond float32,"
                    raise ValueError(f"{kind} at offset {offset + bad}")
                offset += len(chunk)
                yield resampler.push(chunk)
            yield resampler.flush()
        except (OSError, ValueError) as error:
            raise BlockError(f"cannot read {self.path}: {error}") from error

    def report(self) -> dict[str, object]:
        found = self._recording()
        return {
            "signal_read": [column.name for column in found.columns],
            "recorded_rate_hz": self._recorded_rate_hz(),
            "rate_from": found.rate.origin if found.rate else "the link",
        }

    def settings_in_force(self) -> dict[str, object]:
        by_suffix = names.SAMPLE_TYPES.get(self.path.suffix.lower(), self.sample_type)
        return {**super().settings_in_force(), "sample_type": self._wishes().sample_type or by_suffix}

    def _wishes(self) -> recording.Wishes:
        sample_type = self.sample_type if "sample_type" in self.model_fields_set else None
        chosen = self.format, sample_type, self.signal, self.channel, self.verify, self.sample_rate_hz
        link = self.link
        polarisations = self.polarisations or (link.polarisations if link else None)
        return recording.Wishes(*chosen, link.sample_rate_hz if link else None, polarisations, self.units)

    def _others(self) -> list[Path]:
        return [self.q_path, *self.more_paths] if self.q_path else [*self.more_paths]

    def _recording(self) -> recording.Recording:
        """Opened anew only if a file or a setting has changed, since that may take a pass through it all."""
        asked = self.path, self._wishes(), self._others()
        stamps = [(p.stat().st_size, p.stat().st_mtime_ns) for p in self.files_read() if p.exists()]
        if getattr(self, "_opened_as", None) != (asked, stamps):
            self._opened = recording.open_recording(*asked)
            self._opened_as = asked, stamps
            self._found_offset_hz: float | None = None
        return self._opened

    def _offset_hz(self) -> float:
        found = self._recording()
        if self.offset_hz is not None:
            return self.offset_hz
        if self._found_offset_hz is None and (link := self.link):
            chunks = itertools.islice(found.chunks(_CHUNK_SAMPLES), _SURVEYED_CHUNKS)
            rates_hz = self._recorded_rate_hz(), link.sample_rate_hz, link.most_carrier_offset_hz
            self._found_offset_hz = offset_to_remove_hz(chunks, *rates_hz)
        return self._found_offset_hz or 0.0

    def _recorded_rate_hz(self) -> float:
        if found := self._recording().rate:
            return found.rate_hz
        if not self.link:
            raise ValueError(f"{self.path} does not give its sample rate: set sample_rate_hz")
        return self.link.sample_rate_hz
