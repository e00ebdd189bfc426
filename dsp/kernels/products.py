"""Matrix products that are too short to gain from threads."""

import threading
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController


def on_one_thread(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """a @ b. BLAS's threads would spin for long after it, and on a shared core they wait for each other."""
    # The limit holds for the whole process, so only one thread may set and restore it.
    is_main = threading.current_thread() is threading.main_thread()
    threaded = [blas.filepath for blas in _libraries().lib_controllers if is_main and blas.num_threads > 1]
    if not threaded:
        return np.asarray(a @ b)
    with _libraries().select(filepath=threaded).limit(limits=1):
        product: NDArray[Any] = a @ b
    return product


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")
