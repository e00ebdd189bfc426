"""What flowgraph files mean."""

import sys
from pathlib import Path

import cloudpickle
import pytest

from solitonflow.runtime import Flowgraph, FlowgraphError
from solitonflow.runtime.files.loader import GraphFile

BASE = """
connections = ["source -> add -> sink"]
[variables]
amount = 1
[shared.scale]
type = "scale"
factor = 2
[blocks]
source.type = "count"
add = { type = "add", amount = "$amount", note = "kept" }
sink.type = "total"
"""
PAIR = """
connections = ["first -> second"]
[variables]
step = 10
amount = 500
[inputs]
numbers = "first"
[outputs]
numbers = "second"
half_way = "first.output"
[blocks]
first = { type = "add", amount = "$step" }
second = { type = "add", amount = "$amount" }
"""
NESTED = 'extends = "base.toml"\n[blocks]\nadd.graph = "pair.toml"\n'


def added(graph):
    """What the graph adds to each item."""
    return (graph.run(in_process=True).reports["sink"]["sum"] - 4950) / 100


def wires(graph):
    return sorted(f"{c.source.block}>{c.target.block}" for c in graph.connections)


def test_variables_shared_objects_and_parameters_can_be_set(load):
    assert added(load(BASE)) == 2
    assert added(load(BASE, {"amount": "3"})) == 6
    assert added(load(BASE, {"add.amount": 4, "scale.factor": "5"})) == 20


def test_a_block_can_be_given_another_shared_object(load):
    graph = load(BASE + '[shared.big]\ntype = "scale"\nfactor = 50', {"add.scale": "big"})
    assert added(graph) == 50


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_text_is_interpolated_and_never_evaluated(load):
    text = BASE.replace('"kept"', '"${amount}+1 costs $$x, or 5$"')
    assert load(text).blocks["add"].note == "1+1 costs $x, or 5$"
    assert load(BASE, {"add.note": "$amount"}).blocks["add"].note == "$amount"
    for expression in ("1+1", "__import__('os').getpid()", "$amount + 1", "${amount*2}"):
        with pytest.raises(FlowgraphError):
            load(BASE.replace("$amount", expression))


def test_extending_states_only_what_differs(load):
    graph = load('extends = "base.toml"\n[variables]\namount = 7\n[blocks]\nadd.mode = "fancy"', base=BASE)
    assert (added(graph), graph.blocks["add"].mode, graph.blocks["add"].note) == (14, "fancy", "kept")


def test_a_connection_replaces_the_inherited_one_into_its_input(load):
    text = 'extends = "base.toml"\nconnections = ["add -> more -> sink"]\n[blocks]\nmore.type = "add"'
    assert wires(load(text, base=BASE)) == ["add>more", "more>sink", "source>add"]


def test_a_removed_block_takes_its_connections_with_it(load):
    text = 'extends = "base.toml"\nremove = ["add"]\nconnections = ["source -> sink"]'
    assert wires(load(text, base=BASE)) == ["source>sink"]
    with pytest.raises(FlowgraphError, match=r"main.toml:3: block 'add' has been removed"):
        load(text.replace("source -> sink", "source -> add"), base=BASE)


def test_a_file_reached_twice_does_not_undo_what_came_between(load):
    left, right = 'extends = "base.toml"\n[variables]\namount = 9', 'extends = "base.toml"'
    assert added(load('extends = ["left.toml", "right.toml"]', base=BASE, left=left, right=right)) == 18


def test_a_new_type_keeps_the_parameters_that_it_has(load):
    assert load(BASE, swap={"add": "jitter"}).blocks["add"].amount == 1
    with pytest.raises(FlowgraphError, match="unknown parameter 'note'"):
        load(BASE, {"add.note": "x"}, {"add": "jitter"})


def test_a_sub_graph_sees_its_parents_variables_and_has_its_own(load):
    files = {"base": BASE, "pair": PAIR}
    assert list(load(NESTED, **files).blocks) == ["source", "add.first", "add.second", "sink"]
    assert added(load(NESTED, **files)) == 2 * (10 + 1)
    assert added(load(NESTED + "add.step = 20", **files)) == 2 * (20 + 1)
    assert added(load(NESTED, {"add.step": 30, "second.amount": 0}, **files)) == 2 * 30
    assert (
        added(
            load(
                'connections = ["add.half_way -> sink", "add -> end"]\n' + NESTED + 'end.type = "discard"',
                **files,
            )
        )
        == 20
    )


@pytest.mark.parametrize(
    "change", ['"add.first".amount = 0', "add.first.amount = 0", "first.amount = 0", "add.step = 0"]
)
def test_a_file_can_reach_into_an_inherited_sub_graph(load, change):
    assert (
        added(load(f'extends = "nested.toml"\n[blocks]\n{change}', nested=NESTED, base=BASE, pair=PAIR)) == 2
    )


def test_a_name_that_fits_two_blocks_is_refused(load):
    text = 'connections = ["add -> again -> sink"]\n' + NESTED + 'again.graph = "pair.toml"'
    with pytest.raises(FlowgraphError, match=r"ambiguous: write add.first or again.first"):
        load(text, {"first.amount": 1}, base=BASE, pair=PAIR)


def test_blocks_and_sub_graphs_swap_for_one_another(load, toys, tmp_path):
    assert added(load(BASE, swap={"add": str(tmp_path / "pair.toml")}, pair=PAIR)) == 22
    assert added(load(NESTED, {"add.amount": 4}, {"add": toys.Add}, base=BASE, pair=PAIR)) == 8


MINE = """
from solitonflow.runtime import ANY, Block, Input, Output

class Double(Block):
    input = Input(ANY)
    output = Output(ANY)

    def work(self, items):
        return 2 * items
"""


def test_a_type_may_come_from_a_file_a_module_or_an_entry_point(load, tmp_path, monkeypatch):
    (tmp_path / "my_doubler.py").write_text(MINE)
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text(
        "[solitonflow.blocks]\ntwice = my_doubler:Double"
    )
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    for kind in ("my_doubler.py:Double", "my_doubler:Double", "twice"):
        assert added(load(f'extends = "base.toml"\n[blocks]\nadd.type = "{kind}"', base=BASE)) == 49.5
    del sys.modules["my_doubler"]


def test_a_python_file_is_loaded_anew_once_edited_and_its_mistakes_are_placed(load, tmp_path):
    path = tmp_path / "edited.py"
    for factor in (2, 3):
        path.write_text(MINE.replace("2 *", f"{factor} *"))
        assert added(load(BASE, swap={"add": f"{path}:Double"})) == 49.5 * (factor - 1)
    with pytest.raises(FlowgraphError, match="did you mean 'Double'"):
        load(BASE, swap={"add": f"{path}:Doubel"})
    path.write_text("\n1 / 0")
    with pytest.raises(FlowgraphError, match=r"edited.py:2\): ZeroDivisionError"):
        load(BASE, swap={"add": f"{path}:Double"})


def test_paths_are_relative_to_the_file_that_holds_them_and_set_ones_to_the_working_folder(load, tmp_path):
    (tmp_path / "é dir").mkdir()
    (tmp_path / "é dir/base.toml").write_text(
        BASE.replace('sink.type = "total"', 'sink = { type = "writer", path = "$out" }').replace(
            "amount = 1", 'amount = 1\nout = "a"'
        )
    )
    extends = 'extends = "é dir/base.toml"\n'
    assert load(extends).blocks["sink"].path == tmp_path / "é dir/a"
    assert load(extends + '[variables]\nout = "b"').blocks["sink"].path == tmp_path / "b"
    assert load(extends, {"out": "1e3"}).blocks["sink"].path == Path.cwd() / "1e3"


def test_a_graph_written_out_stands_alone_in_any_folder(load, catalog, tmp_path):
    text = NESTED + 'sink = { type = "writer", path = "${name}.bin" }\n[variables]\nname = "out"'
    graph = load(text, {"first.note": 'a "$b"\n'}, base=BASE, pair=PAIR)
    (tmp_path / "far").mkdir()
    for change in (None, "in Python"):
        if change:
            graph.blocks["add.second"].amount = 77
        (tmp_path / "far/copy.toml").write_text(graph.to_toml())
        copy = Flowgraph.from_file(GraphFile(catalog, tmp_path / "far/copy.toml"))
        assert (copy.blocks, set(copy.connections)) == (graph.blocks, set(graph.connections))
        assert copy.variables == ({} if change else {"amount": 1, "add.step": 10, "add.amount": 1})


def test_a_graph_can_be_pickled_for_another_process(load):
    assert added(cloudpickle.loads(cloudpickle.dumps(load(NESTED, base=BASE, pair=PAIR)))) == 22
