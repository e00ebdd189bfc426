"""`analyse` on captures that are made by code which shares nothing with it."""

import json
import runpy
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy.special import erfc

from solitonflow import blocks, lab
from solitonflow.lab.analysis import NoLock
from solitonflow.runtime import Block, Input, Output
from solitonflow.runtime.testing import check_chunking

FOREIGN = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "foreign_capture.py"))
RATE_HZ = FOREIGN["RATE_HZ"]
FAULTS = {
    "dispersion_ps_nm": 9000,
    "offset_hz": 11e9,
    "linewidth_hz": 100e3,
    "clock_ppm": -60,
    "dgd_symbols": 0.4,
    "mix_rad": np.pi / 4,
    "bandwidth": 0.6,
    "transmitter": (0.8, 4, 0.08),
    "receiver": (-0.9, 5, -0.12),
    "dc": 0.1,
    "swapped_rails": (False, True),
    "ends": ("tone", "noise"),
}
SMALL = {"polarisations": 1, "symbols": 20_000, "pattern": 4096, "linewidth_hz": 5e4, "offset_hz": 2e8}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(**settings):
    bench = FOREIGN["Bench"](**settings)
    samples, sent = FOREIGN["capture"](bench, np.random.default_rng(5))
    save(samples, bench.oversampling)
    np.save("sent.npy", sent)
    return samples, sent


def save(samples, oversampling=2.5):
    np.savez("scope.npz", x=samples, fs=oversampling * RATE_HZ)


def summary_of(constellation="16qam", capture="scope.npz", rate_hz=RATE_HZ, **options):
    return lab.analyse(capture, rate_hz, constellation, **options).summary


def test_all_faults_together_are_found_and_undone():
    made(**FAULTS, symbols=60_000)
    summary = summary_of(reference="sent.npy")
    found, undone, ps = summary["found"], summary["undone"], 1e12 / RATE_HZ
    assert 17.5 < summary["snr_db"] < 18.05 and summary["snr_source"] == "measured"
    assert [each["reference_column"] for each in summary["by_polarisation"]] == [0, 1]
    assert found["dispersion_ps_nm"] == pytest.approx(9000, abs=60) and found["conjugate"] == [False, True]
    assert found["frequency_offset_hz"] == pytest.approx(11e9, rel=1e-3) and not found["matched"]
    assert found["clock_offset_ppm"] == pytest.approx(-60, abs=3) and found["roll_off"] == pytest.approx(
        0.1, abs=0.02
    )
    assert found["joint_linewidth_hz"] == pytest.approx(200e3, rel=0.5)
    assert found["iq_gain_db"] == pytest.approx([-0.9, 0.9], abs=0.1)
    assert found["iq_skew_ps"] == pytest.approx([-0.12 * ps, 0.12 * ps], abs=0.4)
    assert undone["transmitter_iq_skew_ps"] == pytest.approx([0.08 * ps] * 2, abs=0.5)
    assert undone["transmitter_iq_phase_deg"] == pytest.approx([4, 4], abs=1)


@pytest.mark.parametrize(("order", "shaping", "snr_db"), [(4, 0, 6), (16, 0, 12), (64, 0.06, 16)])
def test_the_blind_snr_does_not_flatter_a_noisy_signal(order, shaping, snr_db):
    made(
        **FAULTS | {"polarisations": 1, "matched": order == 16},
        order=order,
        shaping=shaping,
        snr_db=snr_db,
        symbols=60_000,
    )
    summary = summary_of(f"{order}qam")
    assert summary["snr_db"] == pytest.approx(snr_db, abs=0.5) and summary["snr_source"] == "estimated"
    assert summary["entropy_bits"] == pytest.approx(5.07 if shaping else np.log2(order), abs=0.05)
    assert summary["found"]["matched"] == (order == 16)


def test_the_counts_and_the_estimates_agree_with_the_closed_form():
    made(**SMALL, order=4, snr_db=8)
    counted, blind = summary_of("qpsk", reference="sent.npy"), summary_of("qpsk")
    low, high = counted["pre_fec_ber_interval"]
    assert low < erfc(np.sqrt(10 ** (counted["snr_db"] / 10) / 2)) / 2 < high < 1.6 * low
    assert counted["pre_fec_bits"] == 2 * counted["symbols"] > 39_000
    assert blind["pre_fec_ber"] == pytest.approx(
        erfc(np.sqrt(10 ** (blind["snr_db"] / 10) / 2)) / 2, rel=0.05
    )
    for key in ("gmi_bits", "mi_bits"):
        assert counted[key] == pytest.approx(1.952, abs=0.01) and blind[key] == pytest.approx(1.952, abs=0.01)


class Slipping(Block):
    """Slips twice."""

    input = Input(blocks.POINTS)
    output = Output(blocks.POINTS)

    def start(self):
        self._seen = 0

    def work(self, points):
        times, self._seen = self._seen + np.arange(len(points)), self._seen + len(points)
        return points * np.where((times > 5000) & (times < 12_000), 1j, 1).astype(np.complex64)


def test_a_swapped_stage_is_used_and_its_cycle_slips_are_counted_and_mended():
    made(**SMALL)
    summary = summary_of(reference="sent.npy", swap={"rails": Slipping})
    assert summary["cycle_slips"] == 2 and summary["snr_db"] > 17.5


def test_what_is_set_is_not_sought():
    made(**SMALL, dispersion_ps_nm=500)
    given = {
        "dispersion_ps_nm": 480,
        "roll_off": 0.12,
        "iq_skew_ps": "0.5",
        "start_sample": 999,
        "matched": "false",
    }
    analysis = lab.analyse(
        "scope.npz", RATE_HZ, "16qam", set=given | {"joint_linewidth_hz": 1e7, "equaliser.taps": 21}
    )
    found, graph = analysis.summary["found"], analysis.flowgraph
    assert (round(found["dispersion_ps_nm"]), found["roll_off"], found["iq_skew_ps"]) == (480, 0.12, [0.5])
    assert (graph.blocks["tuner"].start_sample, graph.blocks["equaliser"].taps) == (999, 21)
    assert graph.blocks["carrier"].window < 11


def test_one_signal_on_two_inputs_in_four_files_with_a_conjugated_reference_in_rows():
    samples, sent = made(**SMALL, snr_db=30)
    noise = np.random.default_rng(0).normal(size=(len(samples), 4)).view(complex) * np.std(samples) / 10
    both = np.outer(samples, [0.6, 0.8j]) + noise
    for name, rail in zip(("XI", "XQ", "YI", "YQ"), both.view(float).T, strict=True):
        np.save(f"run_{name}.npy", rail)
    scipy.io.savemat("sent.mat", {"source": 7 * sent.conj()[None]})
    summary = summary_of(capture="run_XI.npy", sample_rate_hz=80e9, reference="sent.mat")
    (only,) = summary["by_polarisation"]
    assert (
        only["conjugated"]
        and only["snr_db"] > 20
        and summary["found"]["state_deg"][0] == pytest.approx(53, abs=2)
    )


@pytest.mark.parametrize("reference", ["sent.npy", None])
def test_a_gap_within_the_signal_is_left_out_and_named(reference):
    samples, _ = made(**SMALL | {"symbols": 100_000})
    samples[180_000:200_000] = (
        np.random.default_rng(0).normal(size=40_000).view(complex) * np.std(samples) / 3
    )
    save(samples)
    with pytest.warns(UserWarning, match="not counted"):
        summary = summary_of(reference=reference)
    assert summary["snr_db"] > 16.5 and 4000 < summary["symbols_left_out"] < 25_000


@pytest.mark.parametrize(
    ("order", "snr_db", "claimed"),
    [(64, 23, "32qam"), (64, 17, "16qam"), (16, 14, "64qam"), (16, 12, "qpsk"), (4, 12, "8psk")],
)
def test_a_wrong_constellation_is_named(order, snr_db, claimed):
    made(**SMALL | {"pattern": 20_000}, order=order, snr_db=snr_db)
    with pytest.raises(NoLock, match=f"look like {order}qam"):
        summary_of(claimed)


def test_a_wrong_rate_a_wrong_reference_and_no_signal_are_named():
    samples, sent = made(**SMALL)
    with pytest.raises(NoLock, match=r"'clock'.*one at 32 GBd"):
        summary_of(rate_hz=30e9)
    np.save("other.npy", np.random.default_rng(0).permutation(sent))
    with pytest.raises(NoLock, match=r"'reference'.*0% of the symbols match"):
        summary_of(reference="other.npy")
    with pytest.raises(ValueError, match="not those of 64qam: they have 16"):
        summary_of("64qam", reference="sent.npy")
    with pytest.raises(ValueError, match="in hertz"):
        summary_of(rate_hz=32)
    noise = np.random.default_rng(0).normal(size=2 * len(samples)).view(complex)
    for nothing in (noise, noise + 9 * np.exp(0.3j * np.arange(len(noise))), 0 * noise + 1j):
        save(nothing)
        with pytest.raises(NoLock, match="no signal"):
            summary_of()


def test_the_command_writes_a_report_and_a_flowgraph_that_runs_again():
    made(**SMALL)

    def command(*words):
        return subprocess.run(
            [sys.executable, "-c", "from solitonflow.lab.cli import main; main()", *words],
            capture_output=True,
            text=True,
        )

    common = ("analyse", "scope.npz", "--symbol-rate", "32e9", "--json", "--constellation")
    done = command(*common, "16qam", "--reference", "sent.npy", "--out", "report")
    summary = json.loads(done.stdout)
    assert done.returncode == 0 and summary == json.loads(Path("report/summary.json").read_text())
    names = {"report.pdf", "report.png", "summary.json", "symbols.npy", "analysis.toml"}
    assert {path.name for path in Path("report").iterdir()} == names and len(
        np.load("report/symbols.npy")
    ) > 19_900
    again = lab.load("report/analysis.toml").run().reports["meter"]
    assert again["snr_db"] == summary["snr_db"]
    failed = command(*common, "qpsk", "--out", "failed")
    assert failed.returncode == 1 and "look like 16qam" in failed.stderr and "snr_db" not in failed.stdout
    assert {path.name for path in Path("failed").iterdir()} == {"report.pdf", "report.png", "summary.json"}


def test_the_stages_for_captures_do_not_depend_on_chunking():
    samples, _ = made(**SMALL | {"polarisations": 2, "symbols": 14_000})
    graph = lab.analyse(
        "scope.npz", RATE_HZ, "16qam", set={"start_sample": 100, "stop_sample": 34_000}
    ).flowgraph
    for name in lab.analysis.api.STAGES:
        rate_hz = 80e9 if name == "tuner" else 64e9
        samples = check_chunking(graph.blocks[name], samples, rate_hz=rate_hz, single_items=200)
    assert len(samples) == pytest.approx(33_900 / 2.5, abs=3)


@pytest.mark.long
def test_memory_does_not_grow_with_the_capture():
    peaks = []
    for symbols in (200_000, 2_000_000):
        samples, _ = made(**SMALL | {"symbols": symbols})
        np.save("long.npy", samples)
        tracemalloc.start()
        summary_of(capture="long.npy", sample_rate_hz=80e9, reference="sent.npy")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 5e6
