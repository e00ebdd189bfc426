"""A file out through `transmit`, across a fiber and an instrument written here, and back by `receive`."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.fft
import scipy.io
import scipy.signal
import sigmf

from solitonflow import lab
from solitonflow.dsp.formats.pes import soliton
from solitonflow.dsp.link import LinkDesign
from solitonflow.runtime import RunError, SettingWarning

FRAME_BYTES = LinkDesign().payload_bits // 8


def payload(size):
    return np.random.default_rng(size).bytes(size)


def transmit(folder, data, **variables):
    """The launched field and its rate, as the official reader sees them."""
    (folder / "sent").write_bytes(data)
    graph = lab.load("transmit", set={"input": folder / "sent", "output": folder / "launched", **variables})
    graph.run(in_process=True)
    recording = sigmf.fromfile(str(folder / "launched"))
    recording.validate()
    return recording.read_samples(), recording.get_global_field("core:sample_rate")


def receive(recording, **variables):
    output = recording.with_name("received")
    lab.load("receive", set={"input": recording, "output": output, **variables}).run(in_process=True)
    return output.read_bytes()


def record(path, field, rate_hz, datatype="cf32_le", number="<f4"):
    pairs = np.column_stack([field.real, field.imag])
    (np.rint(pairs) if "f" not in number else pairs).astype(number).tofile(f"{path}.sigmf-data")
    info = {"core:datatype": datatype, "core:sample_rate": rate_hz}
    recording = sigmf.SigMFFile(data_file=f"{path}.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.tofile(str(path))
    return path


def split_step(field, rate_hz, length_km=2960, steps=40):
    """The textbook's equation with ideal Raman gain, from the paper's table alone."""
    beta2_s2_per_km, gamma_per_w_km, attenuation_per_km = -21.137e-24, 1.4, 0.2 / 4.343
    step_km, rng = length_km / steps, np.random.default_rng(5)
    field = np.pad(field, (300, scipy.fft.next_fast_len(len(field) + 600, real=True) - len(field) - 300))
    omega = 2 * np.pi * scipy.fft.fftfreq(len(field), 1 / rate_hz)
    half_step = np.exp(0.25j * beta2_s2_per_km * omega**2 * step_km).astype(np.complex64)
    noise_w = attenuation_per_km * step_km * 1.13 * 6.626e-34 * 193.4e12 * rate_hz
    spectrum = scipy.fft.fft(field)
    for _ in range(steps):
        field = scipy.fft.ifft(spectrum * half_step)
        turn = gamma_per_w_km * step_km * np.abs(field) ** 2
        field *= np.cos(turn) + 1j * np.sin(turn)
        field += rng.standard_normal(2 * len(field), np.float32).view(np.complex64) * (noise_w / 2) ** 0.5
        spectrum = scipy.fft.fft(field) * half_step
    return scipy.fft.ifft(spectrum)


def digitise(field, rate_hz, new_rate_hz, offset_hz=0, lead=12_345, trail=54_321, floor=0.02):
    """With a fractional delay, a carrier phase and a noise floor. The result has an rms of about 1."""
    spectrum = scipy.fft.fft(field) * np.exp(-2j * np.pi * 0.37 * scipy.fft.fftfreq(len(field)) + 2.1j)
    count = scipy.fft.next_fast_len(round(len(field) * new_rate_hz / rate_hz))
    new_rate_hz = rate_hz * count / len(field)
    field = np.pad(scipy.signal.resample(spectrum, count, domain="freq") / field.std(), (lead, trail))
    field *= np.exp(2j * np.pi * offset_hz / new_rate_hz * np.arange(len(field)))
    return field + floor * np.random.default_rng(6).normal(size=2 * len(field)).view(complex), new_rate_hz


@pytest.fixture(scope="module")
def arrived(tmp_path_factory):
    """A file of two frames, and its field after the fiber."""
    data = payload(FRAME_BYTES + 100)
    field, rate_hz = transmit(tmp_path_factory.mktemp("arrived"), data)
    return data, split_step(field, rate_hz), rate_hz


@pytest.mark.parametrize("receiver", ["sequence", "paper"])
def test_a_file_survives_another_simulator_and_an_oscilloscope(arrived, tmp_path, receiver):
    data, field, rate_hz = arrived
    field, rate_hz = digitise(field, rate_hz, 25e9)
    recording = record(tmp_path / "scope", 3000 * field + 200, rate_hz, "ci16_be", ">i2")
    assert receive(recording, receiver=receiver) == data


@pytest.mark.parametrize("receiver", ["sequence", "paper"])
def test_it_also_survives_conjugation_a_wrong_clock_and_a_frequency_offset(arrived, tmp_path, receiver):
    data, field, rate_hz = arrived
    field, rate_hz = digitise(field.conj(), rate_hz, 12.5e9, offset_hz=150e6, lead=700_000)
    recording = record(tmp_path / "scope", 1e-9 * field, rate_hz * (1 + 100e-6))
    assert receive(recording, receiver=receiver) == data


def test_it_survives_eight_bit_samples_between_stretches_of_silence(arrived, tmp_path):
    data, field, rate_hz = arrived
    field, rate_hz = digitise(field, rate_hz, 10e9, lead=500_000, trail=500_000, floor=0)
    recording = record(tmp_path / "scope", 40 * field + (128 + 128j), rate_hz * (1 - 100e-6), "cu8", "u1")
    assert receive(recording) == data


@pytest.mark.parametrize("receiver", ["sequence", "paper"])
@pytest.mark.parametrize("size", [0, 1, FRAME_BYTES])
def test_files_of_any_size_pass_back_to_back(tmp_path, size, receiver):
    transmit(tmp_path, payload(size))
    assert receive(tmp_path / "launched.sigmf-meta", receiver=receiver) == payload(size)


@pytest.mark.parametrize("size", [0, 1])
def test_the_smallest_files_survive_the_fiber_as_npy(tmp_path, size):
    np.save(tmp_path / "field.npy", split_step(*transmit(tmp_path, payload(size)), steps=20))
    with pytest.warns(SettingWarning, match="19.277 GS/s was assumed"):
        assert receive(tmp_path / "field.npy") == payload(size)


@pytest.mark.parametrize(("offset_hz", "dc"), [(0, 0.3), (80e3, 0), (-70e6, 2 - 1j)])
def test_a_file_survives_iq_imbalance_with_dc_at_any_frequency_offset(arrived, tmp_path, offset_hz, dc):
    data, field, rate_hz = arrived
    field, rate_hz = digitise(field, rate_hz, 25e9, offset_hz)
    q = 10 ** (2 / 20) * (field * np.exp(1j * np.radians(10))).imag
    assert receive(record(tmp_path / "scope", field.real + 1j * q + dc, rate_hz)) == data


@pytest.mark.parametrize("start", [0.001, 0.3, 0.99])
def test_a_capture_from_a_looping_generator_may_start_anywhere(arrived, tmp_path, start):
    data, field, rate_hz = arrived
    looped = np.tile(field[300 : np.flatnonzero(np.abs(field) > 0.01)[-1] + 7], 3)
    one = len(looped) // 3
    assert receive(record(tmp_path / "scope", looped[int(start * one) :][: int(1.52 * one)], rate_hz)) == data


def test_a_looped_capture_needs_no_more_than_each_frame_once(three_frames, tmp_path):
    launched, rate_hz = three_frames
    link = LinkDesign()
    opening = soliton.modulate(link.preamble, link)
    likeness = scipy.signal.correlate(np.abs(launched), np.abs(opening), "valid")
    second = len(opening) + np.argmax(likeness[len(opening) : len(launched) // 2])
    recording = record(tmp_path / "scope", np.roll(launched, -second), rate_hz)
    assert receive(recording) == payload(3 * FRAME_BYTES)


def test_another_format_survives_a_loop_and_imbalance_as_a_mat_file(tmp_path):
    data = payload(8000)
    field, rate_hz = transmit(tmp_path, data, format="qam", distance_km=0)
    field = np.tile(field, 2)[len(field) // 3 :]
    field = field * np.exp(2j * np.pi * 20e6 / rate_hz * np.arange(len(field))) / field.std()
    q = 10 ** (2 / 20) * (field * np.exp(1j * np.radians(10))).imag
    scipy.io.savemat(tmp_path / "scope.mat", {"A": field.real + 0.3, "B": q, "Tinterval": 1 / rate_hz})
    assert receive(tmp_path / "scope.mat", format="qam", distance_km=0) == data


def test_when_nothing_decodes_the_reason_and_the_assumption_are_given(arrived, tmp_path):
    _, field, rate_hz = arrived
    np.save(tmp_path / "fast.npy", digitise(field, rate_hz, 40e9)[0])
    with (
        pytest.warns(SettingWarning, match="set sample_rate_hz"),
        pytest.warns(UserWarning, match="no preamble was found at 19.277 GS/s"),
        pytest.raises(RunError, match="No preamble"),
    ):
        receive(tmp_path / "fast.npy")
    with pytest.raises(RunError, match=r"A preamble was found.*code_rate"):
        receive(record(tmp_path / "scope", field, rate_hz), code_rate="8/9")


def test_the_field_is_in_root_watts_and_the_metadata_tells_only_how_to_see_a_cut(tmp_path):
    field, _ = transmit(tmp_path, b"secret")
    first = json.loads((tmp_path / "launched.sigmf-meta").read_text())
    assert first["global"]["core:datatype"] == "cf32_le"
    assert first["global"].pop("solitonflow:written").keys() == {"bytes", "first_crc32", "last_crc32"}
    assert np.abs(field).max() ** 2 == pytest.approx(0.786e-3, rel=0.01)
    transmit(tmp_path, payload(2 * FRAME_BYTES))
    second = json.loads((tmp_path / "launched.sigmf-meta").read_text())
    del second["global"]["solitonflow:written"]
    assert second == first


@pytest.fixture(scope="module")
def three_frames(tmp_path_factory):
    return transmit(tmp_path_factory.mktemp("three"), payload(3 * FRAME_BYTES))


@pytest.mark.long
@pytest.mark.parametrize("receiver", ["sequence", "paper"])
def test_the_tolerances_in_the_manual_hold(three_frames, tmp_path, receiver):
    launched, link_hz = three_frames
    arrived = split_step(launched, link_hz)
    field, rate_hz = digitise(arrived, link_hz, 25e9, floor=0)
    noise = np.random.default_rng(1).normal(size=2 * len(field)).view(complex) / 2**0.5
    full_scale = np.abs(field.view(field.real.dtype)).max()
    turning = field * np.exp(2j * np.pi * 100e6 / rate_hz * np.arange(len(field)))
    q = 10 ** (2 / 20) * (turning * np.exp(1j * np.radians(10))).imag
    cases = {
        "imbalance": (turning.real + 1j * q + 0.3, rate_hz),
        "5 GS/s": digitise(arrived, link_hz, 5e9, floor=0),
        "25 dB SNR": (field + noise * 10 ** (-25 / 20), rate_hz),
        "6 bits": (np.round(field / full_scale * 31), rate_hz),
        "fast clock": (field, rate_hz * 1.003),
        "slow clock": (field, rate_hz * 0.997),
        "3 GHz offset": (field * np.exp(2j * np.pi * 3e9 / rate_hz * np.arange(len(field))), rate_hz),
        "1 MHz linewidth": (
            field * np.exp(1j * np.cumsum(noise.real) * (4e6 * np.pi / rate_hz) ** 0.5),
            rate_hz,
        ),
        "DC": (field + 0.3, rate_hz),
        "1500 km": (split_step(launched, link_hz, 1500), link_hz),
    }
    for name, case in cases.items():
        recording = record(tmp_path / name.replace("/", ""), *case)
        assert receive(recording, receiver=receiver) == payload(3 * FRAME_BYTES), name


def run_receive(recording, output):
    command = [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", "run", "receive"]
    settings = ["--set", f"input={recording}", "--set", f"output={output}"]
    return subprocess.run([*command, *settings], capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(
    ("start", "end", "cut", "named"),
    [(0, 0.5, True, "0"), (1.3, 1.6, False, "1"), (2.6, 3, True, "2 to the last")],
    ids=["first", "middle", "last"],
)
def test_a_damaged_recording_fails_names_its_frames_and_keeps_the_old_file(
    three_frames, tmp_path, start, end, cut, named
):
    field, rate_hz = three_frames
    before, hit, after = np.split(field, [int(len(field) * start / 3), int(len(field) * end / 3)])
    ruin = np.random.default_rng(0).normal(size=0 if cut else len(hit))
    recording = record(tmp_path / "damaged", np.concatenate([before, ruin, after]), rate_hz)
    (tmp_path / "old").write_bytes(b"precious")
    result = run_receive(recording, tmp_path / "old")
    assert result.returncode == 1, result.stderr
    assert f"damaged or missing frames (counted from 0): {named};" in result.stderr
    assert "Traceback" not in result.stderr
    assert (tmp_path / "old").read_bytes() == b"precious"


@pytest.mark.parametrize("size", [403, 1_000_000])
def test_a_truncated_recording_is_bad_input(tmp_path, size):
    transmit(tmp_path, b"x")
    os.truncate(tmp_path / "launched.sigmf-data", size)
    result = run_receive(tmp_path / "launched", tmp_path / "out")
    assert result.returncode == 2
    assert "launched.sigmf-data is truncated" in result.stderr
    assert "Traceback" not in result.stderr


def test_an_output_that_is_the_input_is_refused(tmp_path):
    recording = record(tmp_path / "both", np.ones(100, complex), 20e9)
    data = tmp_path / "both.sigmf-data"
    for name, source, target in (("receive", recording, data), ("transmit", data, recording)):
        with pytest.raises(ValueError, match="same file"):
            lab.load(name, set={"input": source, "output": target}).check()
