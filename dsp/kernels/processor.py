"""The width of the processor's vectors, which the kernels' lanes and working sets follow."""

from numba import config
from numba.core import codegen


def vector_bytes(features: str) -> int:
    """For a list of LLVM's features. NEON on ARM and SSE on older x86 processors both have 16 bytes.

    >>> vector_bytes("+avx2,-avx512bw"), vector_bytes("+neon")
    (32, 16)
    """
    present = features.split(",")
    return 64 if "+avx512bw" in present else 32 if "+avx2" in present else 16


# numba compiles for these same features, and keys its cache by them.
VECTOR_BYTES = vector_bytes(
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
)
LANES = VECTOR_BYTES // 4
"""Numbers of 32 bits in a vector."""
