"""Holds BLAS to one thread while blocks run. With more, its sums round differently, and so would results."""

import contextlib
from collections.abc import Iterator

from threadpoolctl import ThreadpoolController


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    libraries = ThreadpoolController()
    # A limit may be the whole process's. One that another run has set is that run's to lift.
    threaded = [library.filepath for library in libraries.lib_controllers if library.num_threads != 1]
    with libraries.select(filepath=threaded).limit(limits=1):
        yield
