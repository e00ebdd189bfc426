"""The flowgraph `multi-soliton`, and files in its format."""

import numpy as np
import pytest
import scipy.fft
import scipy.signal
import sigmf

from solitonflow import lab
from solitonflow.lab import sweep

BENCH = {"linewidth_hz": 1e5, "converter_bits": 8}
SHORT = {"link.code_frame": "short", "code_rate": "8/9"}
BOTH = {"polarisations": 2, "link.pmd_ps_sqrt_km": 0.1}
FASTER = {"link.phase_bits": "5,4,5,4,5,4,5", "link.magnitude_bits": "4,3,4,3,4,3,4"}


def run(frames, seed=1, flowgraph="multi-soliton", **settings):
    return lab.load(flowgraph, set=settings).run(frames=frames, seed=seed, in_process=True).summary


def test_the_default_link_with_lasers_and_converters():
    summary = run(2, **BENCH)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (2, 0, [])
    assert summary["net_bit_rate"] > 28e9
    assert 16e9 < summary["bandwidth_hz"] < 17e9
    assert summary["evm_db"] < -26


@pytest.mark.parametrize("level", [20, 100])
def test_enough_noise_loses_every_frame(level):
    summary = run(2, **SHORT, **{"noise.level": level})
    assert (summary["frames"], summary["frame_errors"]) == (2, 2)


def test_eigenvalues_come_from_a_file_or_from_a_setting(tmp_path):
    mine = tmp_path / "mine.toml"
    mine.write_text('version = 1\nextends = "multi-soliton"\nshared.link.eigenvalues = ["0.3i", [0.1, 0.6]]')
    by_file = run(1, flowgraph=mine, **SHORT)
    by_setting = run(1, **SHORT, **{"link.eigenvalues": "0.3i, 0.1+0.6i"})
    assert by_file["frame_errors"] == 0
    assert by_file["evm_db"] == by_setting["evm_db"]
    assert by_file["bandwidth_hz"] < 14e9


@pytest.mark.filterwarnings("ignore:.*solitons at")
def test_a_sweep_of_the_power_is_best_at_the_soliton_condition(tmp_path):
    powers = {"launch_power_dbm": [1.9, 2.9, 3.9]}
    rows = sweep.run("multi-soliton", powers, out=tmp_path, set=SHORT, frames=1, workers=0)
    assert [row["frame_errors"] for row in rows] == [1, 0, 1]


def test_send_file(tmp_path):
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(0).bytes(9000))
    run(
        None, flowgraph="send-file", format="multi-soliton", input=tmp_path / "sent", output=tmp_path / "back"
    )
    assert (tmp_path / "back").read_bytes() == data


def spans(field, rate_hz, count, steps=12):
    """The textbook's equation with loss, and a noisy amplifier after each 72 km."""
    beta2_s2_per_km, gamma_per_w_km, loss_per_km, step_km = -5.75e-24, 1.6, 0.2 / 4.343, 72 / steps
    gain, rng = np.exp(72 * loss_per_km), np.random.default_rng(5)
    noise_w = 10**0.3 / 2 * (gain - 1) * 6.626e-34 * 193.4e12 * rate_hz
    field = np.pad(field, (500, scipy.fft.next_fast_len(len(field) + 1000, real=True) - len(field) - 500))
    omega = 2 * np.pi * scipy.fft.fftfreq(len(field), 1 / rate_hz)
    half_step = np.exp((0.5j * beta2_s2_per_km * omega**2 - loss_per_km / 2) * step_km / 2).astype("F")
    spectrum = scipy.fft.fft(field)
    for _ in range(count):
        for _ in range(steps):
            field = scipy.fft.ifft(spectrum * half_step)
            turn = gamma_per_w_km * step_km * np.abs(field) ** 2
            spectrum = scipy.fft.fft(field * (np.cos(turn) + 1j * np.sin(turn))) * half_step
        noise = rng.standard_normal(2 * len(field), np.float32).view("F")
        spectrum = spectrum * float(gain) ** 0.5 + noise * float(noise_w * len(field) / 2) ** 0.5
    return scipy.fft.ifft(spectrum)


@pytest.mark.parametrize(("count", "settings"), [(20, {}), (9, SHORT)])
def test_a_file_crosses_a_fiber_written_here_whose_length_the_receiver_is_not_told(tmp_path, count, settings):
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(count).bytes(5000))
    settings = {"format": "multi-soliton", **settings}
    files = {"input": tmp_path / "sent", "output": tmp_path / "launched"}
    run(None, flowgraph="transmit", distance_km=72 * count, **files, **settings)
    launched = sigmf.fromfile(str(tmp_path / "launched"))
    rate_hz = launched.get_global_field("core:sample_rate")
    field = spans(launched.read_samples(), rate_hz, count)

    # An oscilloscope of 80 GS/s, with the laser 300 MHz off, and its noise before and after.
    field = np.pad(field, (200_001, 150_000 - (len(field) + 200_001) % 3))
    field = scipy.signal.resample(field, round(len(field) * 80e9 / rate_hz))
    field = field * 2e4 * np.exp(2j * np.pi * 3e8 / 80e9 * np.arange(len(field)) + 1j)
    pairs = field.view(float) + 4 * np.random.default_rng(1).normal(size=2 * len(field))
    np.rint(pairs).astype("<i2").tofile(tmp_path / "seen.sigmf-data")
    info = {"core:datatype": "ci16_le", "core:sample_rate": 80e9}
    recording = sigmf.SigMFFile(data_file=tmp_path / "seen.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.tofile(str(tmp_path / "seen"))

    run(None, flowgraph="receive", input=tmp_path / "seen", output=tmp_path / "back", **settings)
    assert (tmp_path / "back").read_bytes() == data


def test_two_polarisations_carry_nearly_twice_as_much():
    summary = run(1, **BENCH, **BOTH)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (1, 0, [])
    assert summary["net_bit_rate"] > 56e9
    assert [each["evm_db"] < -23 for each in summary["by_polarisation"]] == [True, True]


def test_a_file_crosses_a_manakov_fiber_written_apart_from_ours(tmp_path, manakov_fiber):
    (tmp_path / "sent").write_bytes(data := np.random.default_rng(0).bytes(1500))
    settings = {"format": "multi-soliton", "polarisations": 2, "link.time_unit_ps": 80, **SHORT}
    fiber = {"distance_km": 1000, "amplifier": "raman", "link.dispersion_ps_nm_km": 16.57}
    files = {"input": tmp_path / "sent", "output": tmp_path / "launched.npz"}
    run(None, flowgraph="transmit", **files, **settings, **fiber, **{"link.gamma_per_w_km": 1.4})
    rate_hz, field = sorted(np.load(tmp_path / "launched.npz").values(), key=np.size)
    field = np.pad(field, ((1234, 2**15 - 1234 - len(field) % 2**15), (0, 0)))
    field = manakov_fiber(field, rate_hz, 1000, np.random.default_rng(1), 60, pmd_ps_sqrt_km=0.1)
    np.savez(tmp_path / "seen.npz", field=field, sample_rate_hz=rate_hz)
    run(None, flowgraph="receive", input=tmp_path / "seen.npz", output=tmp_path / "back", **settings)
    assert (tmp_path / "back").read_bytes() == data


@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "least_bit_rate"), [({}, 28e9), (BENCH, 28e9), (BENCH | FASTER, 32e9), (BOTH, 56e9)]
)
def test_200_frames_arrive_without_error(settings, least_bit_rate):
    summary = run(200, seed=20261222, **settings)  # no receiver was tuned on this seed
    print({key: summary[key] for key in ("net_bit_rate", "bandwidth_hz", "evm_db", "pre_fec_ber")})
    assert (summary["frames"], summary["frame_errors"]) == (200, 0)
    assert summary["net_bit_rate"] >= least_bit_rate
