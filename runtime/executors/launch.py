"""Forking workers, and a private folder for their sockets."""

import contextlib
import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
import traceback
import warnings
import weakref
from collections.abc import Iterable, Iterator
from typing import Literal

from ..core.errors import FlowgraphError
from .blas import one_blas_thread
from .worker import Job, serve

StartMethod = Literal["fork", "spawn"]

_supervisor_ends = weakref.WeakSet[socket.socket]()


# A worker forked for one run must not inherit the line of another's, whose death would then go unseen.
_launching = threading.Lock()


def _after_fork() -> None:
    global _launching
    _launching = threading.Lock()
    # A line closes when its supervisor dies only if no forked child holds a copy of that end.
    for end in list(_supervisor_ends):
        end.close()


os.register_at_fork(after_in_child=_after_fork)


def line() -> tuple[socket.socket, socket.socket]:
    """The supervisor's end of a new line, and the worker's."""
    ours, theirs = socket.socketpair()
    ours.setblocking(False)
    _supervisor_ends.add(ours)
    return ours, theirs


def default_start_method() -> StartMethod:
    """Fork on Linux, unless `multiprocessing` was told otherwise."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return "fork" if chosen == "fork" or (chosen is None and sys.platform == "linux") else "spawn"


def socket_folder() -> str:
    """A new folder that only this user can enter, with a path short enough for a socket's address."""
    for parent in (
        os.environ.get("TMPDIR"),
        os.environ.get("XDG_RUNTIME_DIR"),
        "/tmp",
        "/var/tmp",
        "/dev/shm",
    ):
        if parent and len(os.fsencode(os.path.abspath(parent))) < 70 and parent.isprintable():
            with contextlib.suppress(OSError):
                return tempfile.mkdtemp(prefix="solitonflow-", dir=os.path.abspath(parent))
    raise FlowgraphError("there is no folder for sockets: set TMPDIR to a writable one with a short path")


@contextlib.contextmanager
def launching() -> Iterator[None]:
    """Workers started within this inherit single-threaded BLAS, and hold signals until they are ready."""
    for stream in (sys.stdout, sys.stderr):
        with contextlib.suppress(Exception):
            stream.flush()
    held = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1)
    before = signal.pthread_sigmask(signal.SIG_BLOCK, held)
    try:
        with _launching, one_blas_thread():
            yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def fork(job: Job, control_fd: int, lifeline_fd: int, unneeded_fds: Iterable[int] = ()) -> int:
    """Start a worker and return its process id."""
    # Forked amid another thread's compilation, a worker would find the compiler locked for ever.
    compiler = getattr(sys.modules.get("numba.core.compiler_lock"), "global_compiler_lock", None)
    with compiler or contextlib.nullcontext(), warnings.catch_warnings():
        # Python warns if there are threads, as in any notebook. Workers use none of their state.
        warnings.simplefilter("ignore", DeprecationWarning)
        pid = os.fork()
    if pid:
        return pid
    try:
        # Collecting inherited objects would only copy the pages that hold them.
        gc.freeze()
        for descriptor in unneeded_fds:
            os.close(descriptor)
        os.set_inheritable(control_fd, False)
        serve(job, control_fd, lifeline_fd)
        os._exit(0)
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)


def exit_code(pid: int) -> int | None:
    """Of a child of this process; None while it lives."""
    found, status = os.waitpid(pid, os.WNOHANG)
    return os.waitstatus_to_exitcode(status) if found else None
