"""A field into a recording."""

import itertools
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

import numpy as np
from numpy.typing import NDArray

from ...recordings import names
from ...recordings.rail_writer import RailWriter, rail_coding, rail_files
from ...recordings.sigmf_writer import MAX_RATE_HZ, SigmfWriter
from ...runtime import Block, BlockError, Input, SettingWarning, array_files
from ...runtime.core.values import FileToWrite
from ...runtime.draft import Draft, is_device, writing
from ..streams import CENTRE_FREQUENCY, FIELD

_SAMPLE = np.dtype("<c8")


class RecordingSink(Block):
    """Write the field, in √W, as SigMF or as a .mat, .npz, .npy, CSV or raw file of complex64 (cf32_le).

    Only a complete recording replaces an existing one. A run that is cut short leaves a valid recording of
    the samples so far, with `partial` in its name if `path` is taken.
    """

    path: FileToWrite
    """The recording. For SigMF: either of its two files, their common stem, or an archive (.sigmf)."""
    format: Literal["sigmf", "npy", "npz", "mat", "csv", "raw"] | None = None
    """By default it follows from the name."""
    description: str = "Optical field in sqrt(W)"
    """For the SigMF metadata."""
    rails: bool = False
    """Write a file of real numbers for each of I and Q, or XI, XQ, YI and YQ, with that added to its name."""
    input = Input(FIELD, any_columns=True)

    def files_written(self) -> list[Path]:
        return self._files(self.path)

    def check(self) -> None:
        if self.path.is_dir() and not any(path.exists() for path in self.files_written()):
            raise ValueError(f"{self.path} is a folder: give the recording a name within it")
        if self._layout() == "archive" and self.path.name.lower().endswith(names.COMPRESSED):
            raise ValueError(
                f"compressed archives are only read, not written: end the name in {names.ARCHIVE}"
            )
        if self._layout() in ("pair", "archive") and (self.input_rate_hz or 0) > MAX_RATE_HZ:
            warnings.warn(
                f"SigMF allows at most {MAX_RATE_HZ:g} samples/s, so other programs may refuse {self.path}",
                SettingWarning,
                stacklevel=2,
            )
        for path in self.files_written():
            folder = path.resolve().parent
            if is_device(path):
                if self._layout() not in ("raw", "csv", "pair"):
                    raise ValueError(f"{path} is a pipe or a device, which takes only format = raw or csv")
            elif not folder.is_dir():
                raise ValueError(f"the folder {folder} does not exist")
            elif not os.access(folder, os.W_OK):
                raise ValueError(f"no permission to write in {folder}")

    def start(self) -> None:
        self._drafts: list[Draft] = []
        self._count = 0
        self._settled = False
        with self._writing():
            for path in self.files_written():
                self._drafts.append(Draft(path))
            self._writer = self._new_writer(*(draft.file for draft in self._drafts))

    def work(self, field: NDArray[np.complex64]) -> None:
        with self._writing():
            self._writer.write(field.astype(_SAMPLE, copy=False))
        self._count += len(field)

    def flush(self) -> None:
        self._publish(self.path, complete=True)

    def close(self) -> None:
        if not hasattr(self, "_drafts"):
            return
        try:
            if self._count and not self._settled:
                path = next(name for name in self._partial_names() if self._is_free(name))
                self._publish(path, complete=False)
                if path != self.path:
                    print(f"{self.path} was kept; the unfinished recording is {path}", file=sys.stderr)
        finally:
            for draft in self._drafts:
                draft.discard()

    def report(self) -> dict[str, object]:
        return {"samples_written": self._count}

    def _layout(self) -> str:
        suffix = self.path.suffix.lower()
        kind = self.format or names.format_by_name(self.path)
        kind = kind or ("raw" if is_device(self.path) and not suffix else "sigmf")
        is_other = kind in ("wav", "hdf5") or names.SAMPLE_TYPES.get(suffix, "cf32_le") != "cf32_le"
        if self.rails:
            if kind not in ("raw", "csv", "npy", "npz", "mat") or rail_coding(self.path).is_complex:
                raise ValueError("for rails, end the name in .csv, .txt, .mat, .npz, .npy, .f32, .s16 or .s8")
            return kind
        is_foreign = array_files.is_foreign(self.path) and not names.is_archive(self.path)
        if not self.format and (is_other or is_foreign):
            raise ValueError(
                f"{suffix} files are not written: end the name in .mat, .npz, .npy, .csv, .cf32 or .sigmf, "
                "or in nothing for a pair of SigMF files"
            )
        return kind if kind != "sigmf" else "archive" if names.is_archive(self.path) else "pair"

    def _new_writer(self, *files: IO[bytes]) -> SigmfWriter | RailWriter | array_files.RawWriter:
        if self.rails:
            return RailWriter(files, self._layout(), self.input_rate_hz, self.path)
        data, meta = files[0], files[1] if files[1:] else None
        if self._layout() in ("pair", "archive"):
            about = self.description, self.columns_at("input"), self.facts_at("input").get(CENTRE_FREQUENCY)
            return SigmfWriter(data, meta, self.input_rate_hz, *about)
        writer = array_files.WRITERS.get(f".{self._layout()}", array_files.RawWriter)
        return writer(data, self.port_type("input").dtype.newbyteorder("<"), self.input_rate_hz, self.path)

    def _files(self, path: Path) -> list[Path]:
        if self.rails:
            return rail_files(path, self.columns_at("input"))
        return list(names.sigmf_pair(path)) if self._layout() == "pair" else [path]

    def _is_free(self, path: Path) -> bool:
        return not any(file.is_file() for file in self._files(path))

    def _partial_names(self) -> Iterator[Path]:
        yield self.path
        first = self.path if self.rails else self.files_written()[0]
        for number in itertools.count(1):
            yield first.with_stem(f"{first.stem}.partial{number if number > 1 else ''}")

    def _publish(self, path: Path, complete: bool) -> None:
        self._settled = True
        with self._writing():
            self._writer.finish(path)
            # A stop must be quick, and replaces nothing, so it need not wait for the disk.
            for draft in self._drafts:
                draft.finish(durably=complete)
            for draft, file in zip(self._drafts, self._files(path), strict=True):
                draft.publish(file)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            with writing(self.path, BlockError):
                yield
        except BlockError:
            self._settled = True
            raise
