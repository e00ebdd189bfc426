"""A file that takes its name only once it is valid."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path


def is_device(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not (path.is_file() or path.is_dir())


class Draft:
    """Written under a hidden name beside `path`, which stays as it is until `publish`."""

    def __init__(self, path: Path) -> None:
        self._hidden = (
            None if is_device(path) else path.resolve().with_name(f".solitonflow-{secrets.token_hex(8)}")
        )
        self.file = self._hidden.open("xb") if self._hidden else path.open("wb")

    def finish(self, durably: bool) -> None:
        """Close the file. A full disk may show only now."""
        self.file.flush()
        if durably and self._hidden:
            os.fsync(self.file.fileno())
        self.file.close()

    def publish(self, path: Path) -> None:
        if self._hidden:
            if path.exists():
                shutil.copymode(path, self._hidden)
            shutil.move(self._hidden, path.resolve())

    def discard(self) -> None:
        """Remove what has not been published."""
        with suppress(OSError):
            self.file.close()
        if self._hidden:
            self._hidden.unlink(missing_ok=True)
