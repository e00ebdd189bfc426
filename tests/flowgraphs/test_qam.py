"""The flowgraph `qam`, and files across its format."""

import re
from pathlib import Path
from typing import get_args

import numpy as np
import pytest
import scipy.fft

from solitonflow import lab
from solitonflow.dsp.constellations import alphabet_of
from solitonflow.dsp.constellations.named import AlphabetName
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
        ({"constellation": "32qam", "order": 64}, "leave order unset"),
        ({"constellation": "16psk", "entropy_bits": 3}, "cannot be shaped"),
        ({"constellation": "33qam"}, "unknown constellation"),
        ({"symbol_rate_hz": 1e12}, "lower symbol_rate_hz"),
    ],
)
def test_a_design_that_cannot_work_is_refused_before_launch(settings, cause):
    with pytest.raises(FlowgraphError, match=cause):
        lab.load("qam", settings).check()


@pytest.mark.parametrize("name", get_args(AlphabetName))
def test_each_named_constellation_decodes_at_its_own_design(name):
    summary = summary_of({"constellation": name} | REAL_BENCH, 1)
    assert (summary["frames"], summary["frame_errors"], summary["warnings"]) == (1, 0, [])
    assert summary["order"] == len(alphabet_of(name).points)


def test_a_files_own_probabilities_are_sent(tmp_path):
    rows = [f"{p.real},{p.imag},{0.15 if abs(p) < 0.6 else 0.4 / 12}" for p in alphabet_of("16qam").points]
    (tmp_path / "mine.csv").write_text("\n".join(["re,im,probability", *rows]))
    summary = summary_of({"constellation": tmp_path / "mine.csv"})
    entropy_bits = -0.6 * np.log2(0.15) - 0.4 * np.log2(0.4 / 12)
    assert summary["frame_errors"] == 0 and summary["entropy_bits"] == pytest.approx(entropy_bits, abs=0.01)


@pytest.mark.filterwarnings("ignore")
def test_back_to_back_the_default_transmitter_gives_a_waterfall():
    rows = {osnr_db: summary_of({"distance_km": 0, "osnr_db": osnr_db}) for osnr_db in (10, 14, 25)}
    assert [row["frame_errors"] for row in rows.values()] == [2, 0, 0] and "NGMI" in rows[10]["warnings"][0]
    for osnr_db, row in rows.items():
        assert row["entropy_bits"] == lab.load("qam").shared["link"].constellation.entropy_bits
        assert row["snr_db"] == pytest.approx(osnr_db + 10 * np.log10(25 / 3.5), abs=0.2)


@pytest.mark.parametrize(
    "settings",
    [{"distance_km": 500}, {"distance_km": 12_000, "amplifier": "edfa"}, {"back_propagation": True}],
)
def test_the_automatic_design_carries_more_and_allows_for_the_lasers(settings):
    fixed, ideal = summary_of(settings), summary_of(settings | {"design": "auto"})
    real = summary_of(settings | {"design": "auto", "linewidth_hz": 3e5})
    assert ideal["frame_errors"] == real["frame_errors"] == 0
    assert ideal["net_bit_rate"] > 1.05 * max(fixed["net_bit_rate"], real["net_bit_rate"])


@pytest.mark.parametrize("polarisations", [1, 2])
def test_the_design_allows_for_neighbours(polarisations):
    alone = {"design": "auto", "polarisations": polarisations}
    summary = summary_of(alone | {"channels": 5, "spacing_hz": 3.75e9})
    assert summary["frame_errors"] == 0
    assert summary["snr_db"] == pytest.approx(summary["expected_snr_db"], abs=0.4)
    assert summary["expected_snr_db"] < lab.load("qam", alone).shared["link"].expected_snr_db - 1.5


def test_a_lossless_fiber_gets_a_power_at_which_it_decodes():
    assert summary_of({"link.attenuation_db_per_km": 0})["frame_errors"] == 0


def test_the_stages_give_what_the_receiver_in_one_piece_gives():
    llrs = []
    for swap in ({}, {"receiver": "qam_receiver"}):
        graph = lab.load("qam", REAL_BENCH, swap)
        graph.capture("receiver")
        llrs.append(graph.run(2, in_process=True).captured["receiver"])
    assert np.array_equal(*llrs)


OWN_STAGES = """
import numpy as np
from solitonflow.blocks import POINTS
from solitonflow.dsp.constellations import alphabet_of
from solitonflow.dsp.constellations.named import AlphabetName
from solitonflow.runtime import Block, Input, Output

class Noise(Block):
    input = Input(POINTS)
    output = Output(POINTS)

    def start(self):
        self._rng = self.rng()

    def work(self, points):
        return points + self._rng.normal(0, 0.07, 2 * len(points)).astype("f").view("F")

class FourthPower(Block):
    input = Input(POINTS)
    output = Output(POINTS)

    def start(self):
        self._phase = 0.0

    def frame_lengths(self):
        return (32,)

    def work(self, points):
        self._phase += np.angle(-np.sum(points**4) * np.exp(-4j * self._phase)) / 4
        return points * np.complex64(np.exp(-1j * self._phase))

    partial_frame = work
"""


def test_noise_before_the_demapper_counts_in_full(tmp_path):
    (tmp_path / "own.py").write_text(OWN_STAGES)
    insert = 'more = { type = "own.py:Noise", before = "receiver.demapper" }'
    (tmp_path / "mine.toml").write_text(f'extends = "qam"\n[inserts]\n{insert}')
    after = lab.load(tmp_path / "mine.toml", {"order": 64}).run(2, in_process=True).summary
    expected_db = -10 * np.log10(10 ** (-summary_of({"order": 64})["snr_db"] / 10) + 2 * 0.07**2)
    assert after["snr_db"] == pytest.approx(expected_db, abs=0.1)
    assert after["estimated_snr_db"] == pytest.approx(expected_db, abs=0.3)


@pytest.mark.parametrize("swap", [{}, {"receiver.frames": "frame_alignment"}])
def test_a_users_carrier_recovery_takes_the_place_of_ours(tmp_path, swap):
    (tmp_path / "own.py").write_text(OWN_STAGES)
    settings = {"order": 4, "linewidth_hz": 3e5}
    graph = lab.load("qam", settings, swap | {"receiver.carrier": f"{tmp_path / 'own.py'}:FourthPower"})
    summary = graph.run(4, in_process=True).summary
    assert (summary["frames"], summary["frame_errors"]) == (4, 0) and summary["snr_db"] > 18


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
    ("settings", "least_efficiency"),
    [({}, 6), (REAL_BENCH, 6), ({"design": "auto"}, 6.25), (BEST, 6.45), (BEST_BACK_PROPAGATED, 9.6)],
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
