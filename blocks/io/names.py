"""What a recording's name says about its format and its files."""

from pathlib import Path
from typing import Literal

Format = Literal["sigmf", "npy", "raw"]

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVE = ".sigmf"
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
RAW = (".cf32", ".fc32", ".c64", ".cfile", ".iq", ".raw", ".bin", ".dat")


def format_of(path: Path) -> Format:
    suffix = path.suffix.lower()
    return "npy" if suffix == ".npy" else "raw" if suffix in RAW else "sigmf"


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((ARCHIVE, *COMPRESSED))


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The data and the metadata, from either's name or their common stem, which may hold dots."""
    stem = path.with_suffix("") if path.suffix in (META, DATA) else path
    return Path(f"{stem}{DATA}"), Path(f"{stem}{META}")
