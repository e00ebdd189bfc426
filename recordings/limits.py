"""What a recording may hold. Past these limits it is refused before anything large is allocated."""

COLUMNS = 64
"""The shorter side of a matrix or of a text file."""

CHANNELS = 1024
"""The channels of a SigMF or WAV file."""

VARIABLES = 4096
"""The variables, fields or members of one file."""

NESTING = 16
"""The depth of structs, cells and groups."""

METADATA_BYTES = 64 << 20
"""SigMF metadata."""

MATLAB_5_BYTES = 1 << 30
"""All variables of a MATLAB file before version 7.3, uncompressed."""

HDF5_CHUNK_BYTES = 256 << 20
"""One compressed chunk of an HDF5 dataset, which is read whole."""

TEXT_HEAD_BYTES = 1 << 18
"""The start of a text file, within which its numbers must begin."""

TEXT_IN_ROWS_BYTES = 256 << 20
"""A text file with a row for each channel, or one of Octave's, which is read whole."""


def too_deep(name: str) -> str:
    return f"what {name[:80]} holds is nested deeper than the limit of {NESTING} levels"
