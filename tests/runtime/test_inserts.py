from itertools import pairwise

import pytest

from solitonflow.runtime import FlowgraphError

BASE = """
connections = ["source -> middle -> sink"]
[variables]
amount = "none"
[blocks]
source.type = "count"
middle.type = "add"
sink.type = "total"
[inserts]
optional = { type = "add", before = "sink", amount = "$amount" }
probe = { type = "total", listen = "before sink" }
"""
MINE = 'extends = "base.toml"\n[inserts]\nmine = { type = "add", before = "sink", amount = 1 }'


def hops(graph):
    return {f"{c.source.block}>{c.target.block}" for c in graph.connections} - {"source>middle"}


def test_an_insert_whose_parameters_are_all_none_is_left_out(load):
    assert hops(load(BASE)) == {"middle>sink", "middle>probe"}


@pytest.mark.parametrize(
    "change", [{"set": {"amount": 2}}, {"set": {"optional.note": "x"}}, {"swap": {"optional": "jitter"}}]
)
def test_any_setting_switches_it_on(load, change):
    assert hops(load(BASE, **change)) == {"middle>optional", "optional>sink", "middle>probe"}


def test_the_inserts_of_a_base_stay_nearest_to_their_block_and_listen_to_later_ones(load):
    graph = load(MINE, {"amount": 2}, base=BASE)
    assert hops(graph) == {"middle>mine", "mine>optional", "optional>sink", "mine>probe"}


def test_a_written_file_keeps_its_inserts_and_their_variables(load):
    text = load(MINE, base=BASE).to_toml()
    for settings in ({}, {"amount": 2}):
        assert hops(load(text, settings)) == hops(load(MINE, settings, base=BASE))


def test_a_block_of_the_same_name_is_not_disturbed(load):
    own = 'extends = "base.toml"\nconnections = ["middle -> probe -> sink"]\nblocks.probe.type = "add"'
    graph = load(own, {"probe.amount": 5}, base=BASE)
    assert hops(graph) == {"middle>probe", "probe>sink", "probe>probe_"}
    assert graph.blocks["probe"].amount == 5


def test_an_insert_goes_with_its_block_or_can_be_removed(load):
    assert "probe" not in load('extends = "base.toml"\nremove = "probe"', base=BASE).blocks
    other = (
        'extends = "base.toml"\nremove = "sink"\nconnections = ["middle -> end"]\nblocks.end.type = "total"'
    )
    assert hops(load(other, base=BASE)) == {"middle>end"}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('type = "add"', "exactly one of"),
        ('type = "add", after = "midle"', "did you mean 'middle'"),
        ('type = "add", before = "source"', "has no input"),
        ('type = "total", after = "source"', "has no output"),
        ('type = "total", listen = "source"', "listen = 'after fiber'"),
        ('type = "add", after = 3', "write after"),
    ],
)
def test_a_bad_insert_is_refused_with_its_line(load, table, cause):
    with pytest.raises(FlowgraphError, match=f"main.toml:3: .*{cause}"):
        load(f'extends = "base.toml"\n[inserts]\nmine = {{ {table} }}', base=BASE)


def test_a_variable_chooses_the_file_to_extend(load):
    main = 'extends = "${kind}.toml"\n[variables]\nkind = "base"'
    files = {"base": BASE, "other": MINE}
    assert (
        "mine" not in load(main, **files).blocks and "mine" in load(main, {"kind": "other"}, **files).blocks
    )
    with pytest.raises(FlowgraphError, match="--set kind=nothing: there is no file"):
        load(main, {"kind": "nothing"}, **files)


@pytest.mark.parametrize(("amount", "target"), [("none", "sink"), (2, "optional")])
def test_a_listener_hears_a_block_that_is_put_in_from_python(load, toys, amount, target):
    graph = load(BASE, {"amount": amount})
    graph.add("mine", toys.Add(amount=1))
    graph.connections = [c for c in graph.connections if c.target.block != target]
    graph.connect("middle", "mine", target)
    graph.capture("mine")
    result = graph.run(in_process=True)
    assert result.reports["probe"]["sum"] == result.captured["mine"].sum() == 5050


@pytest.mark.parametrize("side", ["before", "after"])
@pytest.mark.parametrize("amount", ["none", 2])
def test_an_insert_may_name_another_whether_that_is_on_or_off(load, side, amount):
    text = MINE.replace('before = "sink"', f'{side} = "optional"')
    graph = load(text, {"amount": amount}, base=BASE)
    chain = ["mine"] if amount == "none" else ["mine", "optional"][:: 1 if side == "before" else -1]
    assert hops(graph) == {f"{a}>{b}" for a, b in pairwise(["middle", *chain, "sink"])} | {"middle>probe"}
    assert hops(load(graph.to_toml())) == hops(graph)


def test_a_removed_insert_still_marks_its_place(load):
    files = {"base": BASE, "mine": MINE.replace('before = "sink"', 'after = "optional"')}
    graph = load('extends = "mine.toml"\nremove = "optional"', {"amount": 2}, **files)
    assert hops(graph) == {"middle>mine", "mine>sink", "middle>probe"}


def test_inserts_that_name_one_another_are_refused(load):
    text = MINE.replace('before = "sink"', 'after = "optional"') + '\noptional.before = "mine"'
    with pytest.raises(FlowgraphError, match="mine, optional name one another"):
        load(text, base=BASE)
