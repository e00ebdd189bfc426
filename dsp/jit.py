"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, which vector code needs. NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp", "afn"}
_OPTIONS = {"cache": True, "nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile with relaxed floating point, cached on disk.

    The cache watches only the kernel's own file: after editing a function that kernels in other
    files call, touch those files too.
    """
    return cast(Function, numba.njit(fastmath=_FAST_MATH, **_OPTIONS)(function))


def exact_kernel(function: Function) -> Function:
    """Compile with strict floating point, for results that must not depend on a loop's length."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def inline(function: Function) -> Function:
    """Compile a small helper into each kernel that calls it."""
    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
