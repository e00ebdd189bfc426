"""A sub-graph is a block with variables, shared objects and inserts of its own."""

import numpy as np
import pytest

from solitonflow import blocks, lab
from solitonflow.runtime import Flowgraph, FlowgraphError

PART = """
connections = ["first -> second"]
[variables]
factor = 1
extra = "none"
[shared.scale]
type = "scale"
factor = "$factor"
[inputs]
input = "first"
[outputs]
output = "second"
[blocks]
first = { type = "add", amount = 1 }
second.type = "add"
[inserts]
front = { type = "add", before = "first", amount = "$extra" }
back = { type = "add", after = "second", amount = "$extra" }
"""
TWO = """
connections = ["source -> one -> two -> sink"]
[blocks]
source.type = "count"
one = { graph = "part.toml", factor = 10 }
two = { graph = "part.toml", factor = 100 }
sink.type = "total"
"""
PARENTS = '[shared.scale]\ntype = "scale"\nfactor = 2\n'


def added(graph):
    return (graph.run(in_process=True).reports["sink"]["sum"] - 4950) / 100


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, 110),
        ({"two.factor": 200}, 210),
        ({"one.scale.factor": 20}, 120),
        ({"scale.factor": 3}, 6),
        ({"one.extra": 1}, 130),
        ({"two.back.amount": 2}, 310),
        ({"two.second.amount": 2}, 310),
    ],
)
def test_two_copies_do_not_meet_and_are_written_out_so(load, settings, expected):
    graph = load(TWO, settings, part=PART)
    assert added(graph) == added(load(graph.to_toml())) == expected


@pytest.mark.parametrize(
    "text",
    [
        "shared.two.scale.factor = 300",
        "inserts.two.back.amount = 2",
        'inserts.mine = { type = "add", before = "two.second", amount = 2, scale = "two.scale" }',
        'inserts.mine = { graph = "part.toml", after = "one", factor = 200 }',
        "blocks.two.extra = 1",
    ],
)
def test_a_file_reaches_into_one_copy(load, text):
    graph = load(f'extends = "two.toml"\n{text}', two=TWO, part=PART)
    assert added(graph) == added(load(graph.to_toml())) == 310


def test_setting_a_variable_keeps_what_a_base_changed_inside(load):
    files = {"base": TWO + '"two.second".amount = 1'}
    assert added(load('extends = "base.toml"\nblocks.two.factor = 200', part=PART, **files)) == 410


def test_its_ports_lie_outside_its_own_inserts(load):
    graph = load(TWO, {"one.extra": 1}, part=PART)
    for name in ("one", "one.second", "one.front"):
        graph.capture(name)
    assert [
        items[0] for items in map(graph.run(in_process=True).captured.get, ("one.front", "one.second", "one"))
    ] == [10, 20, 30]


def test_its_shared_object_is_only_a_default_unless_it_is_its_own(load):
    with pytest.warns(UserWarning, match="gets its parent's scale"):
        assert added(load(TWO + PARENTS, part=PART)) == 4
    confirmed = TWO.replace("factor =", 'scale = "scale", factor =') + PARENTS
    assert added(load(confirmed, part=PART)) == 4
    assert added(load(TWO + PARENTS, part='own = ["scale"]' + PART)) == 110


def test_one_copy_can_depart_from_its_parents_object_and_variables(load):
    part = PART.replace('[shared.scale]\ntype = "scale"\nfactor = "$factor"', "")
    main = TWO + PARENTS + '[variables]\nextra = 1\n[shared.other]\ntype = "scale"\nfactor = 7'
    assert added(load(main, part=part)) == 12
    assert added(load(main, {"two.scale.factor": 5}, part=part)) == 6 + 15
    assert added(load(main, {"two.scale": "other"}, part=part)) == 6 + 21
    assert added(load(main, {"two.extra": 0}, part=part)) == 6 + 2
    assert added(load(main, part='own = ["extra"]' + part)) == 4


def test_a_parent_with_no_object_of_its_own_gets_its_sub_graphs(load):
    graph = load(
        TWO.replace('{ graph = "part.toml", factor = 100 }', '{ type = "add", amount = 2 }'), part=PART
    )
    assert added(graph) == 30 and graph.shared["scale"] is graph.shared["one.scale"]


@pytest.fixture
def pair(toys, graph_of):
    graph = graph_of(first=toys.Add(amount=1), second=toys.Add(amount=10))
    graph.inputs["input"], graph.outputs["output"] = "first", "second"
    return graph


def test_a_block_between_two_objects_says_which_it_took(load):
    with pytest.warns(UserWarning, match="mine gets one.scale, but two.scale differs"):
        assert (
            added(load(TWO + '[inserts]\nmine = { type = "add", before = "sink", amount = 1 }', part=PART))
            == 120
        )


def test_a_graph_made_in_python_is_a_block(toys, graph_of, pair, load):
    pair.insert("last", toys.Add(amount=100), after="second")
    graph = graph_of(source=toys.Count(), one=pair, two=pair, sink=toys.Total())
    graph.blocks["two.first"].amount = 2
    graph.insert("mine", toys.Add(amount=1000), before="two.second")
    graph.insert("three", pair, after="two")
    graph.capture("one")
    assert added(graph) == 111 + 1112 + 111 and pair.blocks["first"].amount == 1
    assert graph.run(in_process=True).captured["one"][0] == 111
    assert added(load(TWO, {"two.last.amount": 0}, {"one": pair, "two": pair}, part=PART)) == 122


def test_a_refused_insert_leaves_the_graph_as_it_was(toys, graph_of):
    graph = graph_of(source=toys.Count(), sink=toys.Total())
    with pytest.raises(FlowgraphError, match="has no output"):
        graph.insert("mine", toys.Total(), before="sink")
    assert list(graph.blocks) == ["source", "sink"]


def test_a_file_is_loaded_as_a_block(toys, graph_of, load):
    one, two = load(PART, {"extra": 1}), load(PART, {"scale": toys.Scale(factor=50)})
    assert added(graph_of(source=toys.Count(), one=one, two=two, sink=toys.Total())) == 53
    assert added(graph_of(source=toys.Count(), one=load(one.to_toml()), sink=toys.Total())) == 3


def test_a_predefined_part_takes_a_link_from_python():
    link, graph = blocks.QamLink(), Flowgraph()
    graph.add("source", blocks.BitSource(link=link))
    graph.add("coding", lab.load("any-coding", {"link": link}))
    graph.connect("source -> coding")
    graph.capture("coding.codewords")
    assert len(graph.run(1, in_process=True).captured["coding.codewords"]) == link.code.n


def test_tuning_reaches_one_copy(load, eventually):
    with load(TWO, {"source.items": -1}, part=PART).start(in_process=True) as run:
        eventually(lambda: run.snapshot().get("items"))
        run.tune("two.first", "amount", 2)
        eventually(lambda: 210 in run.snapshot()["added_after_tuning"])


def test_a_block_that_is_swapped_in_may_lack_the_optional_ports(load, toys):
    main = """
        connections = ["source -> middle -> sink", "source -> middle.hint", "middle.seen -> watcher"]
        [blocks]
        source.type = "count"
        middle.type = "rich"
        sink.type = "total"
        watcher.type = "total"
        [inserts]
        mine = { type = "add", before = "middle", amount = 1 }
    """
    graph = load(main, {"middle.amount": 10}, {"middle": "add"})
    for each in (graph, load(graph.to_toml())):
        reports = each.run(in_process=True).reports
        assert np.array_equal([reports["watcher"]["sum"], reports["sink"]["sum"]], [5050, 6050])
    graph.insert("later", toys.Add(amount=1), before="middle")
    assert graph.run(in_process=True).reports["watcher"]["sum"] == 5150


def test_the_stream_that_stands_in_for_a_missing_output_is_a_sub_graphs_port_too(load, toys):
    part = PART.replace('second.type = "add"', 'second.type = "rich"').replace(
        "[blocks]", 'seen = "second.seen"\n[blocks]'
    )
    graph = load(TWO, swap={"one.second": "add", "two.second": "add"}, part=part)
    graph.insert("mine", toys.Add(amount=5), before="one.second")
    graph.capture("one.seen")
    assert graph.run(in_process=True).captured["one.seen"][0] == 15
