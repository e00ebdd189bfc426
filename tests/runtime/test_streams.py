"""Nothing is lost, and nothing hangs, in either executor."""

import os
import stat
import time

import numpy as np
import psutil
import pytest

from solitonflow.runtime import FlowgraphError, RunError
from solitonflow.runtime.core import limits
from solitonflow.runtime.executors.launch import socket_folder


@pytest.mark.parametrize("items", [0, 1, 2500])
def test_a_finite_stream_ends_by_itself_with_its_items_and_tags(toys, graph_of, in_process, items):
    graph = graph_of(
        "source -> a", "source -> b", source=toys.Count(items=items, chunk=7), a=toys.Total(), b=toys.Total()
    )
    result = graph.run(in_process=in_process)
    assert result.summary["status"] == "done"
    for report in (result.reports["a"], result.reports["b"]):
        assert (report["items"], report["in_order"]) == (items, True)
        assert report["tags"] == [[n, "thousand", {"number": n // 1000}] for n in range(0, items, 1000)]


def test_each_block_has_its_own_process_and_none_remains(toys, graph_of):
    descriptors = psutil.Process().num_fds()
    summary = graph_of(source=toys.Count(), add=toys.Add(), sink=toys.Total()).run().summary
    pids = {block["pid"] for block in summary["blocks"]}
    assert len(pids - {os.getpid()}) == 3
    assert not pids & {child.pid for child in psutil.Process().children()}
    assert psutil.Process().num_fds() <= descriptors


def test_a_fast_source_into_a_slow_sink_loses_nothing_and_queues_little(toys, graph_of, in_process):
    chunk, chunks = 2**18, 150  # 300 MB
    graph = graph_of(
        source=toys.Count(items=chunk * chunks, chunk=chunk), sink=toys.Total(pause_seconds=0.003)
    )
    before, most = psutil.Process().memory_info().rss, 0
    with graph.start(in_process=in_process) as run:
        processes = [psutil.Process(block["pid"]) for block in run.snapshot()["blocks"]]
        while not run.done:
            try:
                most = max(most, *(process.memory_info().rss for process in processes))
            except psutil.NoSuchProcess:
                break
            time.sleep(0.02)
        report = run.wait().reports["sink"]
    assert (report["items"], report["in_order"]) == (chunk * chunks, True)
    assert most < before + 60e6


def test_a_diamond_with_very_unequal_branches_does_not_deadlock(toys, graph_of, in_process):
    graph = graph_of(
        "source -> match.left",
        "source -> hoard -> match.right",
        "match -> sink",
        source=toys.Count(items=700_001, chunk=1000),
        hoard=toys.Hoard(items=300_000),
        match=toys.Match(items=4096),
        sink=toys.Total(),
    )
    report = graph.run(in_process=in_process).reports["sink"]
    assert (report["items"], report["in_order"]) == (700_001, True)


def test_a_chunk_above_the_message_limit_is_split(toys, graph_of):
    items = limits.MESSAGE_BYTES // 8 + 5
    report = graph_of(source=toys.Count(items=items, chunk=items), sink=toys.Total()).run().reports["sink"]
    assert (report["items"], report["in_order"]) == (items, True)


def test_a_graph_that_cannot_progress_names_the_ports_that_wait(toys, graph_of, in_process):
    graph = graph_of(
        "source -> match.left",
        "source -> drop -> match.right",
        "match -> sink",
        source=toys.Count(items=-1, chunk=2**18),
        drop=toys.Drop(),
        match=toys.Match(),
        sink=toys.Total(),
    )
    with (
        graph.start(in_process=in_process) as run,
        pytest.raises(RunError, match="cannot progress") as caught,
    ):
        run.wait(60)
    assert "match waits for match.right" in str(caught.value)
    assert "source cannot send on source.output" in str(caught.value)


def test_a_slow_block_is_no_stall(toys, graph_of):
    graph = graph_of(source=toys.Count(items=1), add=toys.Add(), sink=toys.Total(pause_seconds=1.1))
    assert graph.run().summary["status"] == "done"


def test_all_executors_give_the_same_result_for_the_same_seed(toys, graph_of):
    graph = graph_of(source=toys.Count(items=3000), jitter=toys.Jitter(), sink=toys.Total())
    here = graph.run(seed=5, in_process=True).reports
    assert graph.run(seed=5).reports == here
    assert graph.run(seed=5, start_method="spawn").reports == here
    assert graph.run(seed=6).reports != here


def test_two_runs_at_once_do_not_collide(toys, graph_of):
    graphs = [graph_of(source=toys.Count(items=n), add=toys.Add(), sink=toys.Total()) for n in (3000, 4000)]
    with graphs[0].start() as first, graphs[1].start() as second:
        assert [run.wait().reports["sink"]["items"] for run in (second, first)] == [4000, 3000]


def test_sockets_live_in_a_private_folder_even_with_a_very_long_tmpdir(toys, graph_of, tmp_path, monkeypatch):
    long = tmp_path / ("x" * 200)
    long.mkdir()
    monkeypatch.setenv("TMPDIR", str(long))
    folder = socket_folder()
    assert stat.S_IMODE(os.stat(folder).st_mode) == 0o700
    os.rmdir(folder)
    assert graph_of(source=toys.Count(), sink=toys.Total()).run().reports["sink"]["items"] == 100


def test_idle_blocks_use_no_cpu(toys, graph_of, eventually):
    graph = graph_of(source=toys.Count(items=-1), add=toys.Add(), sink=toys.Total())
    with graph.start() as run:
        run.pause()
        eventually(lambda: all(block["state"] == "paused" for block in run.snapshot()["blocks"]))
        workers = [psutil.Process(block["pid"]) for block in run.snapshot()["blocks"]]

        def asleep_for_a_second():
            before = [(w.num_ctx_switches(), w.cpu_times()) for w in workers]
            time.sleep(1)
            return before == [(w.num_ctx_switches(), w.cpu_times()) for w in workers]

        time.sleep(0.3)
        eventually(asleep_for_a_second, 10)


@pytest.mark.parametrize("name", ["numbers.npy", "numbers.raw"])
def test_any_output_can_be_tapped(toys, graph_of, in_process, tmp_path, name):
    graph = graph_of(source=toys.Count(), add=toys.Add(amount=5), sink=toys.Total())
    graph.tap("add", tmp_path / name)
    graph.run(in_process=in_process)
    found = np.load(tmp_path / name) if name.endswith("npy") else np.fromfile(tmp_path / name, np.int64)
    assert np.array_equal(found, np.arange(5, 105))


def test_two_taps_cannot_share_a_file(toys, graph_of, tmp_path):
    graph = graph_of(source=toys.Count(), add=toys.Add(), sink=toys.Total())
    graph.tap("add", tmp_path / "one")
    graph.tap("source", tmp_path / "one")
    with pytest.raises(FlowgraphError, match="same file"):
        graph.check()
