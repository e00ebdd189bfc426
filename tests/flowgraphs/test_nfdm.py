"""The flowgraph `nfdm`, and files in its format."""

import re
from typing import get_args

import numpy as np
import pytest
import scipy.signal
import sigmf

from solitonflow import lab
from solitonflow.dsp.constellations.named import AlphabetName
from solitonflow.lab import sweep
from solitonflow.runtime import FlowgraphError

BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}


def summary_of(name="nfdm", frames=2, seed=1, in_process=True, **settings):
    return lab.load(name, set=settings).run(frames=frames, seed=seed, in_process=in_process).summary


def test_the_default_carries_4_bits_per_second_and_hertz_with_lasers_and_converters():
    summary = summary_of(**BENCH)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (2, 0, [])
    assert summary["net_bit_rate"] > 128e9 and summary["spectral_efficiency"] > 4
    assert summary["bandwidth_hz"] == pytest.approx(32e9, rel=0.02)
    assert -18 < summary["evm_db"] < -16.5


def test_both_executors_agree():
    alone, apart = (summary_of(in_process=choice) for choice in (True, False))
    assert (alone["pre_fec_ber"], alone["ngmi"]) == (apart["pre_fec_ber"], apart["ngmi"])


@pytest.mark.parametrize(
    "settings",
    [
        {"spectrum": "reflection"},
        {"code_rate": "1/2"},
        {"code_rate": "9/10"},
        {"amplifier": "raman"},
        {"link.order": 4, "code_rate": "1/2", "noise.level": 20},
        {"distance_km": 2000, "link.guard_ns": 4.3, "link.burst_ns": 12, "link.design_snr_db": 11},
        {"link.band_hz": 16e9, "link.guard_ns": 1.1, "link.burst_ns": 4, "link.design_snr_db": 17},
    ],
)
def test_other_designs_arrive(settings):
    summary = summary_of(frames=1, **settings)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (1, 0, [])


@pytest.mark.parametrize("name", sorted(set(get_args(AlphabetName)) - {"2psk", "4psk"}))
def test_each_named_constellation_arrives_at_its_own_design(name):
    summary = summary_of(frames=1, constellation=name)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (1, 0, [])
    assert summary["order"] == ({"bpsk": 2, "qpsk": 4}.get(name) or int(re.match(r"\d+", name)[0]))


def test_a_file_of_points_keeps_them_equally_likely_and_gets_a_code_that_carries_them(tmp_path):
    levels = np.sinh(np.linspace(-1.2, 1.2, 16))[np.argsort(np.arange(16) ^ np.arange(16) >> 1)]
    np.save(tmp_path / "mine.npy", np.add.outer(levels, 1j * levels).ravel())
    summary = summary_of(frames=1, constellation=tmp_path / "mine.npy", polarisations=2)
    assert (summary["frame_errors"], summary["entropy_bits"], summary["warnings"]) == (0, 8, [])
    assert summary["settings"]["link.code_rate"] == "1/2"


@pytest.mark.parametrize(
    ("settings", "least_bit_rate"),
    [
        ({"link.dispersion_ps_nm_km": 4}, 125e9),
        ({"distance_km": 80}, 240e9),
        ({"distance_km": 4000, "link.band_hz": 20e9, "polarisations": 2, "amplifier": "raman"}, 95e9),
        ({"spectrum": "reflection"}, 115e9),
    ],
)
def test_an_automatic_design_arrives_at_the_snr_that_it_expects(settings, least_bit_rate):
    summary = summary_of(design="auto", linewidth_hz=1e5, **settings)
    assert (summary["frame_errors"], summary["warnings"]) == (0, [])
    assert summary["net_bit_rate"] > least_bit_rate
    assert summary["snr_db"] == pytest.approx(summary["expected_snr_db"], abs=0.5)


@pytest.mark.parametrize("level", [1, 100])
def test_enough_noise_loses_every_frame(level):
    summary = summary_of(**{"noise.level": level})
    assert (summary["frames"], summary["frame_errors"]) == (2, 2)


@pytest.mark.filterwarnings("ignore:.*noise leaves an SNR")
def test_a_sweep_of_the_power_finds_too_little_and_too_much(tmp_path):
    rows = sweep.run("nfdm", {"launch_power_dbm": [-10, -7.4, -5.8]}, out=tmp_path, frames=1, workers=0)
    assert [row["frame_errors"] for row in rows] == [1, 0, 1]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"distance_km": 2960}, "shorter than the dispersion's spread"), ({"launch_power_dbm": 0}, "to 1")],
)
def test_what_cannot_work_is_refused_before_launch(settings, cause):
    with pytest.raises(FlowgraphError, match=cause):
        lab.load("nfdm", set=settings).check()


@pytest.mark.parametrize("spectrum", ["b", "reflection"])
def test_send_file(tmp_path, spectrum):
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(0).bytes(12_000))
    files = {"input": tmp_path / "sent", "output": tmp_path / "back"}
    summary_of("send-file", None, format="nfdm", spectrum=spectrum, **files)
    assert (tmp_path / "back").read_bytes() == data


def plain_fiber(field, rate_hz, spans):
    """A′ = −αA/2 − (iβ₂/2)·A_tt + iγ|A|²A in steps of 10 km, with an amplifier's noise after each 80 km."""
    alpha, beta2, gamma, rng = 0.2 * np.log(10) / 10, -21.137e-24, 1.4, np.random.default_rng(3)
    field = np.pad(field.astype(complex), (400, -(len(field) + 800) % 8192 + 400))
    half = np.exp((1j * beta2 * (2 * np.pi * np.fft.fftfreq(len(field), 1 / rate_hz)) ** 2 - alpha) * 10 / 4)
    noise_w = 10**0.5 / 2 * (10**1.6 - 1) * 1.2816e-19 * rate_hz
    for _ in range(spans):
        spectrum = np.fft.fft(field)
        for _ in range(8):
            field = np.fft.ifft(spectrum * half)
            spectrum = np.fft.fft(field * np.exp(10j * gamma * np.abs(field) ** 2)) * half
        noise = rng.normal(scale=(noise_w / 2) ** 0.5, size=2 * len(field)).view(complex)
        field = np.fft.ifft(spectrum) * 10**0.8 + noise
    return field


@pytest.mark.parametrize("spans", [12, 5])
def test_a_file_crosses_a_plain_fiber_and_an_oscilloscope_to_a_receiver_that_is_told_nothing(tmp_path, spans):
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(spans).bytes(9000))
    sent = {"input": tmp_path / "sent", "output": tmp_path / "launched", "distance_km": 80 * spans}
    summary_of("transmit", None, format="nfdm", **sent)
    launched = sigmf.fromfile(str(tmp_path / "launched"))
    field = plain_fiber(launched.read_samples(), launched.get_global_field("core:sample_rate"), spans)

    field = scipy.signal.resample_poly(np.pad(field, (30_001, 25_000)), 5, 4)
    field *= 150 * np.exp(2j + 2j * np.pi * -4e8 / 80e9 * np.arange(len(field)))
    field += np.random.default_rng(4).normal(scale=0.01, size=2 * len(field)).view(complex)
    seen = sigmf.fromarray(field.astype(np.complex64))
    seen.set_global_field("core:sample_rate", 80e9)
    seen.tofile(str(tmp_path / "seen"))

    summary_of("receive", None, format="nfdm", input=tmp_path / "seen", output=tmp_path / "back")
    assert (tmp_path / "back").read_bytes() == data


@pytest.mark.long
@pytest.mark.parametrize(("settings", "least"), [({}, 4.1), (BENCH, 4.1), ({"spectrum": "reflection"}, 3.6)])
def test_200_frames_arrive_without_error(settings, least):
    summary = summary_of(frames=200, seed=7351, **settings)  # a seed on which nothing was tuned
    assert (summary["frames"], summary["frame_errors"]) == (200, 0)
    assert summary["spectral_efficiency"] > least
