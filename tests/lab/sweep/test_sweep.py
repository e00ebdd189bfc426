"""Sweeps from Python."""

import json
from pathlib import Path

import pytest
from scipy import stats

from solitonflow import lab
from solitonflow.dsp.formats.pes import demapping
from solitonflow.lab import sweep
from solitonflow.lab.sweep.points import batch_seed
from solitonflow.runtime import RunError

pytestmark = pytest.mark.usefixtures("bench", "no_plot")


def coin(values, out="out", **options):
    return sweep.run("coin.toml", {"p": values}, out, **{"workers": 0} | options)


def test_each_stop_rule_ends_a_point():
    clean, bad = coin([0, 1], frames=100, frame_errors=5)
    assert (clean["frames"], clean["stopped_by"]) == (100, "frames")
    assert (bad["frames"], bad["stopped_by"]) == (8, "frame_errors")
    [endless] = coin([1], "no-limit", frames=70, frame_errors=0)
    assert endless["frames"] == endless["frame_errors"] == 70
    [timed] = coin([0], "timed", frames=10**15, seconds=0.02)
    assert timed["stopped_by"] == "seconds" and timed["seconds"] >= 0.02
    assert coin([0], "timed", frames=10**15, seconds=0.02) == [timed]


def test_intervals_take_frames_as_trials_and_bound_a_clean_point():
    clean, noisy = coin([0, 0.2], frames=2000, frame_errors=0)
    assert clean["ber"] == clean["fer_low"] == 0
    assert clean["ber_high"] == clean["fer_high"] == pytest.approx(1 - 0.025 ** (1 / 2000))
    exact = stats.binomtest(noisy["frame_errors"], 2000).proportion_ci()
    assert (noisy["fer_low"], noisy["fer_high"]) == pytest.approx((exact.low, exact.high))
    assert noisy["fer"] == pytest.approx(0.2, abs=4 * (0.16 / 2000) ** 0.5)
    # A bad frame loses a tenth of its bits, so the BER is known just as well as the frame error rate.
    assert (noisy["ber_low"], noisy["ber_high"]) == pytest.approx((exact.low / 10, exact.high / 10), rel=0.02)


def test_a_row_is_the_sum_of_plain_runs_and_has_all_their_keys():
    [row] = sweep.run(
        "pes-model", {"decoder.max_iterations": [5]}, "out", set={"snr_db": 36}, frames=6, workers=0
    )
    graph = lab.load("pes-model", {"snr_db": 36, "decoder.max_iterations": 5})
    runs = [graph.run(2, batch_seed(0, batch), in_process=True).summary for batch in range(3)]
    assert row.keys() >= runs[0].keys()
    assert len({run["pre_fec_bit_errors"] for run in runs}) > 1

    def total(key):
        return sum(run[key] for run in runs)

    assert row["post_fec_bit_errors"] == total("post_fec_bit_errors") > 0
    assert row["pre_fec_ber"] == total("pre_fec_bit_errors") / total("pre_fec_bits")
    assert row["net_bit_rate"] == pytest.approx(total("bits") / total("simulated_seconds"))
    assert row["mean_iterations"] == pytest.approx(5)
    assert sweep.read("out") == [row]
    assert lab.load("out/flowgraph.toml").blocks == graph.blocks


def test_a_waveform_link_calibrates_once_and_gives_the_same_numbers_in_workers(bench):
    options = {"frames": 4, "set": {"calibration": "nominal"}}
    before = demapping.calibrated_density.cache_info().misses
    here = sweep.run("pes-m16", {"distance_km": [3001]}, "here", workers=0, **options)
    assert demapping.calibrated_density.cache_info().misses == before + 1
    assert here[0]["pre_fec_bit_errors"] > 0
    there = sweep.run("pes-m16", {"distance_km": [3001]}, "there", workers=1, **options)
    assert bench.numbers(there) == bench.numbers(here)


def test_a_point_depends_on_the_seed_but_not_on_other_points(bench):
    alone = bench.numbers(coin([0.3], "a", frame_errors=0))
    assert bench.numbers(coin([0.1, 0.3], "b", frame_errors=0))[1:] == alone
    coin([0.3], "c", frame_errors=0, seed=1)
    errors = [[line["summary"]["frame_errors"] for line in bench.journal(out)] for out in "ac"]
    assert errors[0] != errors[1]


def test_progress_counts_frames_and_estimates_the_time_left(monkeypatch):
    monkeypatch.setattr("solitonflow.lab.sweep.driver._TICK_SECONDS", 0)
    seen = []
    coin([0, 1], frames=20, progress=seen.append)
    assert [now.fraction for now in seen] == pytest.approx([now.frames / 40 for now in seen])
    assert seen[0].seconds_left is None and seen[-1].seconds_left == 0
    pace = (seen[5].seconds - seen[1].seconds) / (seen[5].frames - seen[1].frames)
    assert seen[5].frames == 20 and seen[5].seconds_left >= pace * 20 * 0.999
    assert (seen[-1].done, seen[-1].total, seen[-1].frames, seen[-1].fraction) == (2, 2, 40, 1)


def test_a_file_is_played_only_once():
    Path("in").write_bytes(bytes(100))
    Path("play.toml").write_text(
        'version = 1\nextends = "coin.toml"\nconnections = ["source -> sink"]\n[shared.link]\n'
        'type = "link_design"\n[blocks]\nsource = { type = "file_source", path = "in" }\n'
        'sink.type = "null_sink"\n'
    )
    [row] = sweep.run("play.toml", {"p": [0]}, "out", workers=0)
    assert (row["frames"], row["stopped_by"]) == (2, "source")
    Path("in").write_bytes(bytes(101))
    with pytest.raises(ValueError, match="the input of source has changed"):
        sweep.run("play.toml", {"p": [0]}, "out", workers=0)


def test_a_variable_named_like_a_figure_gets_its_own_column():
    Path("named.toml").write_text(
        Path("coin.toml").read_text().replace("p = 0", "ber = 0").replace("$p", "$ber")
    )
    [row] = sweep.run("named.toml", {"ber": [1]}, "out", workers=0)
    assert (row["set.ber"], row["ber"]) == (1, 0.1)


@pytest.mark.parametrize(
    ("graph", "over", "options", "cause"),
    [
        ("pes-model", {"order": "4,12"}, {}, "order=12: .*power of two"),
        ("pes-model", {"snr": "1,2"}, {}, "did you mean 'snr_db'"),
        ("pes-model", {"code_rate": "9/10,0.9"}, {}, "given twice"),
        ("coin.toml", {"p": [1]}, {"set": {"p": 0}}, "both set and swept"),
        ("coin.toml", {}, {}, "no variable"),
        ("coin.toml", {"p": [1]}, {"frames": 0}, "limit on frames"),
        ("coin.toml", {"p": [1]}, {"seconds": float("nan")}, "limit on seconds"),
        ("coin.toml", {"p": [1]}, {"seed": -1}, "seed"),
        ("coin.toml", {"p": [1]}, {"workers": -1}, "workers"),
        ("send-file", {"order": [4]}, {"set": {"input": "coin.py", "output": "copy"}}, "would overwrite"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(graph, over, options, cause):
    with pytest.raises(ValueError, match=cause):
        sweep.run(graph, over, "out", **options)
    assert not Path("out").exists()


def test_a_failing_block_is_named_with_its_point_and_finished_work_stays():
    source = Path("coin.py").read_text()
    Path("coin.py").write_text(source.replace("        yield None", "        yield 1 / self.p and None"))
    with pytest.raises(RunError, match=r"at p=0 .*--seed \d+.*block 'coin' failed.*ZeroDivisionError"):
        coin([1, 0], frames=4)
    assert [(row["p"], row["status"]) for row in sweep.read("out")] == [(1, "done")]


def test_the_folder_says_what_made_it():
    coin([0], seed=7, command="the command")
    manifest = json.loads(Path("out/sweep.json").read_text())
    assert (manifest["format"], manifest["settings"]["seed"]) == (3, 7)
    assert manifest["command"] == "the command" and manifest["solitonflow"]
