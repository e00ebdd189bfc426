import numpy as np
import pytest

from solitonflow import blocks
from solitonflow.dsp.receiver.records import WINDOW
from solitonflow.runtime import BlockError
from solitonflow.runtime.testing import check_chunking, run_block

both_blocks = pytest.mark.parametrize("block", [blocks.Nft, blocks.CollocationNft])
LEVELS = np.linspace(0.4, 2, 200)
PHASES = np.linspace(-3, 3, 200)


def solitons():
    windows = np.zeros(len(LEVELS), WINDOW)
    windows["sample"], windows["fraction"] = 2**40 + 20 * np.arange(len(LEVELS)), 0.25
    windows["dt"] = 0.25 / LEVELS
    windows["q"] = np.outer(2 * LEVELS * np.exp(1j * PHASES), 1 / np.cosh((np.arange(16) - 7.5) / 2))
    return windows


@both_blocks
def test_each_window_gives_its_time_phase_and_eigenvalue(block):
    windows = solitons()
    pulses = check_chunking(block(), windows)
    np.testing.assert_allclose(pulses["eigenvalue"], 1j * LEVELS, rtol=4e-3)
    np.testing.assert_allclose(pulses["phase"], PHASES, atol=1e-6)
    assert np.array_equal(pulses["sample"], windows["sample"]) and np.all(pulses["fraction"] == 0.25)


@both_blocks
def test_noisy_and_empty_windows_do_not_depend_on_chunking(block):
    windows, rng = solitons(), np.random.default_rng(0)
    windows["q"] += rng.uniform(0, 0.8, (200, 1)) * rng.normal(size=(200, 32)).view(complex)
    windows["q"][::9] = 0
    assert not check_chunking(block(), windows)["eigenvalue"][::9].any()


@both_blocks
@pytest.mark.parametrize(("field", "value"), [("q", np.nan), ("q", np.inf), ("dt", 0), ("dt", np.nan)])
def test_a_broken_window_is_reported_with_its_offset(block, field, value):
    windows = solitons()
    windows[field][137] = value
    with pytest.raises(BlockError, match="offset 137"):
        run_block(block(), windows)
