"""Links with neighbours, against figures from outside."""

import re
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from solitonflow import lab
from solitonflow.dsp import fiber
from solitonflow.runtime import FlowgraphError, SettingWarning

SHORT = {"code_rate": "8/9", "link.code_frame": "short"}
QAM = {"symbol_rate_hz": 32e9, "distance_km": 800, "amplifier": "edfa", "order": 16, "entropy_bits": 4}
FIVE = {"channels": 5, "spacing_hz": 37.5e9}


def summary_of(name, settings, frames=2):
    return lab.load(name, settings).run(frames=frames, in_process=True).summary


def with_inserts(tmp_path, base, text):
    (tmp_path / "mine.toml").write_text(f"version = 1\nextends = '{base}'\n{text}")
    return tmp_path / "mine.toml"


def captured(name, settings, *ports):
    graph = lab.load(name, settings)
    for port in ports:
        graph.capture(port)
    result = graph.run(frames=2, in_process=True)
    return [result.captured[port] for port in ports]


# From a plain split-step whose receiver fitted one complex gain. Ours tracks the phase, and may do better.
@pytest.mark.parametrize(("channels", "power_dbm", "snr_db"), [(1, 2, 19.4), (5, -4, 18.7), (5, 0, 19.5)])
def test_the_snr_on_two_polarisations(channels, power_dbm, snr_db):
    settings = QAM | FIVE | {"channels": channels, "launch_power_dbm": power_dbm, "polarisations": 2}
    summary = summary_of("qam", settings, frames=3)
    assert -0.4 < summary["snr_db"] - snr_db < 0.7
    assert summary["launch_power_dbm"] == pytest.approx(power_dbm, abs=0.1)
    assert summary["bandwidth_hz"] == pytest.approx(31.7e9, rel=0.01)
    assert summary["osnr_db"] == pytest.approx(27.07 + power_dbm, abs=0.1)
    occupied_hz = 37.5e9 if channels > 1 else summary["bandwidth_hz"]
    assert summary["spectral_efficiency"] == summary["net_bit_rate"] / occupied_hz


def test_the_kerr_effects_noise_follows_the_gaussian_noise_model():
    """Poggiolini's closed form for the middle of a comb, with spans that add in power."""
    settings = QAM | {"order": 256, "entropy_bits": 6, "polarisations": 2, "distance_km": 240}
    settings |= {"fiber.noise": False, "spacing_hz": 34e9, "launch_power_dbm": 0}
    linear, loss_km = fiber.Fiber(length_km=240, gamma_per_w_km=0), 1 / 0.04605
    found_db, model_db = [], []
    for channels in (1, 3, 7):
        sent, received = captured("qam", settings | {"channels": channels}, "modulator", "demultiplexer")
        undone = fiber.back_propagate(received[: len(sent)], 128e9, linear)
        sent, undone = (signal.resample(each, len(each) // 4)[500:-500] for each in (sent, undone))
        rest = undone - sent @ np.linalg.lstsq(sent, undone)[0]
        found_db.append(20 * np.log10(np.linalg.norm(sent) / np.linalg.norm(rest)))
        spread = np.pi**2 / 2 * 21.137 * loss_km * 0.032**2 * channels ** (2 * 32 / 34)
        per_span = 8 / 27 * (1.4e-3 * 0.975) ** 2 * loss_km * np.arcsinh(spread) / (np.pi * 21.137 * 0.032**2)
        model_db.append(-10 * np.log10(3 * per_span))
    assert found_db == pytest.approx(model_db, abs=0.6)
    assert np.diff(found_db) == pytest.approx(np.diff(model_db), abs=0.4)


def test_opticommpy_gives_the_same_channel():
    channels, utils = pytest.importorskip("optic.models.channels"), pytest.importorskip("optic.utils")
    settings = QAM | SHORT | FIVE | {"distance_km": 80, "polarisations": 2, "launch_power_dbm": 4}
    settings |= {"fiber.noise": False, "neighbours.sample_rate_hz": 256e9, "link.dispersion_ps_nm_km": 17}
    sent, ours = (each[4096:12288] for each in captured("qam", settings, "neighbours", "fiber"))
    peer = utils.parameters()
    vars(peer).update(Fs=256e9, Ltotal=80, Lspan=80, hz=0.2, alpha=0.2, D=17, gamma=1.4, Fc=193.414489e12)
    vars(peer).update(amp="ideal", nlprMethod=False, prgsBar=False, prec=np.complex128, saveSpanN=[])
    theirs = channels.manakovSSF(sent.astype(complex), peer)
    ours, theirs = (signal.resample_poly(each, 1, 8)[100:-100] for each in (ours, theirs))
    assert np.linalg.norm(ours - theirs) < 3e-3 * np.linalg.norm(theirs)


def test_each_neighbour_has_the_same_power_and_data_and_a_state_of_its_own():
    settings = QAM | FIVE | {"distance_km": 1, "polarisations": 2, "neighbours.sample_rate_hz": 300e9}
    (wide,) = captured("qam", settings | {"neighbours.measured_channel": 2}, "neighbours")
    spectrum = np.fft.fft(wide[4000:][:65536], axis=0)
    slots = [np.roll(spectrum, 4096 - k * 8192, axis=0)[:8192] for k in (-1, 0, 1, 2, 3)]
    powers = np.array([np.mean(abs(each) ** 2) for each in slots])
    assert powers == pytest.approx(powers[1], rel=0.05)
    for i, first in enumerate(slots):
        for second in slots[:i]:
            likeness = abs(np.fft.ifft(first[:, :, None] * second[:, None].conj(), axis=0)) / powers[1]
            assert likeness.max() < 0.08


def test_one_channel_is_the_link_as_it_was():
    alone, one = (summary_of("qam", SHORT | more) for more in ({}, {"channels": 1, "spacing_hz": 5e9}))
    assert (alone["snr_db"], alone["spectral_efficiency"]) == (one["snr_db"], one["spectral_efficiency"])


@pytest.mark.parametrize(("name", "spacing_hz"), [("pes-m16", 12e9), ("nfdm", 37.5e9)])
def test_other_formats_have_neighbours_too(name, spacing_hz):
    with warnings.catch_warnings(action="error"):
        summary = summary_of(name, SHORT | {"channels": 3, "spacing_hz": spacing_hz, "fiber.noise": False})
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)


def test_loaded_noise_counts_the_measured_channel_alone():
    summary = summary_of("qam", QAM | FIVE | {"distance_km": 80, "launch_power_dbm": -10, "osnr_db": 22})
    assert summary["osnr_db"] == pytest.approx(22, abs=0.1)
    assert summary["snr_db"] == pytest.approx(22 + 10 * np.log10(25 / 32), abs=0.4)


@pytest.mark.filterwarnings("ignore:.*frames are wrong")
def test_overlapping_channels_run_with_a_warning():
    with pytest.warns(SettingWarning, match=r"overlap by 1\.\d+ GHz"):
        assert summary_of("qam", QAM | {"channels": 3, "spacing_hz": 30e9, "distance_km": 1})["snr_db"] < 20


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"channels": 81, "spacing_hz": 50e9}, r"too wide to simulate.* \d+ minutes of CPU time"),
        ({"channels": 3}, "need spacing_hz"),
        (FIVE | {"neighbours.measured_channel": 6}, "there are 5 channel"),
    ],
)
def test_what_cannot_run_is_refused_before_launch(settings, cause):
    with pytest.raises(FlowgraphError, match=cause):
        lab.load("qam", QAM | settings).check()


def test_a_converter_for_all_channels_is_warned_of(tmp_path):
    path = with_inserts(tmp_path, "qam", "[inserts]\nmine = { type = 'adc', after = 'fiber', bits = 8 }")
    with pytest.warns(SettingWarning, match="acts on all channels together"):
        lab.load(path, QAM | FIVE).check()


def examples_of(page):
    return re.findall(
        r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/guides" / page).read_text("utf-8"), re.S
    )


def test_neighbours_are_dropped_and_added_along_the_way(tmp_path):
    (tmp_path / "mine.toml").write_text(examples_of("wdm.md")[0])
    anew, along = summary_of(tmp_path / "mine.toml", {}), summary_of("nfdm", FIVE)
    assert anew["osnr_db"] == pytest.approx(along["osnr_db"], abs=0.1)
    assert anew["snr_db"] == pytest.approx(along["snr_db"], abs=0.5)


def test_the_benchs_example_has_its_instruments_on_the_right_sides(tmp_path):
    (tmp_path / "mine.toml").write_text(examples_of("bench.md")[0])
    with warnings.catch_warnings(action="error"):
        graph = lab.load(tmp_path / "mine.toml", {"channels": 3, "spacing_hz": 5e9, "linewidth_hz": 1e5})
        graph.check()
    wanted = {"mzm.output -> laser.input", "local_oscillator.output -> hybrid.input"}
    assert wanted <= set(map(str, graph.connections))
    wrong = with_inserts(
        tmp_path, "qam", "inserts.mine = { type = 'coherent_front_end', before = 'receiver' }"
    )
    with pytest.warns(SettingWarning, match='after = "local_oscillator"'):
        lab.load(wrong, {"linewidth_hz": 1e5}).check()


def test_solitons_between_qam_neighbours(tmp_path):
    for name, text in zip(("qam-sender.toml", "mine.toml"), examples_of("wdm.md")[1:], strict=True):
        (tmp_path / name).write_text(text)
    graph = lab.load(tmp_path / "mine.toml")
    graph.capture("others")
    result = graph.run(frames=1, in_process=True)
    assert result.summary["frame_errors"] == 0
    last_tenth = result.captured["others"][-100_000:]
    assert np.mean(abs(np.fft.fft(last_tenth)[abs(np.fft.fftfreq(100_000)) > 0.12]) ** 2) > 1e-6


def test_a_file_crosses_a_recording_of_all_channels(tmp_path):
    (tmp_path / "sent").write_bytes(bytes(range(256)) * 8)
    settings = {"format": "qam", "distance_km": 0, "channels": 3, "spacing_hz": 4e9} | SHORT
    for name, source, target in (("transmit", "sent", "light.npz"), ("receive", "light.npz", "copy")):
        files = {"input": tmp_path / source, "output": tmp_path / target}
        lab.load(name, settings | files).run(in_process=True)
    assert (tmp_path / "copy").read_bytes() == (tmp_path / "sent").read_bytes()


def test_nine_channels_are_two_more_blocks_and_need_no_more_memory_as_they_go():
    settings = QAM | {"polarisations": 2, "distance_km": 5, "fiber.threads": 1}
    graph = lab.load("qam", settings | FIVE | {"channels": 9})
    assert set(graph.blocks) - set(lab.load("qam", settings).blocks) == {"neighbours", "demultiplexer"}
    peaks = []
    for frames in (1, 6, 18):
        tracemalloc.start()
        assert graph.run(frames=frames, in_process=True).summary["frame_errors"] == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.25 * peaks[1]
