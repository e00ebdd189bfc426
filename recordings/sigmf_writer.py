"""Writes complex64 samples as SigMF: a pair of files, or an archive."""

import os
import tarfile
import zlib
from pathlib import Path
from typing import IO

from ..runtime.core.ports import Array
from . import names
from .sigmf_metadata import END_BYTES, EXTENSION, Written

MAX_RATE_HZ = 1e12


class SigmfWriter:
    """Without a file for the metadata, `data` becomes an archive."""

    def __init__(
        self,
        data: IO[bytes],
        meta: IO[bytes] | None,
        rate_hz: float | None,
        description: str,
        columns: int,
        centre_hz: float | None,
    ) -> None:
        import sigmf  # slow to import, so not left until the end, which may be a hurried one

        self._data, self._meta = data, meta
        self._bytes, self._first, self._last = 0, b"", b""
        info: dict[str, object] = {
            "core:datatype": "cf32_le",
            "core:sample_rate": rate_hz,
            "core:description": description,
            "core:recorder": "solitonflow",
            "core:extensions": [{"name": EXTENSION, "version": "1.0.0", "optional": True}],
        }
        if centre_hz:  # core:frequency ends at 1 THz
            info[f"{EXTENSION}:centre_frequency_hz"] = centre_hz
        if columns > 1:
            info |= {"core:num_channels": columns, f"{EXTENSION}:polarisations": columns}
        self._recording = sigmf.SigMFFile(global_info=info)
        self._recording.add_capture(0)
        if not meta:
            data.write(_member(Path("x"), names.DATA, 0))

    def write(self, items: Array) -> None:
        self._data.write(items.ravel().data)
        self._bytes += items.nbytes
        self._first = (self._first + items[:END_BYTES].tobytes())[:END_BYTES]
        self._last = (self._last + items[-END_BYTES:].tobytes())[-END_BYTES:]

    def finish(self, path: Path) -> None:
        """`path` gives an archive's members their names."""
        written = Written(
            bytes=self._bytes, first_crc32=zlib.crc32(self._first), last_crc32=zlib.crc32(self._last)
        )
        self._recording.set_global_field(f"{EXTENSION}:written", written.model_dump())
        metadata = f"{self._recording.dumps()}\n".encode()
        if self._meta:
            self._meta.write(metadata)
            return
        data = self._data
        data.write(
            bytes(-data.tell() % tarfile.BLOCKSIZE) + _member(path, names.META, len(metadata)) + metadata
        )
        data.write(bytes(-data.tell() % tarfile.BLOCKSIZE + 2 * tarfile.BLOCKSIZE))
        data.seek(0)
        data.write(_member(path, names.DATA, self._bytes))


def _member(archive: Path, suffix: str, size: int) -> bytes:
    """A POSIX.1-2001 header. With a short name, and the size always in a record, it is three blocks long."""
    stem = os.fsencode(archive.stem)[:40].decode(errors="ignore")
    member = tarfile.TarInfo(f"{stem}/{stem}{suffix}")
    member.size, member.pax_headers = size, {"size": str(size)}
    return member.tobuf(tarfile.PAX_FORMAT, "utf-8")
