"""Holds BLAS to one thread while blocks run. With more, its sums round differently, and so would results."""

import contextlib
import os
import threading
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController


class _Limits:
    """A limit on the whole process stays until the last of the runs that overlap has ended."""

    def __init__(self) -> None:
        self.lock, self.holders, self.undo = threading.Lock(), 0, contextlib.ExitStack()


_limits = _Limits()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Limits.__init__(_limits))


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    with contextlib.ExitStack() as undo_here:
        with _limits.lock:
            _limits.holders += 1
            undo_here.callback(_let_go)
            for library in ThreadpoolController().lib_controllers:
                if (threads := library.num_threads) != 1:
                    # In newer releases the public call works only in the first thread that used it.
                    limit = getattr(library, "_real_set_num_threads", library.set_num_threads)
                    kinds = {library.internal_api, getattr(library, "threading_layer", None)}
                    is_per_thread = kinds & {"mkl", "openmp"}
                    (undo_here if is_per_thread else _limits.undo).callback(limit, threads)
                    limit(1)
        yield


def _let_go() -> None:
    with _limits.lock:
        _limits.holders -= 1
        if not _limits.holders:
            _limits.undo.close()
