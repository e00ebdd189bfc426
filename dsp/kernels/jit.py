"""The one way in which hot loops are compiled."""

import contextlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from . import sources

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, which vector code needs. NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
# A wrapper for callers in C would only lengthen the compiling.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile with relaxed floating point, cached on disk until any source that it imports changes."""
    return _cached(function, fastmath=_FAST_MATH, **_OPTIONS)


def exact_kernel(function: Function) -> Function:
    """Compile with strict floating point, for results that must not depend on a loop's length."""
    return _cached(function, **_OPTIONS)


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's own cache watches only the kernel's file, and not the helpers that are compiled into it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if digest := sources.digest(function.__module__):
            self._cache_file._source_stamp = digest


def _cached(function: Function, **options: Any) -> Function:
    compiled = numba.njit(**options)(function)
    try:
        compiled._cache = _Cache(function)
    except RuntimeError:
        # Numba can write neither beside the source nor in the user's home.
        numba.config.CACHE_DIR = _private_folder()
        with contextlib.suppress(RuntimeError):
            compiled._cache = _Cache(function)
    return cast(Function, compiled)


def _private_folder() -> str:
    """A temporary folder that only this user can write, as the cache holds code. Empty if there is none."""
    try:
        folder = Path(tempfile.gettempdir(), f"solitonflow-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except (OSError, AttributeError):
        return ""
    return str(folder) if status.st_uid == os.getuid() and status.st_mode & 0o777 == 0o700 else ""
