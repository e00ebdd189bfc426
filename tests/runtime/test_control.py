"""Tuning, pausing and stopping a running graph."""

import time

import pytest

from solitonflow.runtime import FlowgraphError, Tunable


@pytest.fixture
def run(toys, graph_of, in_process, eventually):
    graph = graph_of(source=toys.Count(items=-1), add=toys.Add(), sink=toys.Total(pause_seconds=0.002))
    with graph.start(in_process=in_process) as run:
        eventually(lambda: run.snapshot().get("items"))
        yield run


def test_a_tuning_takes_effect_is_logged_and_marks_what_was_in_flight(run, eventually):
    assert run.tunables() == [Tunable("add", "amount", 0, -1000, 1000, "What to add.")]
    for amount in (7, "9"):
        run.tune("add", "amount", amount)
        assert eventually(lambda: run.snapshot()["added_after_tuning"]) == [int(amount)]
    log = [(t["block"], t["parameter"], t["previous"], t["value"]) for t in run.snapshot()["tunings"]]
    assert log == [("add", "amount", 0, 7), ("add", "amount", 7, 9)]


def test_a_bad_tuning_is_refused_and_changes_nothing(run):
    for parameter, value, message in [
        ("amount", 5000, "less than or equal to 1000"),
        ("amount", "many", "number"),
        ("amuont", 1, "did you mean 'amount'"),
        ("ratio", 1, "unknown tunable parameter"),
    ]:
        with pytest.raises(FlowgraphError, match=message):
            run.tune("add", parameter, value)
    assert run.snapshot()["tunings"] == [] and not run.done


def test_a_paused_run_stands_still_can_be_tuned_and_resumes(run, eventually):
    run.pause()
    eventually(lambda: all(block["state"] == "paused" for block in run.snapshot()["blocks"]))
    before = run.snapshot()
    run.tune("add", "amount", 3)
    time.sleep(0.3)
    after = run.snapshot()
    assert (after["status"], after["items"], after["seconds"]) == (
        "paused",
        before["items"],
        before["seconds"],
    )
    run.resume()
    assert eventually(lambda: run.snapshot()["added_after_tuning"]) == [3]


@pytest.mark.parametrize("paused", [False, True])
def test_a_stopped_run_gives_its_figures_so_far(run, paused):
    with pytest.raises(TimeoutError):
        run.wait(0.01)
    if paused:
        run.pause()
    run.stop()
    summary = run.wait(10).summary
    assert summary["status"] == "stopped" and summary["items"] > 0 and summary["in_order"]
    with pytest.raises(FlowgraphError, match="has ended"):
        run.tune("add", "amount", 1)


def test_previews_come_from_the_running_block(run, eventually):
    last = eventually(run.previews)["sink"]["last"]
    assert list(last - last[0]) == [0, 1, 2]
