"""Opens SigMF recordings and archives.

The `sigmf` package would load a compressed archive whole, and only warns of truncation.
"""

import hashlib
import itertools
import posixpath
import zlib
from contextlib import suppress
from functools import partial
from pathlib import Path

from . import archives, names
from .raw import Coding, Opener, check_whole, opener_of, size_of
from .sigmf_metadata import END_BYTES, Metadata, Segment, Written, parse
from .table import Contents

_ANYWAY = "set verify = false to read it all the same"
_SIBLINGS = 100


def sigmf_files(path: Path) -> list[Path]:
    """The files of a recording: one archive, or its data and its metadata."""
    data, meta = names.sigmf_pair(path)
    if names.is_archive(path) and (path.exists() or not meta.exists()):
        return [path]
    if meta.exists():
        dataset = _metadata(meta).info.dataset
        described = meta.parent / Path(dataset).name if dataset else data
        if path == data and data.exists() and described != data:
            raise ValueError(f"{meta} describes {described.name}, and not {data.name}")
        return [described, meta]
    if (archive := Path(f"{path}{names.ARCHIVE}")).is_file():
        return [archive]
    if path.is_file() and path != data:
        raise ValueError(f"{path} has no metadata {meta.name}; if it holds bare samples, set format = raw")
    raise ValueError(f"{meta} does not exist")


def metadata_of(dataset: Path) -> Path | None:
    """The metadata beside this file that names it as its core:dataset, if there is any."""
    likely = [names.sigmf_pair(stem)[1] for stem in (dataset.with_suffix(""), dataset)]
    for meta in [*likely, *sorted(itertools.islice(dataset.parent.glob(f"*{names.META}"), _SIBLINGS))]:
        with suppress(ValueError, OSError):
            worth_reading = meta in likely or meta.stat().st_size < 1 << 16
            if worth_reading and Path(_metadata(meta).info.dataset or "").name == dataset.name:
                return meta
    return None


def open_sigmf(path: Path, verify: bool, wanted: str | None) -> tuple[Contents, str | None]:
    """The channels, and `wanted` unless it has been used to choose one recording of an archive."""
    files = sigmf_files(path)
    if len(files) == 2:
        data, meta = files
        metadata = _metadata(meta)
        _check_usable(metadata, meta, data.exists(), verify)
        return _describe(metadata, opener_of(data), size_of(data), data, verify), wanted
    archive = files[0]
    size_of(archive)
    zipped = archive.suffix.lower() == ".zip"
    try:
        sizes = archives.members(archive, zipped)
    except ValueError as error:
        raise ValueError(f"{archive}: {error}") from None
    metas = [name for name in sizes if name.lower().endswith(names.META) and "/._" not in f"/{name}"]
    stems = {name[: -len(names.META)]: name for name in metas}
    if chosen := [stem for stem in stems if wanted in (stem, posixpath.basename(stem))]:
        stems, wanted = {stem: stems[stem] for stem in chosen}, None
    if len(stems) != 1:
        advice = f": set signal to one of {', '.join(list(stems)[:12])}, or unpack it" if stems else ""
        raise ValueError(f"{archive} holds {len(stems)} recordings{advice}")
    ((stem, name),) = stems.items()
    metadata = parse(partial(archives.open_member, archive, name, zipped), sizes[name], archive)
    member = stem + (names.DATA.upper() if name[-1].isupper() else names.DATA)
    if metadata.info.dataset:
        member = posixpath.join(posixpath.dirname(stem), posixpath.basename(metadata.info.dataset))
    _check_usable(metadata, archive, member in sizes, verify)
    if member not in sizes:
        raise ValueError(f"{archive} lacks {member}")
    opener = partial(archives.open_member, archive, member, zipped)
    return _describe(metadata, opener, sizes[member], archive, verify), wanted


def _metadata(meta: Path) -> Metadata:
    return parse(opener_of(meta), size_of(meta), meta)


def _check_usable(metadata: Metadata, name: Path, has_data: bool, verify: bool) -> None:
    if metadata.info.metadata_only and not has_data:
        raise ValueError(f"{name} comes without samples: it says core:metadata_only")
    if verify and metadata.required_extensions:
        raise ValueError(
            f"{name} requires the SigMF extension {metadata.required_extensions[0][:80]!r}, which is not "
            f"supported and may change what the samples mean; {_ANYWAY}"
        )
    try:
        Coding.named(metadata.info.datatype)
    except ValueError as error:
        raise ValueError(f"{name}: global.core:datatype: {error}") from None


def _describe(metadata: Metadata, opener: Opener, size: int, name: Path, verify: bool) -> Contents:
    info, captures = metadata.info, metadata.from_start(metadata.captures)
    coding = Coding.named(info.datatype, info.num_channels)
    extents, present = _extents(captures, coding, size - info.trailing_bytes)
    check_whole(name, sum(map(len, extents)), coding)
    table = coding.table(opener, extents)
    if info.polarisations == info.num_channels == 2:
        table.names = ["X", "Y"]
    count = table.rows or 0
    end = max((s.sample_start + s.sample_count for s in metadata.from_start(metadata.annotations)), default=0)
    if info.written and _was_cut(info.written, opener, size):
        end = info.written.bytes // coding.sample_bytes
    if verify and end > count:
        raise ValueError(
            f"{name} is truncated: it holds {count} samples, but its metadata describes {end}; {_ANYWAY}"
        )
    if verify and info.sha512:
        with opener() as file:
            digest = hashlib.sha512()
            while data := file.read(1 << 20):
                digest.update(data)
        if digest.hexdigest() != info.sha512.lower():
            raise ValueError(
                f"{name} is truncated or was changed: its data does not match core:sha512; {_ANYWAY}"
            )
    notes = _losses(captures[:present])
    if present < len(captures):
        start = captures[present].sample_start
        notes.append(
            f"it may be truncated: it holds {count} samples, and a capture from {start} on was ignored"
        )
    return Contents(
        [table], rate_hz=info.sample_rate, centre_hz=info.centre_hz, only_samples=True, notes=notes
    )


def _extents(captures: list[Segment], coding: Coding, end: int) -> tuple[list[range], int]:
    """The bytes that hold samples, between the captures' headers, and how many captures begin within them."""
    extents, byte, sample, present = [], 0, 0, 0
    for capture in captures:
        header = byte + (capture.sample_start - sample) * coding.sample_bytes
        if header >= end:
            break
        present += 1
        if capture.header_bytes:
            extents.append(range(byte, header))
            byte, sample = min(header + capture.header_bytes, end), capture.sample_start
    return [*extents, range(byte, max(byte, end))], present


def _losses(captures: list[Segment]) -> list[str]:
    """Where core:global_index shows that samples were dropped."""
    gaps = []
    for before, after in itertools.pairwise(captures):
        if after.global_index is not None:
            known = before.sample_start if before.global_index is None else before.global_index
            if lost := (after.global_index - known) - (after.sample_start - before.sample_start):
                fate = "missing" if lost > 0 else "repeated"
                gaps.append(f"{abs(lost)} samples are {fate} at sample {after.sample_start}")
    more = f", and there are {len(gaps) - 1} more such places" if len(gaps) > 1 else ""
    return [f"by core:global_index, {gap}{more}; the captures are read end to end" for gap in gaps[:1]]


def _was_cut(written: Written, opener: Opener, size: int) -> bool:
    """Whether the data is shorter than we wrote it, and has its old beginning but not its old end."""
    if size >= written.bytes:
        return False
    if size < END_BYTES:
        return written.bytes >= END_BYTES
    with opener() as file:
        first = file.read(END_BYTES)
        file.seek(size - END_BYTES)
        return zlib.crc32(first) == written.first_crc32 and zlib.crc32(file.read()) != written.last_crc32
