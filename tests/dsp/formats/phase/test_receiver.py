import itertools
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest
from scipy import signal

from solitonflow import lab
from solitonflow.blocks import PhaseLink, PhaseReceiver
from solitonflow.dsp import fiber
from solitonflow.dsp.formats.phase import mapping
from solitonflow.dsp.formats.phase.forecast import forecast
from solitonflow.dsp.formats.phase.modulator import Modulator
from solitonflow.dsp.formats.phase.sync import peak_finder
from solitonflow.dsp.measures.error_counts import llr_loss_bits
from solitonflow.dsp.receiver import lattice
from solitonflow.dsp.receiver.solitons import add_pulses
from solitonflow.runtime import SettingWarning
from solitonflow.runtime.testing import check_chunking, run_block

pytestmark = pytest.mark.filterwarnings("ignore:lock lost|no lock|no signal|a frame does not last")

SHORT = {"code_frame": "short", "code_rate": "8/9"}


class Train(NamedTuple):
    link: PhaseLink
    codewords: list
    field: np.ndarray

    @classmethod
    def send(cls, link, frames, **true_fiber):
        """Through the fiber, between two lasers of 100 kHz."""
        rng, modulator = np.random.default_rng(4), Modulator(link)
        frames = rng.integers(0, 2, (frames, link.frame_bits), np.uint8)
        codewords = [link.code.encode(link.shaping.shape(frame)) for frame in frames]
        field = np.concatenate([*(modulator.push(each)[0] for each in codewords), modulator.flush()])
        walks = rng.normal(0, np.sqrt(2 * np.pi * 100e3 / link.sample_rate_hz), (2, len(field)))
        first, second = np.exp(1j * walks.cumsum(axis=1)).astype(np.complex64)
        medium = link.fiber.model_copy(update=true_fiber)
        return cls(link, codewords, fiber.propagate(field * first, link.sample_rate_hz, medium, 4) * second)

    def sample(self, frames):
        """The sample at which so many frames have passed."""
        opening = self.link.slots[self.link.preambles.levels[1:]].sum()
        return int(opening + frames * self.link.frame_samples)

    def llrs(self, field=None):
        field = (self.field if field is None else field).astype(np.complex64)
        return run_block(PhaseReceiver(link=self.link), field)[0].reshape(-1, self.link.code.n)

    def decoded(self, field=None):
        """For each frame that comes out: which one it is, "lost" or "wrong"."""
        code = self.link.code
        numbers = {each[: code.k].tobytes(): number for number, each in enumerate(self.codewords)}
        return [
            numbers.get(code.decode(llrs).bits.tobytes(), "wrong") if llrs.any() else "lost"
            for llrs in self.llrs(field)
        ]


@pytest.fixture(scope="module")
def two():
    return Train.send(PhaseLink(), 2)


@pytest.fixture(scope="module")
def many():
    return Train.send(PhaseLink(**SHORT), 20)


def noise(count, rms):
    return rms * np.random.default_rng(8).normal(0, 0.5**0.5, 2 * count).view(complex)


@pytest.mark.parametrize("rises", [np.zeros(0), np.array([0.2, 0.7, 0.1])])
def test_the_trellis_agrees_with_a_sum_over_all_sequences(rises):
    estimates, sigmas, rho = np.array([0.4, 1.3, 1.6, 3.4, 4.5]), np.array([0.3, 0.5, 0.4, 0.3, 0.4]), -0.4
    found = lattice.posterior(estimates, sigmas, rho, rises)
    picks = np.array(list(itertools.product(range(4), repeat=5)))
    numbers = found.lowest + picks
    errors = (numbers - estimates) / sigmas
    covariance = rho ** abs(np.subtract.outer(range(5), range(5)))
    weights = np.exp(-0.5 * np.sum(errors @ np.linalg.inv(covariance) * errors, axis=1))
    if len(rises):
        weights *= np.pad(rises, 5)[np.diff(numbers) + 5].prod(axis=1)
    expected = [np.bincount(column, weights) / weights.sum() for column in picks.T]
    assert np.allclose(found.shares, expected, atol=1e-4)


def test_two_pulses_that_have_merged_into_one_hill_count_as_two():
    link = PhaseLink()
    rows = np.array([[400 + link.slot * i, 1 / link.width, 2.0 * i, 0] for i in range(40)])
    rows[20:22, 0] += np.array([1, -1]) * (link.slot - 1.5 * link.width) / 2
    rows[21, 2] = rows[20, 2]
    field = np.zeros(1400, np.complex64)
    add_pulses(field, rows, 1.0, 10.0)
    assert len(signal.find_peaks(np.abs(field), height=0.5 / link.width)[0]) == 39
    assert np.allclose(peak_finder(link).find(field)[:, 0], rows[:, 0], atol=link.width)


def test_the_llrs_are_as_sure_as_they_are_right_from_the_first_frame(two):
    for codeword, llrs in zip(two.codewords, two.llrs(), strict=True):
        losses = [llr_loss_bits(codeword, scale * llrs) for scale in (0.7, 1, 1.3)]
        assert losses[1] == min(losses) and losses[1] < 0.025 * len(codeword)


@pytest.mark.parametrize("values", [{}, {"distance_km": 5920}, {"amplifier": "edfa"}, {"distance_km": 800}])
def test_the_forecast_is_near_the_true_errors(values):
    graph = lab.load("pes-phase", set={"linewidth_hz": 100e3, "converter_bits": 8, **values})
    (
        graph.capture("receiver.equaliser.beliefs"),
        graph.capture("receiver.points"),
        graph.capture("coding.codewords"),
    )
    link, captured = graph.shared["link"], graph.run(frames=1, seed=4, in_process=True).captured
    points = link.constellation
    levels, steps = mapping.to_symbols(captured["coding.codewords"], points)
    edge_errors = captured["receiver.equaliser.beliefs"]["start"][1:] - np.cumsum(levels)[:-1]
    step_errors = np.angle(captured["receiver.points"]) * points.phases / (2 * np.pi) - steps
    step_errors = (step_errors + points.phases / 2) % points.phases - points.phases / 2
    assert [edge_errors.std(), step_errors.std()] == pytest.approx(
        forecast(points, link.channel)[:2], rel=0.15
    )


@pytest.mark.parametrize("gain", [1e-15, 3e6])
def test_gain_phase_delay_frequency_clock_and_sign_convention_are_learnt(two, gain):
    field = signal.resample(two.field, round(len(two.field) * (1 + 3e-4)))
    field = np.pad(field, (54_321, 160_000))
    field = field + noise(len(field), 0.01 * two.field.std())
    field *= gain * np.exp(2.1j + 2j * np.pi * 1.2e9 / two.link.sample_rate_hz * np.arange(len(field)))
    block = PhaseReceiver(link=two.link)
    assert two.decoded(field.conj()) == ["lost", 0, 1, "lost"]
    run_block(block, field.astype(np.complex64))
    assert block.report()["gain"] == pytest.approx(gain, rel=0.01)
    assert block.report()["frequency_offset_hz"] == pytest.approx(1.2e9, abs=5e6)


@pytest.mark.parametrize(
    "true_fiber",
    [
        {"length_km": 0},
        {"length_km": 3500},
        {"gamma_per_w_km": 1.12},
        {"gamma_per_w_km": 1.68},
        {"beta2_ps2_per_km": -17.0},
        {"beta2_ps2_per_km": -24.3},
        {"phonon_occupancy": 2.26},
    ],
)
def test_a_fiber_other_than_the_nominal_is_learnt_for_the_first_frame(true_fiber):
    assert Train.send(PhaseLink(), 1, **true_fiber).decoded() == [0]


def test_a_filter_that_the_design_knows_nothing_of_is_learnt(two):
    assert two.decoded(
        signal.lfilter(*signal.bessel(4, 3e9, fs=two.link.sample_rate_hz, norm="mag"), two.field)
    ) == [0, 1]


@pytest.mark.parametrize(("place", "samples"), [(0.5, 100), (0.2, 30), (0.8, 300), (1.3, 100), (1.6, 10)])
def test_a_short_dropout_is_mended(two, place, samples):
    field = two.field.copy()
    field[two.sample(place) : two.sample(place) + samples] = 0
    assert two.decoded(field) == [0, 1]


def test_a_recording_that_ends_within_the_closing_preamble_is_whole(two):
    assert two.decoded(two.field[: two.sample(2) + 300]) == [0, 1]


def test_damage_costs_only_the_frames_that_it_touches(many):
    field = many.field.copy()
    field[many.sample(3.3) : many.sample(5.6)] = 0
    field[many.sample(15.5) :] *= 0.1
    field = np.delete(field, slice(many.sample(10.4), many.sample(10.6)))
    decoded = many.decoded(field)
    assert len(decoded) == 20
    assert [i for i, number in enumerate(decoded) if number != i] == [3, 4, 5, 10, 15]


def test_a_receiver_that_joins_late_reads_every_whole_frame(many):
    assert many.decoded(many.field[many.sample(2.7) :]) == list(range(3, 20))


def test_it_learns_anew_when_the_channel_changes(many):
    other = Train.send(many.link, 20, length_km=1000)
    field = np.append(many.field[: many.sample(2.5)], other.field[many.sample(2.5) :])
    assert many.decoded(field)[4:] == list(range(4, 20))
    assert many.decoded(np.append(many.field, other.field)) == [*range(20), *range(20)]


def test_noise_and_silence_are_lost_frames_and_a_warning():
    link = PhaseLink(**SHORT)
    count = int(2.2 * link.frame_samples)
    with pytest.warns(SettingWarning, match="no signal"):
        llrs, points = run_block(PhaseReceiver(link=link), np.pad(noise(count, 1), (0, count)).astype("c8"))
    assert (len(llrs), len(points)) == (4 * link.code.n, 4 * link.points_per_frame) and not llrs.any()


@pytest.mark.parametrize("other", [{"distance_km": 2600}, {"distance_km": 5920}, {"amplifier": "edfa"}])
def test_a_receiver_with_another_design_says_so(two, other):
    with pytest.warns(SettingWarning, match="the transmitter had another design"):
        run_block(PhaseReceiver(link=PhaseLink(**other)), two.field.astype(np.complex64))


def test_another_sample_rate_is_refused():
    with pytest.raises(ValueError, match="put a resampler"):
        run_block(PhaseReceiver(link=PhaseLink()), np.zeros(9, np.complex64), rate_hz=20e9)


def test_the_receiver_does_not_depend_on_chunking_and_shows_levels_and_phases(many):
    block = PhaseReceiver(link=many.link)
    llrs, _ = check_chunking(block, many.field[: many.sample(3.2)], single_items=2000)
    assert len(llrs) == 3 * many.link.code.n
    shown = block.preview()
    assert shown["Levels/x"].mean() == pytest.approx(many.link.constellation.pmf @ np.arange(32), abs=0.1)
    assert shown["Levels and phases/kind"] == "scatter" and np.ptp(shown["Phases/x"]) > 350


def test_memory_is_flat_with_frames_with_noise_and_with_silence(many):
    receiver, held = PhaseReceiver(link=many.link), []
    receiver.start()
    stretches = many.field, noise(400_000, 0.01).astype(np.complex64), np.zeros(400_000, np.complex64)
    tracemalloc.start()
    for stretch in stretches:
        for _ in range(3):
            for chunk in np.array_split(stretch, 10):
                receiver.work(chunk)
            held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held) < 8e6 and np.ptp(np.reshape(held, (3, 3))[:, 1:], axis=1).max() < 1e6
