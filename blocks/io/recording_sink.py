"""A field into a recording."""

import io
import itertools
import os
import sys
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...runtime import Block, BlockError, Input
from ..streams import FIELD
from . import names
from .draft import Draft, is_device

_SAMPLE = np.dtype("<c8")


class RecordingSink(Block):
    """Write the field as a SigMF, .npy or raw recording of complex64 (cf32_le), in √W.

    Only a complete recording replaces an existing one. A run that is cut short leaves a valid recording of
    the samples so far, with `partial` in its name if `path` is taken.
    """

    path: Path
    """The recording. For SigMF: either of its two files, their common stem, or an archive (.sigmf)."""
    format: names.Format | None = None
    """By default it follows from the name."""
    description: str = "Optical field in sqrt(W)"
    """For the SigMF metadata, which holds nothing else but the sample type and rate."""
    input = Input(FIELD)

    def files_written(self) -> list[Path]:
        return self._files(self.path)

    def check(self) -> None:
        if self.path.is_dir() and not any(path.exists() for path in self.files_written()):
            raise ValueError(f"{self.path} is a folder: give the recording a name within it")
        if self._layout() == "archive" and self.path.name.lower().endswith(names.COMPRESSED):
            raise ValueError(
                f"compressed archives are only read, not written: end the name in {names.ARCHIVE}"
            )
        for path in self.files_written():
            folder = path.resolve().parent
            if is_device(path):
                if self._layout() in ("npy", "archive"):
                    raise ValueError(f"{path} is a pipe or a device, which takes only format = raw")
            elif not folder.is_dir():
                raise ValueError(f"the folder {folder} does not exist")
            elif not os.access(folder, os.W_OK):
                raise ValueError(f"no permission to write in {folder}")

    def start(self) -> None:
        self._drafts: list[Draft] = []
        self._count = 0
        self._settled = False
        self._metadata = self._sigmf_metadata() if self._layout() in ("pair", "archive") else b""
        with self._writing():
            for path in self.files_written():
                self._drafts.append(Draft(path))
            self._drafts[0].file.write(self._header(self.path))

    def work(self, field: NDArray[np.complex64]) -> None:
        with self._writing():
            self._drafts[0].file.write(field.astype(_SAMPLE, copy=False).data)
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

    def report(self) -> dict[str, Any]:
        return {"samples_written": self._count}

    def _layout(self) -> str:
        kind = self.format or ("raw" if is_device(self.path) and not self.path.suffix else None)
        kind = kind or names.format_of(self.path)
        return kind if kind != "sigmf" else "archive" if names.is_archive(self.path) else "pair"

    def _files(self, path: Path) -> list[Path]:
        return list(names.sigmf_pair(path)) if self._layout() == "pair" else [path]

    def _is_free(self, path: Path) -> bool:
        return not any(file.is_file() for file in self._files(path))

    def _partial_names(self) -> Iterator[Path]:
        yield self.path
        first = self.files_written()[0]
        for number in itertools.count(1):
            yield first.with_stem(f"{first.stem}.partial{number if number > 1 else ''}")

    def _publish(self, path: Path, complete: bool) -> None:
        self._settled = True
        data = self._drafts[0].file
        with self._writing():
            if self._layout() == "pair":
                self._drafts[1].file.write(self._metadata)
            elif self._layout() == "archive":
                data.write(bytes(-data.tell() % tarfile.BLOCKSIZE))
                data.write(_member(path, names.META, len(self._metadata)) + self._metadata)
                data.write(bytes(-data.tell() % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
            if header := self._header(path):
                data.seek(0)
                data.write(header)
            # A stop must be quick, and replaces nothing, so it need not wait for the disk.
            for draft in self._drafts:
                draft.finish(durably=complete)
            for draft, file in zip(self._drafts, self._files(path), strict=True):
                draft.publish(file)

    def _header(self, path: Path) -> bytes:
        """What precedes the samples. Its length depends neither on their number nor on `path`."""
        if self._layout() == "archive":
            return _member(path, names.DATA, self._count * _SAMPLE.itemsize)
        header = io.BytesIO()
        if self._layout() == "npy":
            fields = {"descr": _SAMPLE.str, "fortran_order": False, "shape": (self._count,)}
            np.lib.format.write_array_header_1_0(header, fields)
        return header.getvalue()

    def _sigmf_metadata(self) -> bytes:
        import sigmf  # slow to import, and few runs need it

        # No checksum and no length: they derive from the payload, and a simulator that replaces the
        # samples could not keep the metadata.
        info = {
            "core:datatype": "cf32_le",
            "core:sample_rate": self.input_rate_hz,
            "core:description": self.description,
            "core:recorder": "solitonflow",
        }
        recording = sigmf.SigMFFile(global_info=info)
        recording.add_capture(0)
        return f"{recording.dumps()}\n".encode()

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._settled = True
            raise BlockError(f"cannot write {self.path}: {error.strerror or error}") from error


def _member(archive: Path, suffix: str, size: int) -> bytes:
    """A tar header of one block, which a short name ensures."""
    stem = os.fsencode(archive.stem)[:40].decode(errors="ignore")
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size = size
    return member.tobuf(tarfile.GNU_FORMAT, "utf-8")
