"""The QAM link's two ends on arrays, with faults between them that the receiver is not told of."""

import math
import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest
from scipy import special

from solitonflow.blocks import (
    Adc,
    CoherentFrontEnd,
    IqModulator,
    Laser,
    QamEqualiser,
    QamLink,
    QamModulator,
    QamReceiver,
)
from solitonflow.dsp import fiber
from solitonflow.dsp.constellations import ngmi
from solitonflow.dsp.fiber import gaussian_noise
from solitonflow.dsp.formats.qam import pulses
from solitonflow.dsp.measures.error_counts import llr_loss_bits
from solitonflow.dsp.receiver import phase_grid, phase_walk
from solitonflow.dsp.resampling import Resampler
from solitonflow.runtime import SettingWarning
from solitonflow.runtime.testing import check_chunking, run_block

LINK = QamLink()
RATE_HZ = LINK.sample_rate_hz
SHORT = {"code_rate": "8/9", "code_frame": "short"}


class Sent(NamedTuple):
    link: QamLink
    codewords: np.ndarray
    field: np.ndarray
    points: np.ndarray

    @classmethod
    def of(cls, link, frames=2):
        frames = np.random.default_rng(0).integers(0, 2, (frames, link.frame_bits), np.uint8)
        codewords = np.array([link.code.encode(link.shaping.shape(f) if link.shaping else f) for f in frames])
        return cls(link, codewords, *run_block(QamModulator(link=link), codewords.ravel()))

    def through_fiber(self, field=None, **changes):
        medium = self.link.fiber.model_copy(update=changes)
        return fiber.propagate(
            self.field if field is None else field, self.link.sample_rate_hz, medium, seed=1
        )

    def received(self, field):
        """The LLRs of the frames that were found, their EVM in dB, and the receiver's report."""
        block = QamReceiver(link=self.link)
        llrs, points = run_block(block, field.astype(np.complex64), rate_hz=self.link.sample_rate_hz)
        llrs = llrs.reshape(-1, self.link.code.n)
        found = llrs.any(axis=1)
        errors = points.reshape(len(llrs), -1)[found].ravel() - self.points
        return llrs[found], 10 * math.log10(np.mean(np.abs(errors) ** 2)), block.report()

    def decodes(self, llrs):
        code = self.link.code
        return [
            np.array_equal(code.decode(each).bits, codeword[: code.k])
            for each, codeword in zip(llrs, self.codewords, strict=True)
        ]


@pytest.fixture(scope="module")
def sent():
    return Sent.of(LINK)


@pytest.fixture(scope="module")
def arrived(sent):
    return sent.through_fiber()


def noise(count, power_w=3e-7, seed=2):
    return np.random.default_rng(seed).standard_normal(2 * count).view(complex) * math.sqrt(power_w / 2)


def shifted(field, hertz):
    return field * np.exp(2j * np.pi * hertz / RATE_HZ * np.arange(len(field)))


def delayed(field, samples):
    return np.fft.ifft(np.fft.fft(field) * np.exp(-2j * np.pi * samples * np.fft.fftfreq(len(field))))


def clocked(field, ppm):
    resampler = Resampler(1, 1 + ppm * 1e-6)
    return np.append(resampler.push(field), resampler.flush())


def through(block, field):
    return run_block(block, field.astype(np.complex64), rate_hz=RATE_HZ)


def test_neither_end_depends_on_chunking():
    link = QamLink(**SHORT)
    short = Sent.of(link, 3)
    check_chunking(QamModulator(link=link), short.codewords.ravel(), single_items=100)
    field = np.append(noise(15_000), short.through_fiber()).astype(np.complex64)
    llrs, _ = check_chunking(QamReceiver(link=link), field, rate_hz=RATE_HZ, single_items=100)
    assert short.decodes(llrs.reshape(4, -1)[1:]) == [True] * 3


@pytest.mark.parametrize("roll_off", [0.02, 0.5])
def test_a_pulse_is_the_textbooks_root_raised_cosine(roll_off):
    link = QamLink(roll_off=roll_off)
    fields = []
    for symbol in (0, 1):
        modulator = pulses.Modulator(link)
        fields.append(np.append(modulator.push(np.array([symbol], np.complex64)), modulator.flush()))
    t = np.arange(len(fields[0])) / 4 - pulses.idle_symbols(link) + 1e-7
    pulse = np.sin(np.pi * t * (1 - roll_off)) + 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
    pulse /= np.pi * t * (1 - (4 * roll_off * t) ** 2)
    unit = math.sqrt(link.launch_power_w / link.frame.mean_power)
    assert np.allclose((fields[1] - fields[0]) / unit, pulse, atol=2e-5)


def gray_ber(order, snr_db):
    """An error to the nearest point costs one bit, and others are rare."""
    tail = special.erfc(math.sqrt(1.5 * 10 ** (snr_db / 10) / (order - 1))) / 2
    return 4 * (1 - order**-0.5) / math.log2(order) * tail


@pytest.mark.parametrize(("order", "snr_db"), [(4, 6), (16, 13), (64, 19), (256, 25)])
def test_in_gaussian_noise_the_ber_and_the_ngmi_are_those_of_theory(order, snr_db):
    link = QamLink(order=order, distance_km=0, design_linewidth_hz=0)
    plain = Sent.of(link, 12)
    noise_w = link.launch_power_w / link.frame.mean_power * link.samples_per_symbol / 10 ** (snr_db / 10)
    llrs, evm_db, _ = plain.received(plain.field + noise(len(plain.field), noise_w))
    # The receiver pays about 0.05 dB for finding gain, phase, frequency and delay from 130 known symbols.
    ber = np.mean((llrs < 0) != plain.codewords)
    assert gray_ber(order, snr_db + 0.05) < ber < gray_ber(order, snr_db - 0.15)
    assert evm_db == pytest.approx(0.05 - snr_db, abs=0.15)
    assert 1 - llr_loss_bits(plain.codewords, llrs) / llrs.size == pytest.approx(
        ngmi(order, None, snr_db), abs=0.004
    )


FAULTS = {
    "gain, phase and delay": lambda y: 1e6j * delayed(np.r_[noise(50_000), y, noise(40_000)], 0.37),
    "silence": lambda y: 1e-9 * np.r_[np.zeros(100_001), y],
    "a far carrier": lambda y: shifted(y, -1e9),
    "conjugation": lambda y: shifted(y, 1e8).conj(),
    "a fast clock": lambda y: clocked(y, 100),
    "a narrow ADC": lambda y: through(Adc(bandwidth_hz=1.5e9), y),
    "an echo": lambda y: y + 0.1 * np.roll(y, 9),
    "a DC offset": lambda y: shifted(y, 1e8) + 1e-3,
    "imbalance and skew": lambda y: through(
        CoherentFrontEnd(gain_imbalance_db=1, phase_imbalance_deg=8, skew_ps=20), shifted(y, 1e8)
    ),
    "a clock that is far off": lambda y: clocked(y, -2500),
    "more dispersion": lambda y: fiber.propagate(
        y, RATE_HZ, fiber.Fiber(length_km=10_000, noise=False, gamma_per_w_km=0)
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_linear_fault_costs_next_to_nothing(sent, arrived, fault):
    llrs, evm_db, _ = sent.received(FAULTS[fault](arrived))
    assert sent.decodes(llrs) == [True, True]
    assert evm_db < sent.received(arrived)[1] + 0.35


def test_the_transmitters_imbalance_and_leakage_are_undone(sent):
    field = through(CoherentFrontEnd(gain_imbalance_db=1, phase_imbalance_deg=5), sent.field)
    llrs, evm_db, _ = sent.received(sent.through_fiber(through(IqModulator(extinction_ratio_db=30), field)))
    assert sent.decodes(llrs) == [True, True] and evm_db < -20


def test_the_report_says_what_the_channel_did(sent):
    field = through(
        Laser(linewidth_hz=2e5, frequency_offset_hz=5e7), clocked(sent.through_fiber(length_km=2000), 40)
    )
    llrs, evm_db, report = sent.received(field)
    assert sent.decodes(llrs) == [True, True]
    assert report["frequency_offset_hz"] == pytest.approx(5e7, abs=1e6)
    assert report["joint_linewidth_hz"] == pytest.approx(2e5, rel=0.5)
    assert report["dispersion_ps2"] == pytest.approx(-21.137 * 2000, rel=0.05)
    assert report["clock_offset_ppm"] == pytest.approx(40, abs=4)
    assert report["snr_db"] == pytest.approx(-evm_db, abs=1)


def test_the_preview_is_the_last_frames_constellation(sent, arrived):
    block = QamReceiver(link=LINK)
    run_block(block, arrived, rate_hz=RATE_HZ)
    shown = block.preview()["Constellation/x"] + 1j * block.preview()["Constellation/y"]
    assert np.mean(np.abs(shown - sent.points[-len(shown) :]) ** 2) < 0.015


def test_a_cut_costs_only_its_own_frame():
    longer = Sent.of(LINK, 3)
    field = np.delete(longer.through_fiber(), np.s_[50_000:51_234])
    with pytest.warns(SettingWarning, match="frames jumped by -308.5"):
        llrs, _ = run_block(QamReceiver(link=LINK), field, rate_hz=RATE_HZ)
    assert longer.decodes(llrs.reshape(3, -1)) == [True, False, True]


@pytest.mark.parametrize(
    ("field", "cause"),
    [(noise(70_000), "white noise"), (np.zeros(70_000), "dark"), (np.ones(70_000), "no lock")],
)
def test_what_is_no_signal_gives_a_lost_frame_for_each_frames_time(field, cause):
    with pytest.warns(SettingWarning, match=cause):
        llrs, points = run_block(QamReceiver(link=LINK), field.astype(np.complex64), rate_hz=RATE_HZ)
    assert len(llrs) == 2 * LINK.code.n and not llrs.any() and not points.any()


def walked(field, linewidth_hz):
    steps = np.random.default_rng(3).normal(0, math.sqrt(math.tau * linewidth_hz / RATE_HZ), len(field))
    return field * np.exp(1j * np.cumsum(steps))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda y: clocked(y, 6000), "clock is more than 3000 ppm"),
        (lambda y: walked(y, 3e7), "phase wanders"),
    ],
)
def test_preambles_without_their_pilots_are_explained(arrived, fault, cause):
    with pytest.warns(SettingWarning, match=cause):
        assert not through(QamReceiver(link=LINK), fault(arrived))[0].any()


PILOT_RATE_HZ = LINK.symbol_rate_hz / LINK.frame.pilot_spacing
STEPS = {
    "carrier jumped by 140 MHz": lambda y: shifted(y, 140e6),
    "carrier jumped by 54.": lambda y: shifted(y, PILOT_RATE_HZ),
    "carrier jumped by -109.": lambda y: shifted(y, -2 * PILOT_RATE_HZ),
    "carrier jumped by -2000 MHz": lambda y: shifted(y, -2e9),
    "power jumped by -2": lambda y: y / 12,
    "frames jumped by 0.[45]": lambda y: delayed(y, 2),
    "frames jumped by (63.9|64.0)": lambda y: np.append(noise(256), y),
    "I and Q changed places": np.conj,
    "known symbols did not fit": lambda y: y * (np.arange(len(y)) > 6000),
}


@pytest.fixture(scope="module")
def four():
    longer = Sent.of(LINK, 4)
    return longer, longer.through_fiber()


@pytest.mark.parametrize("cause", STEPS)
def test_a_step_costs_its_own_frame_and_is_named(four, cause):
    first, rest = np.split(four[1], [48_000])
    with pytest.warns(SettingWarning, match=f"lock lost .*{cause}.*acquired again") as said:
        llrs, _ = through(QamReceiver(link=LINK), np.append(first, STEPS[cause](rest)))
    assert four[0].decodes(llrs.reshape(4, -1)) == [True, False, True, True] and len(said) == 1


@pytest.mark.parametrize(("skew_ps", "hertz"), [(150, 2e8), (-150, -5e7), (100, 5e8), (150, -2.5e9)])
def test_a_skew_is_undone_at_any_offset(sent, arrived, skew_ps, hertz):
    llrs, evm_db, _ = sent.received(through(CoherentFrontEnd(skew_ps=skew_ps), shifted(arrived, hertz)))
    assert sent.decodes(llrs) == [True, True] and evm_db < sent.received(arrived)[1] + 0.6


@pytest.mark.parametrize("name", ["8psk", "32qam", "64apsk"])
def test_the_points_of_any_constellation_help_to_track_the_phase(name):
    link = QamLink(alphabet=name, distance_km=0, pilot_spacing=64)
    plain, noise_w = Sent.of(link), 4 * link.launch_power_w / 10**2.4
    llrs, evm_db, _ = plain.received(walked(plain.field, 4e5) + noise(len(plain.field), noise_w))
    # Between pilots alone, the phase would stray by a sixth of its variance from one to the next.
    from_pilots_db = 10 * math.log10(10**-2.4 + math.tau * 4e5 / link.symbol_rate_hz * 64 / 6)
    assert plain.decodes(llrs) == [True, True] and evm_db < from_pilots_db - 2.5


def test_frames_of_another_design_are_named_as_such(arrived):
    with pytest.warns(SettingWarning, match="same distance_km"):
        llrs, _ = run_block(QamReceiver(link=QamLink(distance_km=2000)), arrived, rate_hz=RATE_HZ)
    assert not llrs.any()


@pytest.mark.parametrize("changes", [{}, {"length_km": 2400}, {"gamma_per_w_km": 1.1}])
def test_back_propagation_finds_the_true_fiber_at_any_gain(changes):
    strong = Sent.of(QamLink(back_propagation=True), 1)
    llrs, evm_db, _ = strong.received(50 * shifted(strong.through_fiber(**changes), 1e8))
    assert strong.decodes(llrs) == [True] and evm_db < -30.5


def test_the_receivers_memory_is_flat():
    link = QamLink(**SHORT)
    period = link.frame.length * link.samples_per_symbol
    field = Sent.of(link, 1).through_fiber()
    receiver, held = QamEqualiser(link=link).finder(), []
    tracemalloc.start()
    for chunk in [field, np.zeros(period, np.complex64)] * 12:
        list(receiver.push(chunk.copy()))
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(held[-8:]) < max(held[4:12]) + 2 * field.nbytes


@pytest.mark.parametrize("amplifier", ["raman", "edfa"])
@pytest.mark.parametrize("rate_hz", [3.5e9, 16e9])
def test_the_gaussian_noise_model_foretells_what_the_fiber_does_to_noise(amplifier, rate_hz):
    medium = fiber.Fiber(length_km=960, amplifier=amplifier, noise=False)
    eta = gaussian_noise.interference_per_w2(medium, rate_hz)
    power_w, hertz = math.sqrt(1e-3 / eta), np.fft.fftfreq(1 << 17, 1 / (3 * rate_hz))
    band = np.abs(hertz) < rate_hz / 2
    field = np.fft.ifft(band * np.fft.fft(noise(len(hertz), 3 * power_w)))
    linear, bent = (
        np.fft.fft(fiber.propagate(field, 3 * rate_hz, each))[band]
        for each in (medium.model_copy(update={"gamma_per_w_km": 0}), medium)
    )
    assert 1 - abs(
        np.vdot(linear, bent) / np.linalg.norm(linear) / np.linalg.norm(bent)
    ) ** 2 == pytest.approx(1e-3, rel=0.12)


def test_the_phase_kernels_are_their_plain_formulas():
    rng = np.random.default_rng(0)
    likelihoods, shifts = rng.random((20, 8), np.float32), rng.integers(-9, 10, 19)
    steps, expected = np.array([0.1, 0.7, 0.2], np.float32), [np.ones(8)]
    for row, shift in zip(likelihoods, np.clip(shifts, -8, 8), strict=False):
        spread = np.correlate(np.pad(expected[-1] * row / (expected[-1] @ row), 9), steps)
        expected.append(spread[8 + shift :][:8] + 1e-7)
    assert np.allclose(
        phase_grid.grid_beliefs_before(likelihoods, shifts, steps), expected, rtol=1e-4, atol=0
    )

    symbols, turns = noise(20, 4).astype(np.complex64), np.exp(1j * rng.random(5)).astype(np.complex64)
    rows, turned = rng.integers(0, 20, 20), 3 * np.outer(symbols, turns)
    cells = [np.minimum(np.abs(part).astype(int), 7) for part in (turned.real, turned.imag)]
    expected = likelihoods[rows[:, None], cells[0]] * likelihoods[rows[:, None], cells[1]]
    assert np.allclose(phase_grid.grid_likelihoods(symbols, turns, likelihoods, rows, 3.0), expected)

    groups, fits = rng.integers(0, 2, 20), np.zeros((2, 1))
    phase_grid.group_fits(symbols * turns[0], groups, np.log(likelihoods).T.copy(), rows, 3.0, fits)
    assert np.allclose(fits[:, 0], np.bincount(groups, np.log(expected[:, 0])))

    squares, cells = (
        rng.random((20, 8, 8), np.float32),
        np.clip(turned.view(np.float32) + 4, 0, 7).astype(int),
    )
    expected = squares[rows[:, None], cells[:, ::2], cells[:, 1::2]]
    assert np.allclose(phase_grid.plane_likelihoods(symbols, turns, squares, rows, 3.0), expected)

    # With all evidence at one angle, the variance is that of a Kalman filter at rest.
    variance = 1 / abs(phase_walk.beliefs_before(np.full(200, 10j), np.full(199, 0.01))[-1])
    assert variance == pytest.approx((0.01 + math.sqrt(0.01**2 + 4 * 0.01 * 0.1)) / 2)
