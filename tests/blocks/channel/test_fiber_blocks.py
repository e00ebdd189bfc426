import os
import warnings

import numpy as np
import pytest

from solitonflow.blocks import AddedNoise, BackPropagation, Fiber, LinkDesign
from solitonflow.blocks.channel.split_step import default_threads
from solitonflow.dsp import fiber
from solitonflow.dsp.formats.pes import soliton
from solitonflow.runtime import BlockError, SettingWarning
from solitonflow.runtime.core.block import tunable_parameters
from solitonflow.runtime.testing import check_chunking, run_block

LINK = LinkDesign()
RATE_HZ = LINK.sample_rate_hz


@pytest.fixture(scope="module")
def train():
    return soliton.modulate(np.random.default_rng(0).choice([0, 9, 12, 15], 7000).astype(np.uint8), LINK)


@pytest.mark.parametrize("block", [Fiber, BackPropagation])
def test_a_split_step_block_does_not_depend_on_chunking(block, train):
    output = check_chunking(block(link=LINK), train, rate_hz=RATE_HZ, single_items=2000)
    assert len(output) == len(train)


def test_the_fiber_block_is_the_links_fiber_with_the_blocks_seed(train):
    block = Fiber(link=LINK)
    output = run_block(block, train, rate_hz=RATE_HZ, seed=5)
    assert np.array_equal(output, fiber.propagate(train, RATE_HZ, LINK.fiber, block.seed))


def test_parameters_that_are_set_override_the_links_even_at_their_defaults():
    link = LinkDesign(distance_km=800, amplifier="edfa", noise_figure_db=6)
    assert Fiber(link=link).medium == link.fiber
    medium = Fiber(link=link, amplifier="raman", noise=False).fresh().medium
    assert medium == fiber.Fiber(length_km=800, noise_figure_db=6, noise=False)


def test_the_fiber_block_needs_only_a_length_without_a_link(train):
    output = run_block(Fiber(length_km=2960, noise=False, precision="double"), train[:5000], rate_hz=RATE_HZ)
    link = fiber.Fiber(length_km=2960, noise=False, precision="double")
    assert np.array_equal(output, fiber.propagate(train[:5000], RATE_HZ, link).astype(np.complex64))
    with pytest.raises(ValueError, match="set length_km"):
        Fiber().check()


def test_too_long_a_step_is_warned_of_with_a_better_one():
    with pytest.warns(SettingWarning, match="set it to about 81"):
        Fiber(link=LINK, step_km=500).check()
    with warnings.catch_warnings(action="error"):
        Fiber(link=LINK, step_km=100).check()
        Fiber(link=LINK, step_km=500, length_km=50).check()


def test_a_field_too_strong_for_the_default_step_is_warned_of():
    pulse = (0.28 / np.cosh(np.arange(-400, 400) / 40)).astype(np.complex64)
    with pytest.warns(SettingWarning, match="set peak_power_w"):
        run_block(Fiber(length_km=10), pulse, rate_hz=RATE_HZ)
    with warnings.catch_warnings(action="error"):
        run_block(Fiber(length_km=10, peak_power_w=0.08), pulse, rate_hz=RATE_HZ)


@pytest.mark.parametrize("length", [300, 130_000])
def test_the_preview_shows_one_stretch_at_both_ends(train, length):
    block = Fiber(link=LINK, length_km=1e-3, noise=False)
    assert block.preview() == {}
    run_block(block, np.resize(train, length), rate_hz=RATE_HZ)
    preview = block.preview()
    assert len(preview["sent"]) == min(length, 1024)
    assert preview["received"] == pytest.approx(preview["sent"], abs=1e-6)
    assert preview["sample_rate_hz"] == RATE_HZ


def test_a_nan_fails_the_block_with_its_position(train):
    broken = train.copy()
    broken[77_000] = np.nan
    with pytest.raises(BlockError, match=r"sample 77000 .*nan"):
        run_block(Fiber(link=LINK), broken, rate_hz=RATE_HZ)


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_back_propagation_undoes_the_fiber_block(amplifier, train):
    link = LinkDesign(amplifier=amplifier)
    sent = np.pad(train[:20_000], 500) * np.float32(link.fiber.launch_power_factor**0.5)
    received = run_block(Fiber(link=link, noise=False), sent, rate_hz=RATE_HZ)
    restored = run_block(BackPropagation(link=link), received, rate_hz=RATE_HZ)
    assert np.linalg.norm(received - sent) > np.linalg.norm(sent)
    assert np.linalg.norm(restored - sent) < 1e-4 * np.linalg.norm(sent)


@pytest.mark.parametrize(("cores", "threads"), [(1, 1), (2, 2), (8, 8), (128, 8)])
def test_up_to_eight_cores_are_used_unless_the_environment_says_otherwise(monkeypatch, cores, threads):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.delenv("SOLITONFLOW_THREADS", raising=False)
    assert default_threads() == threads
    monkeypatch.setenv("SOLITONFLOW_THREADS", "1")
    assert default_threads() == 1


def test_added_noise_is_off_by_default_and_tunable(train):
    assert np.array_equal(run_block(AddedNoise(link=LINK), train, rate_hz=RATE_HZ), train)
    assert tunable_parameters(AddedNoise) == ["level"]


def test_added_noise_is_a_multiple_of_the_links_however_it_is_chunked(train):
    output = check_chunking(AddedNoise(link=LINK, level=3), train, rate_hz=RATE_HZ, single_items=2000)
    density = np.mean(np.abs(output - train) ** 2) / RATE_HZ
    assert density / LINK.fiber.noise_density_w_per_hz == pytest.approx(3, rel=0.015)


def test_added_noise_needs_a_unit():
    with pytest.raises(ValueError, match="unit_w_per_hz"):
        AddedNoise(level=1).check()
    with pytest.raises(ValueError, match="adds no noise"):
        AddedNoise(link=LinkDesign(distance_km=0), level=1).check()
    output = run_block(AddedNoise(level=2, unit_w_per_hz=1e-9), np.zeros(50_000, np.complex64), rate_hz=1e9)
    assert np.mean(np.abs(output) ** 2) == pytest.approx(2, rel=0.02)
