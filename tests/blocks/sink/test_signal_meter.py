"""Power, bandwidth and OSNR against closed forms, with blocks inserted where an experimenter would."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from solitonflow import blocks, lab
from solitonflow.dsp.measures import spectra
from solitonflow.runtime import Block, Input, Output
from solitonflow.runtime.testing import run_block

OOK = Path(__file__).parents[3] / "examples/ook/ook.toml"
SHORT = {"code_rate": "8/9", "link.code_frame": "short"}
RATE_HZ = 20e9


def gaussian(samples, power_w, seed):
    draws = np.random.default_rng(seed).standard_normal(2 * samples) * math.sqrt(power_w / 2)
    return draws.view(complex)


def band_limited(samples, width_hz, power_w):
    kept = np.abs(np.fft.fftfreq(samples, 1 / RATE_HZ)) < width_hz / 2
    return np.fft.ifft(np.fft.fft(gaussian(samples, power_w * RATE_HZ / width_hz, 1)) * kept)


def raman_noise_w_per_hz(km):
    return 0.2 * math.log(10) / 10 * km * 1.13 * 6.62607e-34 * 299792458 / 1550e-9


def closed_form_db(power_dbm, noise_w_per_hz):
    return power_dbm - 30 - 10 * math.log10(2 * noise_w_per_hz * 12.5e9)


def measured(sent, received):
    meter = blocks.SignalMeter()
    sent, received = sent.astype(np.complex64), received.astype(np.complex64)
    run_block(meter, sent, None, None, received, rate_hz=RATE_HZ)
    return meter.report()


@pytest.mark.parametrize("osnr_db", [-5, 10, 40])
def test_a_flat_band_in_white_noise(osnr_db):
    sent = band_limited(1 << 20, 5e9, 2e-3)
    density = 2e-3 / (25e9 * 10 ** (osnr_db / 10))
    report = measured(sent, 0.01 * (sent + gaussian(len(sent), density * RATE_HZ, 2)))
    assert report["launch_power_dbm"] == pytest.approx(10 * math.log10(2), abs=0.03)
    assert report["bandwidth_hz"] == pytest.approx(0.99 * 5e9, rel=0.005)
    assert report["osnr_db"] == pytest.approx(osnr_db, abs=0.1)


def test_the_band_of_sech_pulses():
    # The spectrum of sech(t/T) is sech²(π²fT), of which tanh(π²BT/2) lies within B.
    width_s, t = 0.3e-9, (np.arange(128) - 63.5) / RATE_HZ
    signs = np.exp(2j * np.pi * np.random.default_rng(0).random(8000))
    found = spectra.spectrum(np.outer(signs, 1 / np.cosh(t / width_s)).ravel(), RATE_HZ)
    assert spectra.bandwidth_hz(found) == pytest.approx(2 * math.atanh(0.99) / (np.pi**2 * width_s), rel=0.01)


@pytest.mark.parametrize("middle", [100, 2048, 3000, 4096, 8100, 8900])
def test_a_pulse_counts_the_same_wherever_it_lies(middle):
    pulse = 0.03 / np.cosh(np.clip((np.arange(9000) - middle) / 8, -80, 80))
    found = spectra.spectrum(pulse + 0.02 * np.roll(pulse, 4500 - middle + 40), 80e9)
    assert found.density_w_per_hz.mean() * 80e9 == pytest.approx(np.mean(pulse**2), rel=0.05)
    assert spectra.bandwidth_hz(found) == pytest.approx(2 * math.atanh(0.99) / (np.pi**2 * 100e-12), rel=0.02)


def test_pulses_of_two_colours_keep_their_shares_in_a_long_dark_stream():
    field, t = np.zeros(1 << 22, np.complex64), np.arange(-200, 200)
    for start, colour in ((1_000_000, 0.25), (3_001_234, -0.25)):
        field[start : start + 400] = np.exp(2j * np.pi * colour * t) / np.cosh(t / 10)
    analyser = spectra.Analyser(RATE_HZ)
    analyser.push(field)
    lower, upper = analyser.spectrum().density_w_per_hz.reshape(2, -1).sum(axis=1)
    assert upper == pytest.approx(lower, rel=0.01)


def test_chunks_do_not_change_the_spectrum():
    field = gaussian(700_001, 1, 0).astype(np.complex64)
    whole, cut = spectra.Analyser(RATE_HZ), spectra.Analyser(RATE_HZ)
    whole.push(field)
    for part in np.split(field, np.sort([0, 1, 2, 4096, *np.random.default_rng(0).integers(0, 700_000, 99)])):
        cut.push(part)
    assert all(np.array_equal(a, b) for a, b in zip(whole.spectrum(), cut.spectrum(), strict=True))


class Gain(Block):
    gain_db: float = 0
    input = Input(blocks.FIELD)
    output = Output(blocks.FIELD)

    def work(self, field):
        return field * np.float32(10 ** (self.gain_db / 20))


class LowPass(Gain):
    order: int = 1
    corner: float = 0.5

    def start(self):
        self._sections = signal.butter(self.order, self.corner, output="sos")
        self._state = np.zeros((len(self._sections), 2), complex)

    def work(self, field):
        if not len(field):
            return None
        field, self._state = signal.sosfilt(self._sections, field, zi=self._state)
        return field.astype(np.complex64)


def summary_with(tmp_path, base, settings, insert=""):
    inserts = f"[inserts]\nmine = {{ {insert.replace('HERE', __file__)} }}" if insert else ""
    (tmp_path / "mine.toml").write_text(f"extends = '{base}'\n{inserts}")
    return lab.load(tmp_path / "mine.toml", SHORT | settings).run(frames=3, in_process=True).summary


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("base", "settings", "noise_km"),
    [
        ("pes-m16", {}, 2960),
        ("pes-m16", {"noise.level": 3}, 4 * 2960),
        ("pes-m16", {"fiber.length_km": 200}, 200),
        ("pes-m16", {"distance_km": 600, "noise.level": 0.5}, 900),
        (OOK, {}, 800),
        (OOK, {"launch_power_dbm": -3}, 800),
    ],
)
def test_the_osnr_of_a_link(tmp_path, base, settings, noise_km):
    summary = summary_with(tmp_path, base, settings)
    expected_db = closed_form_db(summary["launch_power_dbm"], raman_noise_w_per_hz(noise_km))
    assert summary["osnr_db"] == pytest.approx(expected_db, abs=0.2)
    assert summary["spectral_efficiency"] == summary["net_bit_rate"] / summary["bandwidth_hz"]


@pytest.mark.parametrize(
    ("insert", "power_dbm", "noise_km"),
    [
        ("type = 'HERE:Gain', before = 'fiber', gain_db = -3", -23, 800),
        ("type = 'HERE:Gain', before = 'receiver', gain_db = -3", -20, 800),
        ("type = 'added_noise', after = 'modulator', level = 1", -20, 1600),
        ("type = 'added_noise', before = 'receiver', level = 2", -20, 2400),
    ],
)
def test_an_inserted_block_shows(tmp_path, insert, power_dbm, noise_km):
    summary = summary_with(tmp_path, OOK, {}, insert)
    assert summary["launch_power_dbm"] == pytest.approx(power_dbm, abs=0.1)
    assert summary["osnr_db"] == pytest.approx(
        closed_form_db(power_dbm, raman_noise_w_per_hz(noise_km)), abs=0.2
    )


@pytest.mark.parametrize(("order", "corner"), [(1, 0.5), (2, 0.9), (8, 0.3), (12, 0.8)])
def test_a_filter_never_makes_the_osnr_look_better(tmp_path, order, corner):
    insert = f"type = 'HERE:LowPass', before = 'receiver', order = {order}, corner = {corner}"
    summary = summary_with(tmp_path, OOK, {}, insert)
    if summary["osnr_db"] is None:
        assert "filter" in summary["osnr_unknown"]
    else:
        assert summary["osnr_db"] == pytest.approx(closed_form_db(-20, raman_noise_w_per_hz(800)), abs=0.3)


@pytest.mark.filterwarnings("ignore")
def test_a_link_without_noise_has_no_osnr(tmp_path):
    assert summary_with(tmp_path, "pes-m16", {"fiber.noise": False})["osnr_db"] is None
