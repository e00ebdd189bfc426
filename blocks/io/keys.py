"""CURVE key pairs, in the files that other ZeroMQ programs use too."""

import os
import re
import struct
from pathlib import Path

import zmq
from zmq.utils import z85

from ...runtime.draft import writing

PUBLIC, SECRET = ".key", ".key_secret"

_MAX_FILE_BYTES = 1 << 16


def create_pair(name: Path) -> tuple[Path, Path]:
    """Write a new public and secret key, and return their files. Existing files are never replaced."""
    stem = name.with_suffix("") if name.suffix in (PUBLIC, SECRET) else name
    public, secret = (key.decode() for key in zmq.curve_keypair())
    text = f'metadata\ncurve\n    public-key = "{public}"\n'
    files = {
        Path(f"{stem}{PUBLIC}"): (f"# A public CURVE key: give it to the peer.\n{text}", 0o644),
        Path(f"{stem}{SECRET}"): (
            f'# A secret CURVE key: keep it.\n{text}    secret-key = "{secret}"\n',
            0o600,
        ),
    }
    written = []
    try:
        for path, (content, mode) in files.items():
            # Created exclusively, and with its mode: a key is never replaced, nor readable for a moment.
            with writing(path, ValueError), open(_create(path, mode), "w") as file:
                written.append(path)
                file.write(content)
    except ValueError:
        for made in written:
            made.unlink()
        raise
    return written[0], written[1]


def _create(path: Path, mode: int) -> int:
    try:
        return os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
    except FileExistsError:
        raise OSError("it already exists") from None


def read_public(path: Path) -> bytes:
    return _read(path, "public")


def read_secret(path: Path) -> bytes:
    return _read(path, "secret")


def _read(path: Path, kind: str) -> bytes:
    if not path.is_file():
        raise ValueError(f"the key file {path} does not exist; `solitonflow keygen NAME` makes a pair")
    with path.open("rb") as file:
        match = re.search(rf'(?m)^\s*{kind}-key\s*=\s*"(.{{40}})"'.encode(), file.read(_MAX_FILE_BYTES))
    if not match or not _is_z85(match[1]):
        raise ValueError(
            f"{path} holds no {kind} key; expected a {SECRET if kind == 'secret' else PUBLIC} file"
        )
    return match[1]


def _is_z85(key: bytes) -> bool:
    try:
        z85.decode(key)
    except (KeyError, struct.error):
        return False
    return True
