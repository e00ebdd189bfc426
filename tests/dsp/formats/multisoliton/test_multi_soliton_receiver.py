"""The multi-soliton receiver on fields that it was not told about."""

from typing import NamedTuple

import numpy as np
import pytest
import scipy.signal

from solitonflow.blocks import Fiber, MultiSolitonLink, MultiSolitonModulator, MultiSolitonReceiver
from solitonflow.dsp.fiber import jones
from solitonflow.dsp.formats.multisoliton.polarisation import to_log_c
from solitonflow.dsp.measures.error_counts import llr_loss_bits
from solitonflow.dsp.nft.bound_states import bound_states
from solitonflow.runtime.testing import check_chunking, run_block

pytestmark = pytest.mark.filterwarnings("ignore:lock lost|no lock|no signal")

SHORT = {"code_frame": "short", "code_rate": "8/9"}
MIXED = np.array([[1, 1], [-1, 1]]) / 2**0.5


class Sent(NamedTuple):
    link: MultiSolitonLink
    codewords: np.ndarray
    points: np.ndarray
    field: np.ndarray

    @classmethod
    def through(cls, link, frames=1, **fiber):
        rng = np.random.default_rng(7)
        codewords = np.array([link.code.encode(rng.integers(0, 2, link.code.k)) for _ in range(frames)])
        field, points = run_block(MultiSolitonModulator(link=link), codewords.ravel())
        field = run_block(Fiber(link=link, **fiber), field, rate_hz=link.sample_rate_hz)
        return cls(link, codewords, points, field)

    def receive(self, field=None, **settings):
        receiver = MultiSolitonReceiver(link=self.link, **settings)
        field = self.field if field is None else field.astype(np.complex64)
        llrs, points = run_block(receiver, field, rate_hz=self.link.sample_rate_hz)
        return llrs.reshape(-1, self.link.code.n), points, receiver

    def frames_in(self, field=None):
        """For each frame given: the number of the one that it decodes to, "wrong" or "lost"."""
        code = self.link.code
        known = {word[: code.k].tobytes(): number for number, word in enumerate(self.codewords)}
        return [
            known.get(code.decode(llrs).bits.tobytes(), "wrong") if llrs.any() else "lost"
            for llrs in self.receive(field)[0]
        ]

    @property
    def frame_samples(self):
        return self.link.frame.bursts * self.link.burst_samples


@pytest.fixture(scope="module")
def sent():
    return Sent.through(MultiSolitonLink(**SHORT), frames=3)


def noise(count, size):
    return np.random.default_rng(count).normal(size=2 * count).view(complex) * size


def test_chunks_make_no_difference(sent):
    field = np.concatenate([noise(50_000, 1e-3), np.delete(sent.field, np.s_[15_000:20_575])]).astype("F")
    receiver = MultiSolitonReceiver(link=sent.link)
    llrs, _ = check_chunking(receiver, field, rate_hz=sent.link.sample_rate_hz, single_items=6000)
    assert len(llrs) == 4 * sent.link.code.n


def test_the_eigenvalues_errors_remove_most_of_the_error_in_b(sent):
    corrected, raw = (
        np.linalg.norm(sent.receive(use_eigenvalues=use)[1] - sent.points) for use in (True, False)
    )
    assert 20 * np.log10(corrected / np.linalg.norm(sent.points)) < -27
    assert 20 * np.log10(raw / corrected) > 10


def test_the_llrs_are_as_sure_as_they_should_be(sent):
    link = sent.link
    more = noise(len(sent.field), np.sqrt(2 * link.fiber.noise_density_w_per_hz * link.sample_rate_hz / 2))
    llrs = sent.receive(sent.field + more)[0].ravel()
    half, own, double = (llr_loss_bits(sent.codewords.ravel(), scale * llrs) for scale in (0.5, 1, 2))
    assert 0 < own < min(half, double)


@pytest.mark.parametrize(("gain", "offset_hz", "conjugated"), [(3e-9j, 2.5e9, False), (-1e12, -4e8, True)])
def test_gain_delay_frequency_clock_and_convention_are_learned(sent, gain, offset_hz, conjugated):
    field = np.concatenate([np.zeros(1234), sent.field, np.zeros(3000)])
    field = scipy.signal.resample(field, len(field) + 10)
    clock_error_ppm = 1e7 / len(field)
    field *= gain * np.exp(2j * np.pi * offset_hz / sent.link.sample_rate_hz * np.arange(len(field)))
    field = field.conj() if conjugated else field
    assert sent.frames_in(field) == [0, 1, 2]
    found = sent.receive(field)[2].report()
    assert found["gain_db"] == pytest.approx(20 * np.log10(abs(gain)), abs=0.05)
    assert found["frequency_offset_hz"] == pytest.approx(offset_hz, abs=5e6)
    assert found["clock_error_ppm"] == pytest.approx(clock_error_ppm, abs=30)
    assert found["conjugated"] == conjugated


def test_each_frames_time_without_a_preamble_is_a_lost_frame(sent):
    before, after = noise(int(1.4 * sent.frame_samples), 0.02), np.zeros(int(2.5 * sent.frame_samples))
    assert sent.frames_in(np.concatenate([before, sent.field, after])) == ["lost", 0, 1, 2, "lost", "lost"]


def test_a_cut_costs_only_the_frame_that_it_touches(sent):
    assert sent.frames_in(np.delete(sent.field, np.s_[15_000:25_001])) == ["wrong", 1, 2]
    assert sent.frames_in(sent.field[8333:]) == [1, 2]
    assert sent.frames_in(sent.field[:-8333]) == [0, 1]


def test_a_short_dropout_and_a_spike_are_erasures(sent):
    field = sent.field.copy()
    field[8333:9167], field[66_667] = 0, 100
    assert sent.frames_in(field) == [0, 1, 2]


@pytest.mark.parametrize(
    "fiber", [{"length_km": 0}, {"length_km": 1750}, {"beta2_ps2_per_km": -6.0}, {"gamma_per_w_km": 1.52}]
)
def test_another_fiber_than_the_nominal_one(fiber):
    assert Sent.through(MultiSolitonLink(**SHORT), **fiber).frames_in() == [0]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "changes",
    [
        {"eigenvalues": "0.5i"},
        {"eigenvalues": "0.5+0.4i"},
        {"eigenvalues": "0.3i, 0.6i", "phase_bits": [3, 5], "magnitude_bits": [0, 2]},
        {"eigenvalues": "-0.3+0.4i, 0.3+0.4i"},
        {"eigenvalues": "0.25i, 0.5i, 0.75i", "amplifier": "raman"},
        {"dispersion_ps_nm_km": 17, "time_unit_ps": 88},
    ],
)
def test_other_designs(changes):
    assert Sent.through(MultiSolitonLink(**SHORT, **changes)).frames_in() == [0]


def test_frames_of_a_few_bursts(tmp_path):
    # Three random checks on each of 500 bits, and a staircase of 250 parity bits.
    rng = np.random.default_rng(0)
    columns = [sorted(rng.choice(250, 3, replace=False)) for _ in range(500)]
    columns += [[row, row + 1][: 250 - row] for row in range(250)]
    rows = [[n for n, column in enumerate(columns) if row in column] for row in range(250)]
    lines = [(750, 250), (3, max(map(len, rows))), map(len, columns), map(len, rows)]
    lines += [np.add(ones, 1) for ones in columns + rows]
    (tmp_path / "small.alist").write_text("\n".join(" ".join(map(str, line)) for line in lines))
    small = Sent.through(MultiSolitonLink(code_file=tmp_path / "small.alist"), frames=8)
    assert small.link.frame.data_bursts == 16
    assert small.frames_in() == list(range(8))


def test_the_page_is_shown_the_nonlinear_spectrum(sent):
    panels = sent.receive()[2].preview()
    shown = panels["Nonlinear spectrum: eigenvalues/x"] + 1j * panels["Nonlinear spectrum: eigenvalues/y"]
    assert np.abs(shown[:, None] - sent.link.burst.eigenvalues).min(axis=1).mean() < 0.02
    assert len(panels["Nonlinear spectrum: b, equalised/x"]) > 500


@pytest.fixture(scope="module")
def both():
    return Sent.through(MultiSolitonLink(polarisations=2, pmd_ps_sqrt_km=0.1, **SHORT), frames=2)


def delayed_at_45_degrees(field, samples):
    delays = np.exp(1j * np.pi * samples * np.outer(np.fft.fftfreq(len(field)), [1, -1]))
    return np.fft.ifft(np.fft.fft(field @ MIXED, axis=0) * delays, axis=0) @ MIXED.T


def spinning(field, rad_per_sample):
    return jones.turn((0, 0.6, 0.8), rad_per_sample * np.arange(len(field)))(field)


@pytest.mark.parametrize(
    "channel",
    [
        lambda field, _: field @ MIXED,
        lambda field, _: field[:, ::-1],
        lambda field, _: field.conj() * 1e4,
        lambda field, _: field @ MIXED * [1, 10**-0.1],
        lambda field, rate_hz: delayed_at_45_degrees(field, 30e-12 * rate_hz),
        lambda field, rate_hz: spinning(field, 3e6 / rate_hz),
        lambda field, _: scipy.signal.resample(field, len(field) + 4),
    ],
    ids=["45 degrees", "swapped", "conjugated", "PDL", "DGD", "spinning", "clock"],
)
def test_two_polarisations_are_found_and_cost_little_whatever_mixed_them(both, channel):
    field = channel(both.field, both.link.sample_rate_hz)
    assert both.frames_in(field) == [0, 1]
    plain, mixed = (np.linalg.norm(both.receive(each)[1] - both.points) for each in (both.field, field))
    assert 20 * np.log10(mixed / plain) < 0.7


def test_the_report_has_the_dgd_and_the_pdl():
    sent = Sent.through(MultiSolitonLink(polarisations=2, **SHORT))
    field = delayed_at_45_degrees(sent.field, 20e-12 * sent.link.sample_rate_hz) * [1, 10**-0.1]
    report = sent.receive(field)[2].report()
    assert (report["dgd_ps"], report["pdl_db"]) == (pytest.approx(20, abs=1), pytest.approx(2, abs=0.15))


def test_on_two_polarisations_chunks_make_no_difference_and_a_lost_frame_keeps_its_place(both):
    field = both.field.copy()
    field[: both.frame_samples] = 0
    assert both.frames_in(field) == ["lost", 1]
    receiver = MultiSolitonReceiver(link=both.link)
    check_chunking(receiver, field, rate_hz=both.link.sample_rate_hz, single_items=2000)


def test_a_field_with_other_polarisations_than_the_link_is_refused(both):
    with pytest.raises(Exception, match="the link has 2"):
        both.receive(both.field[:, 0])


def test_noise_is_rounder_in_c_than_in_b(both):
    burst, rng = both.link.burst, np.random.default_rng(0)
    clean = burst.typical(0, both.link.times())
    noisy = clean + 0.01 * rng.normal(size=(*clean.shape[:2], 4)).view(complex)
    spectra = [bound_states(each, both.link.dt, burst.eigenvalues) for each in (clean, noisy)]
    in_b, in_c = (
        np.std(np.diff((after - before).real))
        for before, after in (
            [each.log_b for each in spectra],
            [to_log_c(each, burst.positions) for each in spectra],
        )
    )
    assert in_b > 1.5 * in_c
