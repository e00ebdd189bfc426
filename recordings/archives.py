"""The members of tar and zip archives, as unpacking would leave them, but without unpacking."""

import itertools
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from . import limits

# zipfile raises RuntimeError for a password and for an unknown compression.
_ERRORS = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError, OSError, RuntimeError)


def members(archive: Path, zipped: bool) -> dict[str, int]:
    """The size of each file, by name."""
    with _reading():
        if zipped:
            with zipfile.ZipFile(archive) as file:
                return {name: member.file_size for name, member in _zip_members(file).items()}
        with tarfile.open(archive) as tar:
            return {name: member.size for name, member in _tar_members(tar).items()}


@contextmanager
def open_member(archive: Path, name: str, zipped: bool) -> Iterator[IO[bytes]]:
    with _reading():
        if zipped:
            with zipfile.ZipFile(archive) as file, file.open(_zip_members(file)[name]) as member:
                yield member
        else:
            with tarfile.open(archive) as tar:
                extracted = tar.extractfile(_tar_members(tar)[name])
                assert extracted
                yield extracted


def _zip_members(file: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    _check_count(len(file.infolist()))
    return {posixpath.normpath(m.filename): m for m in file.infolist() if not m.filename.endswith("/")}


def _tar_members(tar: tarfile.TarFile) -> dict[str, tarfile.TarInfo]:
    """Of members with one name the last counts, and a link stands for the member that it points to."""
    listed = list(itertools.islice(tar, limits.VARIABLES + 1))
    _check_count(len(listed))
    files: dict[str, tarfile.TarInfo] = {}
    for member in sorted(listed, key=tarfile.TarInfo.issym):
        name = posixpath.normpath(member.name)
        target = posixpath.join(posixpath.dirname(name) if member.issym() else "", member.linkname)
        if found := member if member.isfile() else files.get(posixpath.normpath(target)):
            files[name] = found
    return files


def _check_count(count: int) -> None:
    if count > limits.VARIABLES:
        raise ValueError(f"the archive has more than the limit of {limits.VARIABLES} members")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except _ERRORS as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"the archive is truncated, damaged or of another kind: {reason[:200]}") from None
