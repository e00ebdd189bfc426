"""From names and a few settings to one stream of samples with its rate."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.array_files import is_foreign
from . import file_sets, names, sigmf_reader
from .choice import Polarisations, Signal, choose, paired
from .conversion import Converter, converters
from .hdf5 import open_hdf5
from .keysight import open_keysight
from .matlab import open_mat
from .numpy_files import open_npy, open_npz
from .rate import Reading, find_rate, in_words
from .raw import open_raw, size_of
from .table import Column, Contents, side_by_side
from .text import open_text
from .wav import open_wav

_READERS: dict[names.Format, Callable[[Path], Contents]] = {
    "npy": open_npy,
    "npz": open_npz,
    "mat": open_mat,
    "hdf5": open_hdf5,
    "wav": open_wav,
    "csv": open_text,
    "keysight": open_keysight,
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
    """A rate near which the recording's is expected."""
    polarisations: Polarisations = None
    units: str | None = None


@dataclass(frozen=True)
class Recording:
    """For each polarisation, its columns and what makes a complex signal of them."""

    signals: list[Signal]
    converters: list[Converter]
    rate: Reading | None
    centre_hz: float | None
    notes: list[str]

    @property
    def columns(self) -> list[Column]:
        return [column for signal in self.signals for column in signal]

    @property
    def length(self) -> int:
        return self.columns[0].length

    @property
    def is_real(self) -> bool:
        return _is_real(self.signals)

    def chunks(self, count: int) -> Iterator[NDArray[np.complex64]]:
        """Up to `count` samples at a time, with a column for each polarisation if there are two."""
        each = len(self.signals[0])
        for chunk in side_by_side(self.columns, count):
            fields = [convert(*chunk[each * i : each * (i + 1)]) for i, convert in enumerate(self.converters)]
            yield fields[0] if len(fields) == 1 else np.column_stack(fields)


class _File(NamedTuple):
    path: Path
    contents: Contents
    signals: list[Signal]
    rate: Reading | None


def files_of(path: Path, wishes: Wishes, others: Sequence[Path] = ()) -> list[Path]:
    found = [_identify(one, wishes) for one in _paths(path, wishes, others)]
    return [
        file for kind, one in found for file in (sigmf_reader.sigmf_files(one) if kind == "sigmf" else [one])
    ]


def open_recording(path: Path, wishes: Wishes, others: Sequence[Path] = ()) -> Recording:
    """`others` hold the other channels: Q, or Y, or XQ, YI and YQ. Or else `path` may stand for them all."""
    notes: list[str] = []
    paths = file_sets.in_order(_paths(path, wishes, others), notes)
    each = replace(wishes, polarisations=1) if paths[1:] else wishes
    files = [_open(one, each) for one in paths]
    with _about(path):
        signals = _joined(files, wishes.polarisations) if paths[1:] else files[0].signals
        contents = {table: file.contents for file in files for table in file.contents.tables}
        convert = converters(signals, lambda column: contents[column.table], wishes.units, notes)
    rates = [file.rate for file in files if file.rate]
    if any(not math.isclose(rate.rate_hz, rates[0].rate_hz, rel_tol=1e-3) for rate in rates):
        raise ValueError(", but ".join(f"{f.path} has {in_words(f.rate.rate_hz)}" for f in files if f.rate))
    told = [f"{file.path}: {note}" for file in files for note in file.contents.notes]
    return Recording(
        signals,
        convert,
        next(iter(rates), None),
        files[0].contents.centre_hz,
        told + [f"{path}: {note}" for note in notes],
    )


def read_symbols(path: Path, signal: str | None = None) -> NDArray[np.complex128]:
    """The symbols in any file that could be a recording, at its scale, with a column for each polarisation.

    Whatever had to be assumed is said in a warning.
    """
    found = open_recording(path, Wishes(signal=signal, sample_rate_hz=1.0, polarisations="auto"))
    for note in found.notes:
        warnings.warn(note, stacklevel=2)
    if not found.length:
        raise ValueError(f"{path} holds no symbols")
    symbols = np.concatenate(list(found.chunks(1 << 16)), dtype=np.complex128).reshape(found.length, -1)
    if not (finite := np.isfinite(symbols).all(axis=1)).all():
        raise ValueError(f"{path}: symbol {np.argmin(finite)} is NaN or infinite")
    if symbols.real.min() >= 0 and symbols.imag.min() >= 0:
        raise ValueError(f"{path} has no negative values, so it holds bits or labels, and not the symbols")
    return symbols


def _paths(path: Path, wishes: Wishes, others: Sequence[Path]) -> list[Path]:
    return [*file_sets.matching(path, with_siblings=wishes.polarisations != 1 and not others), *others]


def _open(path: Path, wishes: Wishes) -> _File:
    kind, path = _identify(path, wishes)
    if kind == "sigmf":
        contents, signal_names = sigmf_reader.open_sigmf(path, wishes.verify, wishes.signal)
    else:
        signal_names = wishes.signal
    with _about(path):
        if kind == "raw":
            contents = open_raw(path, wishes.sample_type, 2 if wishes.polarisations == 2 else 1)
        elif kind != "sigmf":
            contents = _READERS[kind](path)
        # In a .npy file, two real columns are the I and Q of channel 0.
        is_pair = kind == "npy" and [c.is_complex for c in contents.columns] == [False, False]
        channel = None if is_pair and not wishes.channel else wishes.channel
        signals = choose(contents, signal_names, channel, wishes.polarisations)
        rate = _rate(kind, contents, signals[0][0], wishes)
        if wishes.sample_type not in (None, "cf32_le") and kind != "raw":
            contents.notes.append(
                f"it is {names.IN_WORDS[kind]} and has its own type, so sample_type is not used"
            )
    return _File(path, contents, signals, rate)


def _joined(files: Sequence[_File], wanted: Polarisations) -> list[Signal]:
    """A rail from each file, or a polarisation from each of two."""
    signals = [file.signals[0] for file in files]
    are_rails = all(_is_real(file.signals) for file in files)
    if not are_rails and (
        len(files) > 2 or len({(len(s), s[0].is_complex) for s in signals}) > 1 or wanted == 1
    ):
        raise ValueError(
            "as a file of I or Q, such as q_path, each file must give one real column, and as one of two "
            "polarisations a complex signal: set sample_type, signal or channel"
        )
    roles = ("X", "Y") if not are_rails else ("I", "Q") if len(files) == 2 else ("XI", "XQ", "YI", "YQ")
    for role, signal in zip(roles, signals, strict=True):
        if signal[0].length != signals[0][0].length:
            raise ValueError(
                f"{roles[0]} has {signals[0][0].length} samples, but {role} has {signal[0].length}"
            )
    signals = paired([signal[0] for signal in signals]) if are_rails else signals
    if wanted in (1, 2) and len(signals) != wanted:
        raise ValueError(
            f"the files hold {len(signals)} polarisation(s), but {wanted} are wanted: set polarisations"
        )
    return signals


def _is_real(signals: Sequence[Signal]) -> bool:
    return len(signals[0]) == 1 and not signals[0][0].is_complex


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
    if not by_content and by_name in ("raw", "csv", None) and (other := names.unread_format(path)):
        raise ValueError(f"{path} is in {other}, which is not read: save it as MATLAB, HDF5, NumPy or text")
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
