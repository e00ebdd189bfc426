"""From a name and a few settings to one stream of samples with its rate."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..dsp.fifo import Fifo
from ..runtime.array_files import is_foreign
from . import names, sigmf_reader
from .choice import Signal, choose
from .hdf5 import open_hdf5
from .matlab import open_mat
from .numpy_files import open_npy, open_npz
from .rate import Reading, find_rate, in_words
from .raw import open_raw, size_of
from .table import Column, Contents, as_field
from .text import open_text
from .wav import open_wav

_READERS: dict[names.Format, Callable[[Path], Contents]] = {
    "npy": open_npy,
    "npz": open_npz,
    "mat": open_mat,
    "hdf5": open_hdf5,
    "wav": open_wav,
    "csv": open_text,
}
# WAV holds rates up to 4.3 GS/s only, so faster captures are saved with a stand-in such as 48 kS/s.
_STAND_IN = 100


@dataclass(frozen=True)
class Wishes:
    """What the user has said about a recording, as the block `recording_source` explains it."""

    format: names.Format | None = None
    sample_type: str | None = None
    signal: str | None = None
    channel: int | None = None
    verify: bool = True
    sample_rate_hz: float | None = None
    link_rate_hz: float | None = None


@dataclass(frozen=True)
class Recording:
    """One complex or real column, or two that hold I and Q."""

    signal: Signal
    rate: Reading | None
    notes: list[str]

    @property
    def is_real(self) -> bool:
        return len(self.signal) == 1 and not self.signal[0].is_complex

    def chunks(self, count: int) -> Iterator[NDArray[np.complex64]]:
        """Up to `count` samples at a time."""
        first, last = self.signal[0], self.signal[-1]
        if first.table is last.table:
            for columns in first.table.read([column.position for column in self.signal], count):
                for start in range(0, len(columns[0]), count):
                    yield as_field(*(column[start : start + count] for column in columns))
            return
        held, q_chunks = Fifo(np.complex64), Recording((last,), None, []).chunks(count)
        for i in Recording((first,), None, []).chunks(count):
            while len(held) < len(i):
                if (q := next(q_chunks, None)) is None:
                    raise ValueError("Q ends before I does")
                held.put(q)
            yield as_field(i.real, held.take(len(i)).real)


def files_of(path: Path, wishes: Wishes) -> list[Path]:
    kind, path = _identify(path, wishes)
    return sigmf_reader.sigmf_files(path) if kind == "sigmf" else [path]


def open_recording(path: Path, wishes: Wishes) -> Recording:
    kind, path = _identify(path, wishes)
    if kind == "sigmf":
        contents, signal_names = sigmf_reader.open_sigmf(path, wishes.verify, wishes.signal)
    else:
        signal_names = wishes.signal
    with _about(path):
        if kind != "sigmf":
            contents = open_raw(path, wishes.sample_type) if kind == "raw" else _READERS[kind](path)
        # In a .npy file, two real columns are the I and Q of channel 0.
        is_pair = kind == "npy" and [c.is_complex for c in contents.columns] == [False, False]
        signal = choose(contents, signal_names, None if is_pair and not wishes.channel else wishes.channel)
        rate = _rate(kind, contents, signal[0], wishes)
        if wishes.sample_type not in (None, "cf32_le") and kind != "raw":
            contents.notes.append(
                f"it is {names.IN_WORDS[kind]} and has its own type, so sample_type is not used"
            )
    return Recording(signal, rate, [f"{path}: {note}" for note in contents.notes])


def joined(i: Recording, q: Recording) -> Recording:
    """I from one recording and Q from another."""
    if not (i.is_real and q.is_real):
        raise ValueError(
            "with q_path, each file must give one real column: set sample_type, signal or channel"
        )
    if i.signal[0].length != q.signal[0].length:
        raise ValueError(f"I has {i.signal[0].length} samples, but Q has {q.signal[0].length}")
    if i.rate and q.rate and not math.isclose(i.rate.rate_hz, q.rate.rate_hz, rel_tol=1e-3):
        raise ValueError(f"I has {in_words(i.rate.rate_hz)}, but Q has {in_words(q.rate.rate_hz)}")
    return Recording(i.signal + q.signal, i.rate or q.rate, i.notes + q.notes)


def _identify(path: Path, wishes: Wishes) -> tuple[names.Format, Path]:
    """The format and the file to open. A file that exists is never passed over for one of another name."""
    by_name = names.format_by_name(path)
    if wishes.format == "sigmf" or (by_name == "sigmf" and not wishes.format):
        return "sigmf", path
    if not path.is_file() and not wishes.format:
        if names.sigmf_pair(path)[1].exists() or Path(f"{path}{names.ARCHIVE}").is_file():
            return "sigmf", path
        if not by_name and names.sigmf_pair(path)[0].exists():
            return "sigmf", path
    size_of(path)
    by_content = names.format_by_content(path)
    if by_content and (wishes.format == "raw" or (wishes.sample_type and by_name in ("raw", None))):
        raise ValueError(
            f"{path} is {names.IN_WORDS[by_content]}, not bare samples: leave format and sample_type unset"
        )
    if wishes.format:
        return wishes.format, path
    if meta := sigmf_reader.metadata_of(path):
        return "sigmf", meta
    if (
        kind := (None if is_foreign(path) else by_content)
        or by_name
        or ("raw" if wishes.sample_type else None)
    ):
        return kind, path
    meta = names.sigmf_pair(path)[1]
    raise ValueError(
        f"{path} is no SigMF, MATLAB, HDF5, NumPy, WAV or text file; save it as one of those, or if it holds "
        "bare samples, set format = raw and sample_type"
        + (f"; for the SigMF recording beside it, name {meta.name}" if meta.exists() else "")
    )


def _rate(kind: names.Format, contents: Contents, signal: Column, wishes: Wishes) -> Reading | None:
    if wishes.sample_rate_hz:
        return Reading(wishes.sample_rate_hz, "sample_rate_hz")
    link_hz = wishes.link_rate_hz
    rate = find_rate(contents, signal, link_hz)
    if rate and link_hz and kind == "wav" and rate.rate_hz * _STAND_IN < link_hz:
        contents.notes.append(f"its {in_words(rate.rate_hz)} cannot be the true rate, and was ignored")
        return None
    if rate and rate.is_guess:
        contents.notes.append(
            f"its sample rate was assumed to be {in_words(rate.rate_hz)}, by {rate.origin}; "
            "if that is wrong, set sample_rate_hz"
        )
    # A rate that was written with few digits is no reason to resample.
    if rate and link_hz and kind != "sigmf" and math.isclose(rate.rate_hz, link_hz, rel_tol=2e-7):
        return rate._replace(rate_hz=link_hz)
    return rate


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
