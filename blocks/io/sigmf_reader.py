"""Opens SigMF recordings and archives.

The `sigmf` package would load a compressed archive whole, and only warns of truncation. Only the keys that
say how to read the samples are checked here, so that a flaw elsewhere does not make a recording useless.
"""

import json
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ...runtime.core.values import explain
from . import names
from .samples import Coding, Opener, Recording, check_whole, opener_of, size_of

MAX_METADATA_BYTES = 64 << 20
MAX_CHANNELS = 1024

ARCHIVE_ERRORS = (tarfile.TarError, zipfile.BadZipFile, lzma.LZMAError, zlib.error, EOFError)


class _Core(BaseModel):
    model_config = ConfigDict(alias_generator="core:{}".format, allow_inf_nan=False, defer_build=True)


class _Global(_Core):
    datatype: str
    sample_rate: float | None = Field(default=None, gt=0)
    num_channels: int = Field(default=1, ge=1, le=MAX_CHANNELS)
    offset: int = Field(default=0, ge=0)
    trailing_bytes: int = Field(default=0, ge=0)
    dataset: str | None = None
    sha512: str | None = None


class _Segment(_Core):
    sample_start: int = Field(default=0, ge=0)
    sample_count: int = Field(default=0, ge=0)
    header_bytes: int = Field(default=0, ge=0)


class _Metadata(BaseModel):
    model_config = ConfigDict(defer_build=True)

    info: _Global = Field(alias="global")
    captures: list[_Segment] = []
    annotations: list[_Segment] = []


def sigmf_files(path: Path) -> list[Path]:
    """The files of a recording: one archive, or its data and its metadata."""
    if names.is_archive(path) and not _is_pair_stem(path):
        return [path]
    data, meta = names.sigmf_pair(path)
    if meta.exists():
        dataset = _parse(opener_of(meta), size_of(meta), meta).info.dataset
        return [meta.parent / Path(dataset).name if dataset else data, meta]
    if (archive := Path(f"{path}{names.ARCHIVE}")).is_file():
        return [archive]
    if path.is_file() and path != data:
        raise ValueError(f"{path} has no metadata {meta.name}; if it holds bare samples, set format = raw")
    raise ValueError(f"{meta} does not exist")


def open_sigmf(path: Path, verify: bool) -> Recording:
    """With `verify`, the data must reach as far as the captures and annotations say."""
    files = sigmf_files(path)
    if len(files) == 2:
        data, meta = files
        metadata = _parse(opener_of(meta), size_of(meta), meta)
        return _describe(metadata, meta, opener_of(data), size_of(data), data, verify)
    archive = files[0]
    size_of(archive)
    try:
        sizes = _members(archive)
        metas = [name for name in sizes if name.endswith(names.META) and "/._" not in f"/{name}"]
        if len(metas) != 1:
            raise ValueError(f"{archive} must hold exactly one recording, not {len(metas)}")
        metadata = _parse(partial(_open_member, archive, metas[0]), sizes[metas[0]], archive)
    except ARCHIVE_ERRORS as error:
        reason = str(error).partition("\n")[0].rstrip(":")
        raise ValueError(f"{archive} is truncated, or no SigMF archive: {reason}") from None
    member = metas[0].removesuffix(names.META) + names.DATA
    if metadata.info.dataset:
        member = str(PurePosixPath(member).parent / metadata.info.dataset)
    if member not in sizes:
        raise ValueError(f"{archive} lacks {member}")
    return _describe(
        metadata, archive, partial(_open_member, archive, member), sizes[member], archive, verify
    )


def _is_pair_stem(path: Path) -> bool:
    return not path.exists() and names.sigmf_pair(path)[1].exists()


def _parse(opener: Opener, size: int, name: Path) -> _Metadata:
    if size > MAX_METADATA_BYTES:
        raise ValueError(f"{name}: the metadata exceeds the limit of {MAX_METADATA_BYTES} bytes")
    with opener() as file:
        text = file.read(size)
    try:
        content = json.loads(text)
    except UnicodeDecodeError:
        # A legacy code page can only be in descriptions, which are not needed.
        try:
            content = json.loads(text.decode("latin-1"))
        except (ValueError, RecursionError):
            raise ValueError(f"{name}: the metadata is not text") from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name}: the metadata is not valid JSON: {error}") from None
    try:
        return _Metadata.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        cause = "expected a JSON object" if first["type"] == "model_type" else explain(first)
        raise ValueError(f"{name}: {'.'.join(map(str, first['loc'])) or 'the metadata'}: {cause}") from None


def _describe(
    metadata: _Metadata, meta_name: Path, opener: Opener, size: int, data_name: Path, verify: bool
) -> Recording:
    info = metadata.info
    try:
        coding = Coding.named(info.datatype, info.num_channels)
    except ValueError as error:
        raise ValueError(f"{meta_name}: global.core:datatype: {error}") from None
    sample_bytes = size - info.trailing_bytes - sum(capture.header_bytes for capture in metadata.captures)
    check_whole(data_name, sample_bytes, coding)
    count = sample_bytes // coding.sample_bytes
    ends = [s.sample_start + s.sample_count - info.offset for s in metadata.captures + metadata.annotations]
    if verify and max(ends, default=0) > count:
        raise ValueError(
            f"{data_name} is truncated: it holds {count} samples, but its metadata describes {max(ends)}; "
            "set verify = false to read it all the same"
        )
    # A capture may begin with a header, which is skipped.
    extents, byte, sample = [], 0, 0
    for capture in metadata.captures:
        if capture.header_bytes:
            start = min(max(capture.sample_start - info.offset, sample), count)
            extents.append(range(byte, byte + (start - sample) * coding.sample_bytes))
            byte, sample = extents[-1].stop + capture.header_bytes, start
    extents.append(range(byte, size - info.trailing_bytes))
    return Recording(opener, coding, extents, info.sample_rate, info.sha512)


def _members(archive: Path) -> dict[str, int]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped:
            return {member.filename: member.file_size for member in zipped.infolist()}
    with tarfile.open(archive) as tar:
        return {member.name: member.size for member in tar if member.isfile()}


@contextmanager
def _open_member(archive: Path, name: str) -> Iterator[IO[bytes]]:
    if archive.suffix.lower() == ".zip":
        with zipfile.ZipFile(archive) as zipped, zipped.open(name) as file:
            yield file
    else:
        with tarfile.open(archive) as tar:
            member = tar.extractfile(next(m for m in tar if m.name == name and m.isfile()))
            assert member
            yield member
