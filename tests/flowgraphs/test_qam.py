"""The flowgraph `qam`, and files across its format."""

import re
from pathlib import Path

import numpy as np
import pytest
import scipy.fft

from solitonflow import lab
from solitonflow.runtime import FlowgraphError, SettingWarning

REAL_BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}
BEST = {"link.design_linewidth_hz": 0, "order": 256, "entropy_bits": 7.34}
BEST_BACK_PROPAGATED = {
    "link.design_linewidth_hz": 0,
    "back_propagation": True,
    "order": 4096,
    "entropy_bits": 11.04,
    "launch_power_dbm": -8.5,
}


def summary_of(settings, frames=2, seed=0, in_process=True):
    return lab.load("qam", settings).run(frames, seed=seed, in_process=in_process).summary


def test_the_default_carries_six_bits_a_hertz_in_the_solitons_band_with_either_executor():
    summary = summary_of(REAL_BENCH, 3)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (3, 0, [])
    assert summary["bandwidth_hz"] < 3.5e9 and summary["spectral_efficiency"] > 6
    assert summary_of(REAL_BENCH, 3, in_process=False)["meters"] == summary["meters"]


def test_the_default_power_is_at_the_peak_of_the_ngmi():
    best = summary_of({})
    for step_db in (-2, 2):
        power_dbm = best["launch_power_dbm"] + step_db
        other = summary_of({"launch_power_dbm": power_dbm})
        assert other["launch_power_dbm"] == pytest.approx(power_dbm, abs=0.1)
        assert other["net_bit_rate"] == best["net_bit_rate"] and other["ngmi"] < best["ngmi"] - 0.01


@pytest.mark.parametrize(
    ("settings", "least_efficiency"),
    [
        ({"distance_km": 500}, 8),
        ({"distance_km": 12_000}, 3.7),
        ({"amplifier": "edfa"}, 4.8),
        ({"back_propagation": True}, 8),
        ({"code_rate": "1/2"}, 4.5),
        ({"code_rate": "8/9", "link.code_frame": "short"}, 5.4),
        ({"order": 4}, 1.7),
        ({"symbol_rate_hz": 32e9, "distance_km": 960, "amplifier": "edfa"}, 5.6),
    ],
)
def test_what_is_not_set_is_chosen_so_that_the_link_decodes(settings, least_efficiency):
    summary = summary_of(settings | REAL_BENCH)
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)
    assert summary["spectral_efficiency"] > least_efficiency


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"order": 32}, "power of 4"),
        ({"order": 64, "entropy_bits": 7}, "at most 6"),
        ({"entropy_bits": 7, "code_rate": "1/2"}, "raise code_rate"),
        ({"distance_km": 40_000, "amplifier": "edfa"}, "too little for QAM"),
        ({"symbol_rate_hz": 1e12}, "lower symbol_rate_hz"),
    ],
)
def test_a_design_that_cannot_work_is_refused_before_launch(settings, cause):
    with pytest.raises(FlowgraphError, match=cause):
        lab.load("qam", settings).check()


def test_an_entropy_beyond_the_fiber_is_warned_of():
    with pytest.warns(SettingWarning, match="too little for 9 bits"):
        lab.load("qam", {"entropy_bits": 9}).check()


@pytest.mark.parametrize("size", [0, 15_000])
def test_send_file(tmp_path, size):
    (tmp_path / "sent").write_bytes(data := bytes(size))
    files = {"input": tmp_path / "sent", "output": tmp_path / "received", "format": "qam"}
    lab.load("send-file", files | REAL_BENCH).run(in_process=True)
    assert (tmp_path / "received").read_bytes() == data


def textbook_fiber(field, rate_hz, length_km, rng, steps=30):
    """Ideal Raman gain, from the paper's table alone."""
    step_km = length_km / steps
    omega = 2 * np.pi * scipy.fft.fftfreq(len(field), 1 / rate_hz)
    half_step = np.exp(0.25j * -21.137e-24 * omega**2 * step_km)
    noise_w = 0.2 / 4.343 * step_km * 1.13 * 6.626e-34 * 193.4e12 * rate_hz
    for _ in range(steps):
        field = scipy.fft.ifft(scipy.fft.fft(field) * half_step)
        field *= np.exp(1.4j * step_km * np.abs(field) ** 2)
        field += rng.standard_normal(2 * len(field)).view(complex) * (noise_w / 2) ** 0.5
        field = scipy.fft.ifft(scipy.fft.fft(field) * half_step)
    return field


@pytest.mark.parametrize(
    ("length_km", "settings"), [(2960, {}), (1000, {}), (2960, {"back_propagation": True})]
)
def test_a_file_crosses_anothers_fiber_and_oscilloscope(tmp_path, length_km, settings):
    rng, rate_hz, scope_rate_hz = np.random.default_rng(3), 14e9, 10e9
    (tmp_path / "sent").write_bytes(data := rng.bytes(10_000))
    settings = settings | {"format": "qam", "link.samples_per_symbol": 4}
    files = {"input": tmp_path / "sent", "output": tmp_path / "launched.npy"}
    lab.load("transmit", settings | files).run(in_process=True)
    field = np.load(tmp_path / "launched.npy")
    field = np.pad(field, (12_345, 7 * 2**14 - len(field) - 12_345))
    walks = np.cumsum(rng.standard_normal((2, len(field))), axis=1) * (2 * np.pi * 1e5 / rate_hz) ** 0.5
    field = textbook_fiber(field * np.exp(1j * walks[0]), rate_hz, length_km, rng)
    field *= np.exp(1j * walks[1] + 2j * np.pi * 7e7 / rate_hz * np.arange(len(field)))
    spectrum = scipy.fft.fft(field) * np.exp(-2j * np.pi * 0.37 * scipy.fft.fftfreq(len(field)))
    half = 5 * 2**13
    np.save(tmp_path / "scope.npy", 321 * scipy.fft.ifft(np.r_[spectrum[:half], spectrum[-half:]]))
    files = {"input": tmp_path / "scope.npy", "output": tmp_path / "received"}
    # The oscilloscope's clock is 20 ppm off.
    clock = {"source.sample_rate_hz": scope_rate_hz * (1 + 2e-5)}
    lab.load("receive", settings | files | clock).run(in_process=True)
    assert (tmp_path / "received").read_bytes() == data


def test_the_manuals_example_of_an_inserted_instrument(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "guides/bench.md").read_text(encoding="utf-8")
    (tmp_path / "mine.toml").write_text(re.findall(r"```toml\n(.*?)```", page, re.S)[0])
    summary = lab.load(tmp_path / "mine.toml").run(2, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "least_efficiency"), [({}, 6), (REAL_BENCH, 6), (BEST, 6.45), (BEST_BACK_PROPAGATED, 9.6)]
)
def test_two_hundred_frames_have_no_error(settings, least_efficiency):
    summary = summary_of(settings, 200, seed=2028)
    print(
        {
            key: summary[key]
            for key in ("spectral_efficiency", "net_bit_rate", "bandwidth_hz", "ngmi", "evm_db")
        }
    )
    assert (summary["frames"], summary["frame_errors"]) == (200, 0)
    assert summary["spectral_efficiency"] > least_efficiency
