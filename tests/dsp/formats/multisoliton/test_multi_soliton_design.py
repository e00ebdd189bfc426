"""The multi-soliton link's settings, frames and launched field."""

import itertools

import numpy as np
import pytest
import scipy.signal
from hypothesis import given, settings
from hypothesis import strategies as st

from solitonflow.blocks import Fiber, MultiSolitonLink, MultiSolitonModulator
from solitonflow.dsp import nft
from solitonflow.dsp.formats.multisoliton import limits
from solitonflow.dsp.formats.multisoliton.alphabet import Alphabet
from solitonflow.dsp.formats.multisoliton.frame import Frame
from solitonflow.dsp.formats.multisoliton.transmitter import Transmitter
from solitonflow.dsp.nft.bound_states import bound_states
from solitonflow.dsp.receiver.circle_walk import likeliest_walk
from solitonflow.runtime.testing import check_chunking, run_block


def launch(link):
    transmitter = Transmitter(link)
    return np.concatenate([transmitter.push(link.frame.pilots), transmitter.flush()])


def test_the_power_is_that_of_the_published_example_at_its_period():
    link = MultiSolitonLink(burst_ns=2)
    assert 10 * np.log10(1e3 * link.soliton_power_w) == pytest.approx(1.7, abs=0.05)


@pytest.mark.parametrize("changes", [{}, {"eigenvalues": "0.5i"}, {"amplifier": "raman", "burst_ns": 2}])
def test_the_launch_power_is_honoured(changes):
    link = MultiSolitonLink(launch_power_dbm=-1.5, **changes)
    power_w = np.sum(np.abs(launch(link)) ** 2) / (len(link.frame.pilots) * link.burst_samples)
    assert 10 * np.log10(1e3 * power_w) == pytest.approx(-1.5, abs=0.02)


def test_a_launched_burst_has_the_eigenvalues_that_were_asked_for():
    link = MultiSolitonLink(eigenvalues="0.2+0.5i, -0.1+0.3i", amplifier="raman", burst_ns=3)
    transmitter = Transmitter(link)
    q = transmitter.push(link.frame.pilots[:2]) / link.scale.field_unit_sqrt_w
    found = nft.eigenvalues(q[transmitter.margin :][: link.burst_samples], link.dt)
    assert np.allclose(found, [0.2 + 0.5j, -0.1 + 0.3j], atol=1e-3)


def test_the_fibers_default_step_is_as_good_as_a_far_finer_one():
    link = MultiSolitonLink()
    usual, fine = (
        run_block(Fiber(link=link, noise=False, step_km=step_km), launch(link), rate_hz=link.sample_rate_hz)
        for step_km in (None, 0.5)
    )
    assert 0 < np.linalg.norm(usual - fine) < 10 ** (-55 / 20) * np.linalg.norm(fine)


@pytest.mark.parametrize("changes", [{}, {"eigenvalues": "0.3i, 0.6i"}])
def test_the_default_sample_rate_is_as_good_as_twice_as_much(changes):
    link = MultiSolitonLink(**changes)
    field, fiber = np.pad(launch(link), 500), Fiber(link=link, noise=False, step_km=2)
    usual = run_block(fiber, field, rate_hz=link.sample_rate_hz)
    fine = run_block(fiber, scipy.signal.resample(field, 2 * len(field)), rate_hz=2 * link.sample_rate_hz)
    assert 0 < np.linalg.norm(usual - fine[::2]) < 2e-3 * np.linalg.norm(usual)


def test_the_chirp_steadies_the_eigenvalues_under_lumped_gain():
    link = MultiSolitonLink()

    def spread(chirp):
        q = launch(link) / link.field_unit_sqrt_w
        field = q * np.exp(1j * (link.chirp - chirp) * np.abs(q) ** 2) * link.field_unit_sqrt_w
        q = run_block(Fiber(link=link, noise=False), field, rate_hz=link.sample_rate_hz)
        q = q[40:-40].reshape(-1, 120) / link.field_unit_sqrt_w
        found = bound_states(q * np.exp(1j * chirp * np.abs(q) ** 2), link.dt, link.burst.eigenvalues)
        return np.abs(found.eigenvalues - link.burst.eigenvalues).mean()

    assert spread(link.chirp) < spread(0) / 2


def test_the_modulator_does_not_depend_on_chunking():
    link = MultiSolitonLink(code_frame="short", code_rate="8/9")
    bits = np.random.default_rng(0).integers(0, 2, 2 * link.code.n, np.uint8)
    field, points = check_chunking(MultiSolitonModulator(link=link), bits, single_items=100)
    assert len(points) == 2 * link.points_per_frame
    assert len(field) == (2 * link.frame.bursts + 2 / 3) * link.burst_samples


@settings(max_examples=30, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 5), st.integers(0, 7)), min_size=1, max_size=4).filter(np.any),
    st.integers(1, 500),
    st.integers(1, 20),
)
def test_any_loading_carries_any_codeword(loading, code_bits, pilot_spacing):
    frame = Frame(Alphabet(*zip(*loading, strict=True), span=2), code_bits, pilot_spacing)
    codeword = np.random.default_rng(code_bits).integers(0, 2, code_bits, np.uint8)
    rows = frame.rows(codeword)
    data = rows[~frame.known]
    assert np.array_equal(frame.llrs(data, np.full(data.shape, 1e-5)) < 0, codeword)


@pytest.mark.parametrize("seed", range(4))
def test_the_likeliest_walk_is_the_best_of_all(seed):
    scores = np.random.default_rng(seed).normal(size=(5, 8)) * 3

    def total(path):
        return scores[np.arange(5), np.mod(path, 8)].sum() - np.sum(np.diff(path) ** 2) / 2

    paths = (np.cumsum(steps) for steps in itertools.product(range(8), *[range(-2, 3)] * 4))
    assert total(likeliest_walk(scores, 1.0)) == pytest.approx(max(map(total, paths)))


@pytest.mark.parametrize(
    "written", ["0.3i, −0.2 + 0.45j", "[.3i; -.2+.45i]", ["0.3i", -0.2 + 0.45j], [[0, 0.3], (-0.2, 0.45)]]
)
def test_eigenvalues_may_be_written_in_many_ways(written):
    assert MultiSolitonLink(eigenvalues=written).eigenvalues == ((0, 0.3), (-0.2, 0.45))


def test_the_receivers_part_of_the_design_does_not_depend_on_the_fiber():
    near, far = MultiSolitonLink(distance_km=0, amplifier="raman"), MultiSolitonLink(dispersion_ps_nm_km=4)
    assert (near.sample_rate_hz, near.frame_duration_s) == (far.sample_rate_hz, far.frame_duration_s)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"eigenvalues": []}, "from 1 to 16"),
        ({"eigenvalues": [0.3, 0.6]}, "above the real axis"),
        ({"eigenvalues": "0.3i, 0.3j"}, "twice"),
        ({"eigenvalues": "big"}, "cannot read"),
        ({"eigenvalues": "nan+1i"}, "size of 100 or less"),
        ({"eigenvalues": "0.01i, 90i"}, "far too long"),
        ({"phase_bits": [4, 4]}, "2 entries, but there are 7"),
        ({"positions": 0}, "1 entries, but there are 7"),
        ({"phase_bits": 0, "magnitude_bits": 0}, "carries nothing"),
        ({"dispersion_ps_nm_km": -4}, "anomalous"),
        ({"burst_ns": 0.5}, "set link.burst_ns to 1.5"),
        ({"burst_ns": 500}, "4096 is the most"),
        ({"distance_km": 12_000}, "set link.burst_ns"),
        ({"samples_per_burst": 32}, "set link.samples_per_burst to 114"),
    ],
)
def test_what_cannot_work_is_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        list(limits.doubts(MultiSolitonLink(**changes)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"burst_ns": 1.3}, "set link.burst_ns"),
        ({"samples_per_burst": 72}, "set link.samples_per_burst"),
        ({"launch_power_dbm": 0}, "solitons at 2.92 dBm"),
        ({"dispersion_ps_nm_km": 17}, "raise link.time_unit_ps"),
        ({"eigenvalues": "0.3i, 0.31i"}, "spread link.eigenvalues"),
        ({"phase_bits": 7, "magnitude_bits": 6}, "lower link.phase_bits"),
        ({"noise_figure_db": 16}, "lower link.phase_bits"),
    ],
)
def test_what_is_likely_to_fail_is_named(changes, cause):
    assert cause in " ".join(limits.doubts(MultiSolitonLink(**changes)))
