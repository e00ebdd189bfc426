"""The unit in which the times of peers that cannot be run here are quoted."""

import time

import numpy as np
import scipy.fft

from solitonflow.runtime.executors.worker import keep_freed_memory

_NOISE = np.random.default_rng(0).normal(size=2 * 65_536).view(complex)
FFTS = 10


def ffts() -> None:
    keep_freed_memory()  # page faults would double the unit, and so flatter us
    for _ in range(FFTS):
        scipy.fft.fft(_NOISE)


def fft_seconds() -> float:
    """The CPU time of one SciPy FFT of 65,536 complex128 points."""
    ffts()  # other work has left the caches cold
    began = time.thread_time()
    ffts()
    return (time.thread_time() - began) / FFTS
