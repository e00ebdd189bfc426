"""Say so when the first run has to compile."""

import contextlib
import os
import sys
from collections.abc import Iterator

from numba.core import event

NOTICE = "compiling kernels; this happens once, and may take a minute"


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._pid: int | None = os.getpid()

    def on_start(self, started: event.Event) -> None:
        # Numba also compiles small helpers of its own, which it never caches.
        if self._pid == os.getpid() and started.data["dispatcher"].stats.cache_path:
            self._pid = None
            print(NOTICE, file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


@contextlib.contextmanager
def compile_notice() -> Iterator[None]:
    """Print one line on standard error if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _Listener()):
        yield
