"""Workers that run several blocks."""

import itertools
import signal
import time

import numba
import numpy as np
import pytest

from solitonflow import lab
from solitonflow.runtime import FlowgraphError, RunError

DIAMOND = ("source -> jitter -> hoard -> match.left", "jitter -> add -> match.right", "match -> sink")


@pytest.fixture
def diamond(toys, graph_of):
    def build(items=20_000, **changed):
        blocks = {
            "source": toys.Count(items=items, chunk=100),
            "jitter": toys.Jitter(),
            "hoard": toys.Hoard(items=3000),
            "add": toys.Add(),
            "match": toys.Match(items=70),
            "sink": toys.Total(),
        }
        return graph_of(*DIAMOND, **blocks | changed)

    return build


def processes(summary):
    by_pid = {}
    for block in summary["blocks"]:
        by_pid.setdefault(block["pid"], set()).add(block["name"])
    return list(by_pid.values())


def test_any_grouping_gives_the_same_result(diamond):
    graph, rng = diamond(), np.random.default_rng(0)
    expected = graph.run(in_process=True).reports
    for _ in range(8):
        numbers = rng.integers(3, size=len(graph.blocks))
        groups = [list(itertools.compress(graph.blocks, numbers == number)) for number in set(numbers)]
        result = graph.run(groups=groups)
        assert result.reports == expected
        assert sorted(map(sorted, processes(result.summary))) == sorted(map(sorted, groups))


@pytest.mark.parametrize(("workers", "method"), [(1, "fork"), (2, "spawn"), (5, "fork"), (50, "fork")])
def test_a_number_of_workers_is_kept_to(diamond, workers, method):
    summary = diamond().run(workers=workers, start_method=method).summary
    assert len(processes(summary)) == min(workers, 6) and summary["items"] == 20_000


def test_a_link_on_two_workers_gives_the_same_counts_and_a_sub_graph_is_a_group():
    graph = lab.load("pes-model", {"snr_db": 37, "link.code_frame": "short", "code_rate": "8/9"})
    alone, shared = (
        graph.run(2, in_process=True).summary,
        graph.run(2, workers=2, groups=["decoding,meter"]).summary,
    )
    assert shared["pre_fec_bit_errors"] == alone["pre_fec_bit_errors"] > 0
    assert {name for name in graph.blocks if name.startswith("decoding.")} | {"meter"} in processes(shared)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"groups": ["add,sinc"]}, "did you mean 'sink'"),
        ({"groups": ["add,sink", ["add"]]}, "'add' is in two groups"),
        ({"workers": 0}, "at least 1"),
        ({"workers": 1, "groups": ["add"]}, "at least 2"),
        ({"workers": 2, "in_process": True}, "no workers"),
    ],
)
def test_a_bad_grouping_is_refused(diamond, options, cause):
    with pytest.raises(FlowgraphError, match=cause):
        diamond().run(**options)


@pytest.mark.parametrize(
    ("fault", "cause"), [("work", "ArithmeticError"), ("kill", "its process was killed")]
)
def test_the_block_at_fault_in_a_group_is_named(toys, diamond, fault, cause):
    with pytest.raises(RunError, match=f"block 'add' failed: {cause}"):
        diamond(-1, add=toys.Faulty(fault=fault)).run(workers=1)


@pytest.mark.parametrize(
    "groups", [["source,jitter,hoard,add,match,sink"], ["source,match", "jitter,add,sink"]]
)
def test_a_stall_is_found_within_and_between_groups(toys, diamond, groups):
    graph = diamond(source=toys.Count(items=-1, chunk=1 << 19), add=toys.Drop())
    with graph.start(groups=groups) as run, pytest.raises(RunError, match=r"match waits for match\.right"):
        run.wait(60)


def test_a_group_is_tuned_paused_and_previewed(toys, graph_of, eventually):
    graph = graph_of(source=toys.Count(items=-1), add=toys.Add(), sink=toys.Total(pause_seconds=0.002))
    with graph.start(groups=["source,sink"]) as run:
        eventually(lambda: run.snapshot().get("items"))
        run.tune("add", "amount", 7)
        assert eventually(lambda: run.snapshot()["added_after_tuning"]) == [7]
        run.pause()
        eventually(lambda: all(block["state"] == "paused" for block in run.snapshot()["blocks"]))
        assert len(eventually(run.previews)["sink"]["last"]) == 3


@pytest.mark.parametrize("options", [{}, {"workers": 1}, {"in_process": True}])
def test_a_block_that_hangs_shows_for_how_long(toys, graph_of, eventually, options):
    class Slow(toys.Add):
        def work(self, numbers):
            time.sleep(1.2)
            return numbers

    def late():
        return [(b["name"], b["state"]) for b in run.snapshot()["blocks"] if b["busy_seconds"] > 0.6]

    with graph_of(source=toys.Count(items=-1), slow=Slow(), sink=toys.Total()).start(**options) as run:
        assert eventually(late) == [("slow", "working")]


@numba.njit
def spin(count):
    total = 0.0
    for number in range(count):
        total += np.sin(number)
    return np.full(1, total), np.zeros(1)


def test_a_stop_within_compiled_code_is_no_failure(toys, graph_of, eventually):
    class Spins(toys.Add):
        def prepare(self):
            spin(1)

        def work(self, numbers):
            while True:
                spin(1_000_000)

    with graph_of(source=toys.Count(), spins=Spins(), sink=toys.Total()).start() as run:
        eventually(lambda: run.snapshot()["blocks"][1]["busy_seconds"] > 0.1)
    assert run.wait().summary["status"] == "stopped"


def test_ctrl_c_within_compiled_code_stays_a_keyboard_interrupt(toys, graph_of):
    class Spins(toys.Add):
        def prepare(self):
            spin(1)

        def work(self, numbers):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            while True:
                spin(1_000_000)

    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            graph_of(source=toys.Count(), spins=Spins(), sink=toys.Total()).run(in_process=True)
    finally:
        signal.signal(signal.SIGVTALRM, before)
