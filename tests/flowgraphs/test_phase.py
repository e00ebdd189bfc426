"""`pes-phase`, and files with `format=phase`."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal
import sigmf

from solitonflow import lab
from solitonflow.runtime import SettingWarning

BENCH = {"linewidth_hz": 100e3, "converter_bits": 8}
# Nothing was tuned on this seed.
SEED = 20261223
ROWS = [
    ({}, 10e9),
    (BENCH, 10e9),
    (BENCH | {"distance_km": 5920}, 6.8e9),
    (BENCH | {"amplifier": "edfa"}, 8.8e9),
    (BENCH | {"link.margin": 0.15}, 10.7e9),
]


def run(frames, seed=1, **settings):
    return lab.load("pes-phase", set=settings).run(frames=frames, seed=seed, in_process=True).summary


@pytest.mark.long
@pytest.mark.parametrize(("settings", "least_bit_rate"), ROWS)
def test_200_frames_arrive_without_error(settings, least_bit_rate):
    summary = run(200, SEED, **settings)
    keys = "net_bit_rate", "bandwidth_hz", "launch_power_dbm", "pre_fec_ber", "ngmi", "evm_db"
    print(f"\n{settings}:", *(f"{key} {summary[key]:.4g}" for key in ("frame_errors", *keys)))
    assert (summary["frames"], summary["frame_errors"]) == (200, 0)
    assert summary["net_bit_rate"] >= least_bit_rate and summary["bandwidth_hz"] <= 3.5e9


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("settings", "least_bit_rate"), ROWS[1:])
def test_each_row_begins_well(settings, least_bit_rate):
    summary = run(2, **settings)
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)
    assert summary["pre_fec_ber"] > 0 and summary["evm_db"] < -22 and summary["bandwidth_hz"] <= 3.5e9
    # Two frames bear all of the stream's opening.
    assert 0.87 * least_bit_rate < summary["net_bit_rate"] < least_bit_rate


@pytest.mark.parametrize(
    "settings",
    [
        {"order": 4, "phases": 4},
        {"code_rate": "1/2"},
        {"distance_km": 0},
        {"distance_km": 16_000, "link.code_frame": "short", "code_rate": "3/4"},
        {"link.bandwidth_ghz": 10, "distance_km": 400},
    ],
)
def test_other_designs_work(settings):
    assert run(1, **settings)["frame_errors"] == 0


@pytest.mark.parametrize("dbm", [-7.2, -5.2])
def test_the_launch_power_is_honoured(dbm):
    summary = run(1, launch_power_dbm=dbm)
    assert summary["launch_power_dbm"] == pytest.approx(dbm, abs=0.1) and summary["frame_errors"] == 0


def test_a_design_can_be_swept_past_its_reach():
    with pytest.warns(SettingWarning) as caught:
        summary = run(2, distance_km=9000, **{"link.design_distance_km": 2960})
    assert summary["frames"] == summary["frame_errors"] == 2
    assert any("9000 km is too far" in str(each.message) for each in caught)


def with_phase(name, source, target, **settings):
    lab.load(name, set={"format": "phase", "input": source, "output": target, **settings}).run(
        in_process=True
    )


@pytest.mark.parametrize("size", [0, 9000])
def test_send_file(tmp_path, size):
    (tmp_path / "sent").write_bytes(bytes(size))
    with_phase("send-file", tmp_path / "sent", tmp_path / "back", **BENCH)
    assert (tmp_path / "back").read_bytes() == bytes(size)


def split_step(field, rate_hz, length_km, rng, steps=50):
    """∂A/∂z = −(iβ₂/2)·∂²A/∂t² + iγ|A|²A with the noise of ideal Raman gain, in plain NumPy."""
    step_km, omega = length_km / steps, 2 * np.pi * np.fft.fftfreq(len(field), 1 / rate_hz)
    half = np.exp(0.25j * -21.137e-24 * omega**2 * step_km).astype(np.complex64)
    noise_w = 0.2 / 4.343 * step_km * 1.13 * 6.626e-34 * 193.4e12 * rate_hz
    spectrum = np.fft.fft(field)
    for _ in range(steps):
        field = np.fft.ifft(spectrum * half)
        turn = 1.4 * step_km * np.abs(field) ** 2
        field *= np.cos(turn) + 1j * np.sin(turn)
        field += rng.standard_normal(2 * len(field), np.float32).view(np.complex64) * (noise_w / 2) ** 0.5
        spectrum = np.fft.fft(field) * half
    return np.fft.ifft(spectrum * np.exp(-1j * omega * 0.37 / rate_hz))


def test_a_file_survives_another_simulator_at_an_unknown_gain_phase_and_delay(tmp_path):
    rng = np.random.default_rng(7)
    data = rng.bytes(10_000)
    (tmp_path / "sent").write_bytes(data)
    with_phase("transmit", tmp_path / "sent", tmp_path / "launched")
    recording = sigmf.fromfile(str(tmp_path / "launched"))
    field, rate_hz = recording.read_samples(), recording.get_global_field("core:sample_rate")
    field = np.pad(field, (7777, scipy.fft.next_fast_len(len(field) + 20_000, True) - len(field) - 7777))
    field = split_step(field, rate_hz, 3100, rng)

    # An oscilloscope at another rate, whose clock is 20 ppm off, behind a laser that is 150 MHz off.
    count = scipy.fft.next_fast_len(round(len(field) * 25e9 / rate_hz))
    rate_hz *= count / len(field) * (1 + 20e-6)
    field = (
        scipy.signal.resample(field, count)
        * 4321
        * np.exp(2.5j + 2j * np.pi * 150e6 / rate_hz * np.arange(count))
    )
    np.save(tmp_path / "arrived.npy", field + 3 - 2j)
    with_phase("receive", tmp_path / "arrived.npy", tmp_path / "back", **{"source.sample_rate_hz": rate_hz})
    assert (tmp_path / "back").read_bytes() == data
