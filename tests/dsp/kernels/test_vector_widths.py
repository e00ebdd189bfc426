"""The kernels' lanes follow the processor, and their results must not."""

import os
import subprocess
import sys

import numpy as np
import pytest

from solitonflow.dsp.kernels import processor

PROGRAM = """
import sys
import numpy as np
from solitonflow.dsp.kernels import processor
if width := int(sys.argv[1]):  # LLVM builds a wider vector from several of the processor's own
    processor.VECTOR_BYTES, processor.LANES = width, width // 4
from solitonflow.dsp import fiber, ldpc
from solitonflow.dsp.fiber import steps, tiles
from solitonflow.dsp.kernels import noise

rng, results = np.random.default_rng(0), {"lanes": processor.LANES}
results["noise"] = noise.complex_gaussian(1, 2**33 - 1501, 3000)
field = (rng.uniform(0, 0.03, (2200, 1)) / np.cosh(np.arange(-16, 16) / 3)).ravel()
results["field"] = fiber.propagate(field, 2e10, fiber.Fiber(length_km=500), seed=1)
one_step = fiber.Fiber(length_km=9, beta2_ps2_per_km=0, step_km=9)
results["strong"] = fiber.propagate(20 * field[:999], 2e10, one_step)
tiling = tiles.choose(steps.plan(fiber.Fiber(length_km=200), 2e10), 2e10, 0, np.dtype(np.complex64))
batch = np.resize(field, tiling.hop + 2 * tiling.margin).astype(np.complex64)
results["edges"] = tiling.run(slice(0, 9), batch, 0, np.empty(tiling.hop, np.complex64), 0)[:, :4]
for rate in ldpc.RATES:
    code = ldpc.dvbs2(rate)
    codeword = code.encode(rng.integers(0, 2, code.k))
    decoded = code.decode((1 - 2.0 * codeword) * rng.normal(4, 8**0.5, code.n), max_iterations=5)
    results[rate] = [*codeword[code.k :], *decoded.bits, decoded.iterations, decoded.converged]
np.savez(sys.argv[2], **results)
"""


def results(folder, width=0, **environment):
    command = [sys.executable, "-c", PROGRAM, str(width), folder / "results.npz"]
    subprocess.run(command, env=os.environ | environment, check=True)
    return dict(np.load(folder / "results.npz"))


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return results(tmp_path_factory.mktemp("native"))


def assert_same(other, native):
    for name in native.keys() - {"lanes"}:
        # Integers differ by at least 1.
        assert np.abs(other[name] - native[name]).max() <= 1e-5 * np.abs(native[name]).max(), name
    assert other["edges"] == pytest.approx(native["edges"], rel=1e-3)


def test_a_processor_with_128_bit_vectors_gives_the_same_results(native, tmp_path):
    generic = results(
        tmp_path, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="", NUMBA_CACHE_DIR=str(tmp_path)
    )
    assert generic["lanes"] == 4
    assert_same(generic, native)


@pytest.mark.long
@pytest.mark.parametrize("width", sorted({16, 32, 64} - {processor.VECTOR_BYTES}))
def test_the_code_for_each_other_width_gives_the_same_results(native, tmp_path, width):
    other = results(tmp_path, width, NUMBA_CACHE_DIR=str(tmp_path))
    assert other["lanes"] == width // 4
    assert_same(other, native)
