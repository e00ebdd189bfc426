"""The streaming fiber against the plain one, and against itself."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.dsp import fiber
from solitonflow.dsp.fiber import Fiber, Stream, steps, whole
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.kernels import noise
from solitonflow.dsp.kernels.processor import LANES
from solitonflow.dsp.link import LinkDesign

DESIGN = LinkDesign()
RATE_HZ = DESIGN.sample_rate_hz
# One section of short tiles, several of them, and several of wide tiles.
LINKS = {
    "one": Fiber(length_km=240),
    "several": Fiber(length_km=240, step_km=80, beta2_ps2_per_km=-1500),
    "wide": Fiber(length_km=240, step_km=80, beta2_ps2_per_km=-80_000),
}


@pytest.fixture(scope="module")
def train():
    symbols = np.random.default_rng(0).choice([0, 7, 10, 13, 15], 6500).astype(np.uint8)
    return soliton.modulate(symbols, DESIGN)


def error(field, expected):
    return np.linalg.norm(field - expected) / np.linalg.norm(expected)


def through(stream, chunks):
    return np.concatenate([*map(stream.push, chunks), stream.flush()])


def test_single_precision_tiles_agree_with_the_plain_method_in_double_precision(train):
    output = fiber.propagate(train[:70_000], RATE_HZ, Fiber(length_km=2960, noise=False))
    expected = whole.propagate(
        train[:70_000], RATE_HZ, Fiber(length_km=2960, noise=False, precision="double")
    )
    assert error(output, expected) < 3e-5
    assert np.abs(output - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
@pytest.mark.parametrize("tiling", LINKS)
def test_tiles_leave_no_seams_in_signal_or_noise(train, tiling, amplifier):
    link = LINKS[tiling].model_copy(update={"amplifier": amplifier})
    output, expected = (method.propagate(train, RATE_HZ, link, seed=3) for method in (fiber, whole))
    noise_sqrt_w = np.sqrt(link.noise_density_w_per_hz * RATE_HZ)
    assert np.abs(output - expected).max() < 0.1 * noise_sqrt_w


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.sampled_from(list(LINKS)), st.lists(st.integers(0, 150_000), max_size=8), st.integers(1, 3))
def test_neither_chunks_nor_threads_change_a_bit(train, tiling, cuts, threads):
    link = LINKS[tiling]
    output = through(Stream(RATE_HZ, link, 7, threads=threads), np.split(train, sorted(cuts)))
    assert output.tobytes() == fiber.propagate(train, RATE_HZ, link, 7).tobytes()


@pytest.mark.parametrize("threads", [2, 3])
def test_threads_give_out_a_long_stream_as_it_comes_and_keep_their_own_copy(train, threads):
    link, repeats = LINKS["several"], 12
    stream, reused, parts = Stream(RATE_HZ, link, 7, threads=threads), train.copy(), []
    for _ in range(repeats):
        reused[:] = train
        parts.append(stream.push(reused))
        reused[:] = 0
    assert sum(map(len, parts)) > 3 * len(train)
    expected = fiber.propagate(np.tile(train, repeats), RATE_HZ, link, 7)
    assert np.concatenate([*parts, stream.flush()]).tobytes() == expected.tobytes()


@pytest.mark.parametrize("tiling", LINKS)
@pytest.mark.parametrize("length", [0, 1, 2, 64_000, 65_537])
def test_the_output_is_as_long_as_the_input(tiling, length):
    assert fiber.propagate(np.zeros(length), RATE_HZ, LINKS[tiling]).shape == (length,)


def test_no_fiber_changes_nothing(train):
    assert np.array_equal(fiber.propagate(train, RATE_HZ, Fiber(length_km=0)), train)


@pytest.mark.parametrize("count", [3, 20, 37, 38, 39, 40, 41, 149])
def test_noise_that_is_drawn_at_fewer_steps_is_as_strong_and_as_early(count):
    """A soliton's frequency, time and phase vary by the first three moments of where the noise arises."""
    link = Fiber(length_km=3000, step_km=3000 / count)
    few, every = (
        steps.plan(link.model_copy(update={"noise_at_every_step": each}), RATE_HZ).noise_w_per_hz
        for each in (False, True)
    )
    steps_left = count - np.arange(count + 1)
    assert np.count_nonzero(few) <= max(14, count / 4) or count <= 20
    for order, tolerance in enumerate((1e-12, 0.003, 0.006)):
        assert few @ steps_left**order / (every @ steps_left**order) == pytest.approx(1, abs=tolerance)


def test_seeds_give_independent_noise():
    first, second = (fiber.propagate(np.zeros(40_000), RATE_HZ, LINKS["one"], seed) for seed in (0, 1))
    assert error(first, second) == pytest.approx(2**0.5, rel=0.015)


@pytest.mark.parametrize("start", [2**32 - 5000, 2**33 - 5001, 10**12 + 1, 2**60])
def test_noise_belongs_to_its_position_however_late(start):
    link = Fiber(length_km=80, amplifier="edfa", beta2_ps2_per_km=0)
    output = through(Stream(RATE_HZ, link, 4, start=start), [np.zeros(70_000)])
    expected = noise.samples(noise.keys(4, 2)[1], start, 70_000)
    assert error(output, expected * np.sqrt(link.noise_density_w_per_hz * RATE_HZ)) < 1e-5


def test_memory_does_not_grow_with_the_stream(train):
    stream = Stream(RATE_HZ, LINKS["several"])
    stream.push(train)
    tracemalloc.start()
    try:
        given_out = sum(len(stream.push(train)) for _ in range(20))
        _, early_peak_bytes = tracemalloc.get_traced_memory()
        given_out += sum(len(stream.push(train)) for _ in range(80))
        _, peak_bytes = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert given_out > 99 * len(train)
    assert peak_bytes < 1.05 * early_peak_bytes
    # What waits in the sections is whole batches, which have a tile for each vector lane.
    assert peak_bytes < (3 + max(2, LANES / 4)) * train.nbytes


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_back_propagation_inverts_the_steps(amplifier):
    # A pulse so smooth that none of it leaves the array.
    field = 0.05 / np.cosh(np.arange(-500, 500) / 15)
    link = Fiber(length_km=1030, amplifier=amplifier, step_km=50, noise=False, precision="double")
    received = fiber.propagate(field, RATE_HZ, link)
    assert (
        error(fiber.back_propagate(received, RATE_HZ, link.model_copy(update={"noise": True})), field) < 1e-9
    )


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
def test_the_papers_link_takes_37_steps(amplifier):
    design = LinkDesign(amplifier=amplifier)
    assert Stream(RATE_HZ, design.fiber, peak_power_w=design.launch_peak_power_w).steps == 37


@pytest.mark.parametrize(
    "changes",
    [{}, {"amplifier": "edfa"}, {"shortest_pulse_ns": 0.4, "distance_km": 700}, {"samples_per_pulse": 8}],
)
def test_the_default_step_is_accurate(changes):
    design = LinkDesign(**changes)
    field = soliton.modulate(
        np.random.default_rng(0).choice([0, 7, 10, 13, 15], 300).astype(np.uint8), design
    )
    default = design.fiber.model_copy(update={"noise": False})
    fine = default.model_copy(update={"step_km": default.length_km / 200})
    assert error(*(fiber.propagate(field, design.sample_rate_hz, link) for link in (default, fine))) < 2.5e-3


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, np.nan), 1e30])
def test_a_sample_that_would_spoil_its_neighbours_is_refused_by_position(bad):
    stream = Stream(RATE_HZ, LINKS["one"])
    stream.push(np.zeros(100))
    with pytest.raises(ValueError, match="sample 102 of the field"):
        stream.push([0, 0, bad])
    assert np.isfinite(stream.flush()).sum() == 100


@pytest.mark.parametrize(
    ("field", "rate_hz", "changes", "seed", "message"),
    [
        (np.zeros((2, 3)), 1e9, {}, 0, "1-D array.*transpose"),
        ([0], 1e9, {"pmd_ps_sqrt_km": 0.1}, 0, "set polarisations to 2"),
        (["a"], 1e9, {}, 0, "of numbers"),
        ([0], 0, {}, 0, "sample rate"),
        ([0], np.nan, {}, 0, "sample rate"),
        ([0], 1e9, {}, -1, "seed"),
        ([1e4], 1e9, {}, 0, "is the field in √W"),
        ([0], 1e9, {"step_km": 1e-6}, 0, "raise step_km"),
        ([0], 1e15, {"step_km": 10}, 0, "lower the sample rate"),
        ([0], 1e9, {"amplifier": "edfa", "attenuation_db_per_km": 20}, 0, "shorten span_km"),
    ],
)
def test_bad_input_is_refused_with_its_cause(field, rate_hz, changes, seed, message):
    with pytest.raises(ValueError, match=message):
        fiber.propagate(field, rate_hz, Fiber(length_km=100, **changes), seed)


def test_a_flushed_stream_takes_no_more():
    stream = Stream(RATE_HZ, LINKS["one"])
    through(stream, [[0.01]])
    assert len(stream.flush()) == 0
    with pytest.raises(ValueError, match="flushed"):
        stream.push([0.01])
