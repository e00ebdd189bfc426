"""Each stage of the textbook chain against a closed form, on signals that are made here."""

import numpy as np
import pytest
from scipy import fft

from solitonflow.dsp import fiber
from solitonflow.dsp.constellations import alphabet_of
from solitonflow.dsp.receiver import butterfly, phase_search, separation
from solitonflow.dsp.receiver.alignment import Alignment
from solitonflow.dsp.receiver.carrier import Carrier
from solitonflow.dsp.receiver.clock import Clock
from solitonflow.dsp.receiver.dispersion import BackPropagation, Dispersion
from solitonflow.dsp.receiver.equaliser import Equaliser
from solitonflow.dsp.receiver.frequency import Frequency
from solitonflow.dsp.receiver.known import Known
from solitonflow.dsp.receiver.matched_filter import MatchedFilter
from solitonflow.dsp.receiver.rings import Rings

QPSK, QAM16 = alphabet_of("4qam"), alphabet_of("16qam")
LENGTH, SPACING = 4096, 32


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def drawn(rng, alphabet, count, columns=1):
    return rng.choice(alphabet.points, (count, columns), p=alphabet.probabilities)


def framed(rng, alphabet, frames, columns=1):
    at = np.r_[0:64, 63 + SPACING : LENGTH : SPACING]
    known = Known(LENGTH, at, drawn(rng, QPSK, len(at), columns))
    symbols = drawn(rng, alphabet, frames * LENGTH, columns).reshape(frames, LENGTH, columns)
    symbols[:, at] = known.symbols
    return known, symbols.reshape(-1, columns)


def noise(rng, shape, variance):
    return np.sqrt(variance / 2) * (rng.normal(size=shape) + 1j * rng.normal(size=shape))


def pulses(symbols, oversampling=2, roll_off=0.1, power=1.0, response=lambda f: 1):
    """Raised-cosine spectra to this power, in a loop, through a channel."""
    f = fft.fftfreq(len(symbols) * oversampling, 1 / oversampling)[:, None]
    shape = np.cos(np.pi / 2 * np.clip((abs(f) - 0.5) / roll_off + 0.5, 0, 1)) ** (2 * power)
    return (
        fft.ifft(np.tile(fft.fft(symbols, axis=0), (oversampling, 1)) * shape * response(f), axis=0)
        * oversampling
    )


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def through(stage, samples):
    return stage(samples[:, 0] if samples.shape[1] == 1 else samples).reshape(-1, samples.shape[1])


def error_db(received, sent, inner=slice(600, -600)):
    """At each column's best complex gain."""
    received, sent = received[: len(sent)][inner], sent[: len(received)][inner]
    gains = np.sum(received * sent.conj(), axis=0) / np.sum(abs(sent) ** 2, axis=0)
    return 10 * np.log10(np.mean(abs(received / gains - sent) ** 2))


def test_dispersion_turns_the_closed_form_of_a_spread_gaussian_back():
    t_ps, width_ps, dispersion_ps2 = np.arange(-15_000, 15_000) * 5.0, 20, -21.7 * 800
    spread = width_ps**2 - 1j * dispersion_ps2
    arrived = width_ps / np.sqrt(spread) * np.exp(-(t_ps**2) / (2 * spread))
    assert abs(Dispersion(dispersion_ps2, 200e9)(arrived) - np.exp(-(t_ps**2) / 800)).max() < 1e-4


def test_back_propagation_undoes_the_kerr_effect_at_an_unknown_gain(rng):
    medium = fiber.Fiber(length_km=1000, attenuation_db_per_km=0)
    sent = 0.02 * pulses(drawn(rng, QAM16, 4096), 8, power=0.5)
    arrived = 37 * fiber.propagate(sent[:, 0], 28e9, medium)[:, None]
    assert error_db(through(Dispersion(medium.beta2_ps2_per_km * 1000, 28e9), arrived), sent / 0.02) > -15
    assert error_db(through(BackPropagation(medium, 28e9, 4e-4), arrived), sent / 0.02) < -35


@pytest.mark.parametrize(
    ("oversampling", "roll_off", "offset"), [(2, 0.1, 0), (4, 0.02, 0.04), (3, 0.5, -0.375)]
)
def test_the_matched_filter_gives_the_symbols_energy_over_the_noise_density(
    rng, oversampling, roll_off, offset
):
    sent = drawn(rng, QAM16, 40_000)
    field = pulses(sent, oversampling, roll_off, 0.5)
    field = field * np.exp(2j * np.pi * offset / oversampling * np.arange(len(field)))[:, None]
    stage = MatchedFilter(oversampling, roll_off)
    symbols = through(stage, field + noise(rng, field.shape, oversampling * 0.01))[::2]
    symbols = symbols * np.exp(-2j * np.pi * (offset - stage.shift) * np.arange(len(symbols)))[:, None]
    assert error_db(symbols, sent) == pytest.approx(-20, abs=0.06)
    assert abs(offset - stage.shift) < 0.1 and stage.absent is None


@pytest.mark.parametrize(("roll_off", "extra_samples"), [(0.02, 0), (0.02, 26), (0.3, -100), (1, 7)])
def test_the_clock_finds_the_symbols_centres_at_any_offset(rng, roll_off, extra_samples):
    from scipy.signal import resample

    sent = drawn(rng, QAM16, 32_768)
    field = pulses(sent, 2, roll_off, response=lambda f: np.exp(-2j * np.pi * 0.37 * f))
    stage = Clock()
    symbols = through(stage, resample(field, len(field) + extra_samples))[::2]
    assert error_db(symbols, sent, slice(3000, -3000)) < -32
    assert stage.offset == pytest.approx(extra_samples / len(field), abs=3e-6)


def test_the_clock_holds_where_half_a_symbol_of_dgd_cancels_each_columns_tone(rng):
    from scipy.signal import resample

    field = pulses(drawn(rng, QPSK, 32_768, 2), response=lambda f: np.exp(0.5j * np.pi * f * [1, -1]))
    stage = Clock()
    stage(resample(field @ rotation(np.pi / 4), len(field) + 13))
    assert stage.offset == pytest.approx(13 / len(field), abs=2e-6)


def test_the_butterflys_kernel_is_plain_lms(rng):
    sent = drawn(rng, QAM16, 500).astype(np.complex64)
    samples = np.pad(pulses(sent, response=lambda f: 1 + 0.2j * f), ((3, 30), (0, 0))).astype(np.complex64)
    taps = np.eye(7, dtype=np.complex64)[3].reshape(1, 7, 1)
    at_rest = butterfly.Loop(np.ones(1), 0, 0, 1e9)
    fast = butterfly.Butterfly(Rings(QAM16), "lms").adapt(samples, taps, sent, 5e-3, at_rest)
    symbols, final = butterfly.train_plainly(samples, taps, sent, 5e-3)
    assert abs(fast.symbols - symbols).max() < 1e-4 and abs(fast.taps - final).max() < 1e-4
    assert abs(final - taps).max() > 0.02


@pytest.mark.parametrize(
    ("method", "trained", "most_loss_db"),
    [("lms", True, 0.1), ("lms", False, 0.1), ("rde", False, 0.15), ("cma", False, 0.4)],
)
def test_the_equaliser_reaches_the_wiener_filters_error_on_an_echo(rng, method, trained, most_loss_db):
    def echo(f):
        return 1 + 0.3j * np.exp(-2j * np.pi * f)

    known, sent = framed(rng, QAM16, 10)
    field = pulses(sent, response=echo) + pulses(noise(rng, sent.shape, 0.01))
    symbols = through(Equaliser(QAM16, known if trained else None, method, taps=23), field)
    least = np.mean(1 / (1 + abs(echo(np.arange(64) / 64)) ** 2 / 0.01))
    loss_db = error_db(symbols, sent, slice(2 * LENGTH, -600)) - 10 * np.log10(least / (1 - least))
    assert -0.06 < loss_db < most_loss_db


@pytest.mark.parametrize("trained", [True, False])
@pytest.mark.parametrize(
    ("method", "angle", "dgd"),
    [("cma", np.pi / 4, 0), ("rde", np.pi / 4, 0.5), ("lms", np.pi / 2, 0), ("lms", 0.7, 0.5)],
)
def test_the_butterfly_gives_each_source_once(rng, trained, method, angle, dgd):
    known, sent = framed(rng, QAM16, 4, 2)
    field = pulses(sent @ rotation(angle), response=lambda f: np.exp(1j * np.pi * dgd * f * [1, -1]))
    field = field @ rotation(0.4 * dgd) + pulses(noise(rng, sent.shape, 0.01))
    symbols = Equaliser(QAM16, known if trained else None, method)(field)
    orders = [symbols] if trained else [symbols, symbols[:, ::-1]]
    delays = [0] if trained else [0, (1, 0), (0, 1), (-1, 0), (0, -1)]
    shifted = [
        np.stack([np.roll(c, d) for c, d in zip(y.T, np.broadcast_to(each, 2), strict=True)], 1)
        for y in orders
        for each in delays
    ]
    # The taps' own phase wanders under CMA and RDE, so the error is taken over a short time.
    assert min(error_db(each, sent, slice(-2500, -500)) for each in shifted) < -19
    assert not separation.is_one_source(symbols) and separation.is_one_source(symbols[:, [0, 0]])


@pytest.mark.parametrize(
    ("name", "trained", "offset"), [("16qam", True, -0.31), ("64qam", False, 0.1), ("8psk", False, 0.05)]
)
def test_the_frequency_is_found_nearly_as_well_as_the_cramer_rao_bound_of_the_pilots(
    rng, name, trained, offset
):
    alphabet = alphabet_of(name)
    known, sent = framed(rng, alphabet, 1)
    stage = Frequency(alphabet, known if trained else None)
    through(
        stage, sent * np.exp(2j * np.pi * offset * np.arange(LENGTH))[:, None] + noise(rng, sent.shape, 0.01)
    )
    bound = np.sqrt(6 * 0.01 / (LENGTH // SPACING) ** 3) / (2 * np.pi * SPACING)
    assert abs(stage.offset - offset) < 6 * bound


def test_the_phase_search_by_tables_is_the_plain_one(rng):
    alphabet = alphabet_of("32qam")
    column = drawn(rng, alphabet, 2000)[:, 0] * np.exp(1j * np.cumsum(0.01 * rng.normal(size=2000) + 0.002))
    column = (column + noise(rng, 2000, 0.007)).astype(np.complex64)
    fast = phase_search.PhaseSearch(column, Rings(alphabet), 0.007).phases(41)
    assert (
        np.std(fast - phase_search.search_plainly(column, Rings(alphabet), 0.007, 41))
        < 0.012
        < np.ptp(fast) / 100
    )


def phase_error_variance(rng, alphabet, method, window, variance, step_variance):
    known, sent = framed(rng, alphabet, 16)
    phases = np.cumsum(np.sqrt(step_variance) * rng.normal(size=sent.shape), axis=0)
    arrived = sent * np.exp(1j * phases) + noise(rng, sent.shape, variance)
    errors = np.angle(through(Carrier(alphabet, known, method, window), arrived) / arrived) + phases
    return np.var((errors + np.pi / 4) % (np.pi / 2))


@pytest.mark.parametrize(("alphabet", "method"), [(QPSK, "viterbi"), (QPSK, "bps"), (QAM16, "bps")])
def test_a_moving_window_leaves_the_phase_error_of_its_noise_and_of_the_walk(rng, alphabet, method):
    expected = 0.01 / (2 * 25) + 1e-4 * (25**2 - 1) / (12 * 25)
    assert phase_error_variance(rng, alphabet, method, 25, 0.01, 1e-4) == pytest.approx(expected, rel=0.15)


def test_pilots_leave_the_phase_error_of_a_brownian_bridge_and_the_search_leaves_less(rng):
    assert phase_error_variance(rng, QAM16, "pilots", None, 1e-5, 1e-4) == pytest.approx(
        1e-4 * SPACING / 6, rel=0.1
    )
    wiener_bound = np.sqrt(1e-4 * 0.01 / 2) / 2
    assert (
        wiener_bound < phase_error_variance(rng, QAM16, "pilots_bps", None, 0.01, 1e-4) < 1.4 * wiener_bound
    )


@pytest.mark.parametrize("turn", [1j, -3 * np.exp(0.25j * np.pi)])
def test_alignment_finds_the_frames_and_their_turn_and_mends_slips(rng, turn):
    known, sent = framed(rng, QAM16, 3, 2)
    slips = np.zeros(sent.shape)
    slips[5000:, 0], slips[9000:, 1] = 1, -1
    arrived = turn * (sent + noise(rng, sent.shape, 0.01)) * 1j**slips
    stage = Alignment(QAM16, known)
    points = stage(np.concatenate([noise(rng, (333, 2), 1), arrived[:, ::-1]]))
    errors = abs(points - sent.reshape(3, LENGTH, 2)[:, known.data_at].reshape(-1, 2)) ** 2
    wrong, variances = errors > 0.2, stage.variances()
    assert stage.slips == 2 and 0 < wrong.sum() <= SPACING and errors[~wrong].mean() < 0.0105
    assert np.median(variances) == pytest.approx(0.01, rel=0.25) and variances[wrong].min() > 0.05


def test_alignment_gives_no_frame_whose_carrier_was_not_recovered(rng):
    known, sent = framed(rng, QAM16, 2)
    stage = Alignment(QAM16, known)
    points = through(stage, sent * np.exp(0.03j * np.arange(len(sent)))[:, None])
    stage.watch.end()
    assert len(points) == 2 * len(known.data_at) and not points.any()
    assert "phase was not followed" in stage.watch.news()[0]
