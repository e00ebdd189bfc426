"""A block that has become a sub-graph still answers to all that could be done by its name."""

import copy

import pytest

from solitonflow.runtime import FlowgraphError

STAGES = """
connections = ["first -> second"]
[replaces]
type = "add"
[inputs]
input = "first"
[outputs]
output = "second"
[blocks]
first = { type = "hoard", items = 10 }
second.type = "add"
"""
BASE = """
connections = ["source -> middle.input", "middle.output -> sink"]
[shared.double]
type = "scale"
factor = 2
[blocks]
source.type = "count"
middle.graph = "stages.toml"
sink.type = "total"
"""


@pytest.fixture
def extend(load):
    return lambda text="", **changes: load(
        f'extends = "base.toml"\n{text}', base=BASE, stages=STAGES, **changes
    )


def added(graph):
    return (graph.run(in_process=True).summary["sum"] - sum(range(100))) / 100


@pytest.mark.parametrize("swap", [None, {"middle": "add"}, {"middle": "jitter"}])
def test_its_parameters_are_set_and_outlast_a_swap(extend, swap):
    graph = extend("[blocks]\nmiddle.amount = 3", swap=swap)
    assert graph.blocks["middle"].amount == 3
    assert ("middle.second" in graph.blocks) == (swap is None)


def test_its_parameters_reach_the_stage_that_has_them(extend):
    assert added(extend(set={"middle.amount": 3, "middle.scale": "double"})) == 6
    assert added(extend('[blocks]\nmiddle = { type = "add", amount = 2 }')) == 2
    with pytest.raises(FlowgraphError, match="amout"):
        extend(set={"middle.amout": 3})


def test_a_written_file_still_knows_it(extend, load):
    text = extend().to_toml()
    assert (
        added(load(text, {"middle.amount": 3}))
        == added(load(text, {"middle.amount": 3}, {"middle": "add"}))
        == 3
    )
    assert load(text).to_toml() == text


def test_python_reads_changes_and_replaces_it(extend, toys):
    graph = copy.deepcopy(extend())
    assert isinstance(graph.blocks["middle"], toys.Add) and "middle" not in list(graph.blocks)
    graph.blocks["middle"].amount = 4
    assert added(graph) == 4
    graph.blocks["middle"] = toys.Add(amount=5)
    assert added(graph) == 5 and set(graph.blocks) == {"source", "middle", "sink"}


@pytest.mark.parametrize("chain", ["source -> mine -> middle.input", "middle -> mine -> sink"])
def test_python_connects_it_anew(extend, toys, chain):
    graph = extend()
    graph.add("mine", toys.Add(amount=7))
    graph.connect(chain)
    assert added(graph) == 7


def test_a_run_tunes_and_reports_it(extend, eventually, in_process):
    with extend(set={"source.items": -1}).start(in_process=in_process) as run:
        eventually(lambda: run.snapshot().get("items"))
        run.tune("middle", "amount", 9)
        eventually(lambda: 9 in run.snapshot()["added_after_tuning"])
        assert run.blocks["middle"].amount == run.snapshot()["settings"]["middle.amount"] == 9
    assert run.wait().reports["middle"] == {}
