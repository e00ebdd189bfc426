"""What a recording's name, and its first bytes, say about its format and its files."""

import re
from pathlib import Path
from typing import Literal

from .text_encoding import looks_like_text

Format = Literal["sigmf", "npy", "npz", "mat", "hdf5", "wav", "csv", "keysight", "raw"]

META, DATA = ".sigmf-meta", ".sigmf-data"
ARCHIVE = ".sigmf"
COMPRESSED = (".sigmf.gz", ".sigmf.xz", ".sigmf.zip")
HDF5 = b"\x89HDF\r\n\x1a\n"
OCTAVE_TEXT = rb"(?:[#%][^\n]*\n)?[#%] name: [^\n]*\n[#%] type: "

SAMPLE_TYPES = {
    f".{suffix}": sample_type
    for sample_type, suffixes in {
        "cf32_le": "cf32 fc32 c64 cfile complex",
        "cf64_le": "cf64 fc64 c128",
        "ci32_le": "cs32 sc32 ci32",
        "ci16_le": "cs16 sc16 ci16",
        "cu16_le": "cu16",
        "ci8": "cs8 sc8 ci8",
        "cu8": "cu8",
        "rf32_le": "f32 rf32",
        "rf64_le": "f64 rf64",
        "ri16_le": "s16 i16 ri16",
        "ri8": "s8 i8 ri8",
        "ru8": "u8 ru8",
    }.items()
    for suffix in suffixes.split()
}
"""Of the raw files whose suffix tells."""

IN_WORDS: dict[Format, str] = {
    "sigmf": "SigMF",
    "npy": "a NumPy file",
    "npz": "an .npz archive",
    "mat": "a MATLAB file",
    "hdf5": "an HDF5 file",
    "wav": "a WAV file",
    "csv": "text",
    "keysight": "a Keysight or Rigol oscilloscope's file",
    "raw": "bare samples",
}

_SUFFIXES: dict[Format, tuple[str, ...]] = {
    "sigmf": (META, DATA, ARCHIVE, *COMPRESSED),
    "npy": (".npy",),
    "npz": (".npz",),
    "mat": (".mat",),
    "hdf5": (".h5", ".hdf5", ".hdf"),
    "wav": (".wav", ".wave"),
    "csv": (".csv", ".tsv", ".txt", ".asc", ".prn"),
    "raw": (*SAMPLE_TYPES, ".iq", ".raw", ".bin", ".dat"),
}
_MAGIC: dict[Format, bytes] = {
    "npy": rb"\x93NUMPY",
    "npz": rb"PK\x03\x04.{26}[^\0]{1,200}?\.npy",
    "mat": rb"MATLAB \d\.\d MAT-file|Octave-1-[LB]|" + OCTAVE_TEXT,
    # It may begin with a block of the user's own.
    "hdf5": rb"(?:|.{512}|.{1024}|.{2048}|.{4096}|.{8192})" + HDF5,
    "keysight": rb"(?:AG|RG)[01][0-3].{4,8}?..\0\0.\0\0\0",
    "wav": rb"(?:RIF[FX]|RF64)....WAVE",
}
_UNREAD = {
    "a LeCroy oscilloscope's own format (.trc)": rb".{0,40}WAVEDESC",
    "a Tektronix oscilloscope's own format (.wfm or .isf)": rb"..:WFM#|:?WFM(?:PRE|OUTPRE|P|O):",
    "a Rigol oscilloscope's own format (.wfm)": rb"\xa5\xa5[\0\x38]\0|\x01\xff\xff\xff[DM]S",
    "a Yokogawa oscilloscope's own format (.wdf)": rb"%WDF",
    "Rohde & Schwarz's own format (.wv)": rb"\{TYPE: ?\w+-M?WV",
    "LabVIEW's own format (.tdms)": rb"TDSm",
    "Saleae's own format": rb"<SALEAE>",
    "a compressed format": rb"PK\x03\x04|\x1f\x8b\x08|\xfd7zXZ\0|BZh[1-9]1AY|7z\xbc\xaf",
}


def format_by_name(path: Path) -> Format | None:
    return next((kind for kind, ends in _SUFFIXES.items() if path.name.lower().endswith(ends)), None)


def format_by_content(path: Path) -> Format | None:
    with path.open("rb") as file:
        head = file.read(1 << 16)
    marked = next((kind for kind, magic in _MAGIC.items() if re.match(magic, head, re.S)), None)
    return marked or ("csv" if looks_like_text(head) else None)


def unread_format(path: Path) -> str | None:
    """In words, if its first bytes show a format that is not read, and that is no bare samples either."""
    with path.open("rb") as file:
        head = file.read(64)
    return next((words for words, magic in _UNREAD.items() if re.match(magic, head, re.S)), None)


def is_archive(path: Path) -> bool:
    return path.name.lower().endswith((ARCHIVE, *COMPRESSED))


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """The data and the metadata, from either's name or their common stem, which may hold dots."""
    stem = path.with_suffix("") if path.suffix.lower() in (META, DATA, ".sigmf-") else path

    def named(suffix: str) -> Path:
        if path.suffix.lower() == suffix:
            return path
        cases = [Path(f"{stem}{case}") for case in (suffix, suffix.upper())]
        cases = cases[::-1] if stem != path and path.suffix.isupper() else cases
        return next((case for case in cases if case.exists()), cases[0])

    return named(DATA), named(META)
