"""How every file is written: it takes its name only once it is valid, so a failure spoils no older one."""

import errno
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def is_device(path: Path) -> bool:
    """A pipe or a device must be written to, not replaced."""
    return path.exists() and not (path.is_file() or path.is_dir())


@contextmanager
def writing(path: Path, kind: type[Exception] | None = None) -> Iterator[None]:
    """Turn the system's error into one that names the file and the cause, and is of this kind if given."""
    try:
        yield
    except OSError as error:
        raise (kind or type(error))(f"cannot write {path}: {error.strerror or error}") from error


def replace_files(contents: Mapping[Path, bytes | Iterable[bytes]]) -> None:
    """Give each file its content. None is replaced until all are safely on the disk."""
    with ExitStack() as stack:
        drafts = {}
        for path, content in contents.items():
            with writing(path):
                draft = drafts[path] = Draft(path)
                stack.callback(draft.discard)
                draft.file.writelines([content] if isinstance(content, bytes) else content)
                draft.finish(durably=True)
        for path, draft in drafts.items():
            with writing(path):
                draft.publish(path)


class Draft:
    """Written under a hidden name beside `path`, which stays as it is until `publish`."""

    def __init__(self, path: Path) -> None:
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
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
