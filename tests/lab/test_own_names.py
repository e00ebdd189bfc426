"""The names in a user's file stay the user's, whatever the predefined files add."""

import shutil
from dataclasses import replace

import pytest

from solitonflow import blocks, lab
from solitonflow.flowgraphs import settled
from solitonflow.lab.catalog import CATALOG
from solitonflow.runtime import Flowgraph, FlowgraphError
from solitonflow.runtime.files.document import Document
from solitonflow.runtime.files.loader import GraphFile

# A later release's additions to the channel of every link.
LATER = """
extends = "channel-today.toml"
connections = ["fiber -> booster -> stages -> noise"]
[variables]
lanes = 1
[shared.spare]
type = "link_design"
[blocks]
booster = { type = "attenuator", loss_db = "$lanes" }
stages.graph = "stages.toml"
[inserts]
splitter = { type = "attenuator", after = "booster", loss_db = 2 }
"""
STAGES = """
variables.taps = 3
inputs.input = "filter"
outputs.output = "filter"
blocks.filter = { type = "attenuator", loss_db = "$taps" }
"""
MINE = 'inputs.input = "filter"\noutputs.output = "filter"\nblocks.filter.type = "attenuator"\n'


@pytest.fixture
def later(tmp_path):
    folder = shutil.copytree(CATALOG.folder, tmp_path / "package")
    (folder / "parts/channel.toml").rename(folder / "parts/channel-today.toml")
    (folder / "parts/channel.toml").write_text(LATER)
    (folder / "parts/stages.toml").write_text(STAGES)

    def load(text, settings=None, part=MINE):
        (tmp_path / "part.toml").write_text(part)
        (tmp_path / "mine.toml").write_text(f'extends = "pes-m16"\n{text}')
        return Flowgraph.from_file(
            GraphFile(replace(CATALOG, folder=folder), tmp_path / "mine.toml", settings)
        )

    return load


def losses(graph):
    return {
        name: block.loss_db for name, block in graph.blocks.items() if isinstance(block, blocks.Attenuator)
    }


USUAL = {"booster": 1, "splitter": 2, "stages.filter": 3}


def test_a_variable_that_a_file_declares_and_uses_is_its_own(later):
    text = 'variables.lanes = 5\nblocks.noise.level = "$lanes"\n'
    with pytest.warns(UserWarning, match="uses lanes itself"):
        graph = later(text, {"lanes": 6})
    assert losses(graph) == USUAL and graph.blocks["noise"].level == 6
    assert losses(later(text + 'variables.predefined_lanes = "$lanes"'))["booster"] == 5
    assert losses(later(text, {"predefined_lanes": 7}))["booster"] == 7
    assert losses(later('variables.taps = 5\nblocks.noise.level = "$taps"')) == USUAL


def test_a_variable_that_a_file_only_declares_is_the_predefined_one(later):
    assert losses(later("variables = { lanes = 5, taps = 6 }")) == USUAL | {"booster": 5, "stages.filter": 6}


def test_a_sub_graphs_variable_does_not_yield_to_a_new_default(later):
    part = MINE + 'blocks.filter.loss_db = "$lanes"\nvariables.lanes = 9'
    assert (
        losses(later('inserts.mine = { graph = "part.toml", before = "fiber" }', part=part))["mine.filter"]
        == 9
    )


@pytest.mark.parametrize("name", ["filter", "booster", "splitter", "spare"])
@pytest.mark.parametrize(
    "text",
    [
        'connections = ["modulator -> NAME -> fiber"]\nblocks.NAME.type = "attenuator"',
        'inserts.NAME = { type = "attenuator", before = "fiber" }',
    ],
)
def test_a_block_or_an_insert_keeps_its_name(later, name, text):
    graph = later(text.replace("NAME", name), {f"{name}.loss_db": 8})
    assert losses(graph) == {key + "_" * (key == name): loss for key, loss in USUAL.items()} | {name: 8}
    assert [c.source.block for c in graph.connections if c.target.block == "fiber"] == [name]


def test_a_short_name_means_the_users_block_before_a_new_one(later):
    graph = later('inserts.mine = { graph = "part.toml", before = "fiber" }', {"filter.loss_db": 8})
    graph.capture("filter")
    assert losses(graph) == USUAL | {"mine.filter": 8} and graph.connections[-1].source.block == "mine.filter"
    assert losses(later('blocks.filter = { type = "attenuator", loss_db = 8 }')) == USUAL | {
        "stages.filter": 8
    }


def test_a_program_may_add_a_block_under_a_new_predefined_name(later):
    graph = later("")
    graph.insert("booster", blocks.Attenuator(loss_db=8), before="fiber")
    graph.check()
    assert losses(graph) == USUAL | {"booster": 8, "booster_": 1}


def test_a_shared_object_keeps_its_name_and_reaches_no_plain_parameter(later):
    graph = later('shared.spare = { type = "link_design", order = 4 }\nshared.loss_db.type = "link_design"')
    assert (graph.shared["spare"].order, graph.shared["spare_"].order, losses(graph)) == (4, 16, USUAL)


@pytest.fixture
def mine(tmp_path):
    def load(base, text, settings=()):
        (tmp_path / "mine.toml").write_text(f'extends = "{base}"\n{text}')
        files = {"input": __file__, "output": tmp_path / "tx.npy"} if base == "transmit" else {}
        return lab.load(tmp_path / "mine.toml", files | dict(settings))

    return load


@pytest.mark.parametrize(
    ("base", "name"), [("pes-m16", "calibration"), ("transmit", "format"), ("transmit", "receiver")]
)
def test_a_file_of_0_1_keeps_the_names_that_0_2_took(mine, base, name):
    graph = mine(base, f'variables.{name} = 5\nshared.link.distance_km = "${name}"', {name: 80})
    assert graph.shared["link"].distance_km == 80


def test_a_file_that_sets_and_uses_a_released_variable_still_does_both(mine):
    text = (
        'variables = { format = "qam", distance_km = 80 }\nblocks.sink.path = "${format}-${distance_km}.npy"'
    )
    graph = mine("transmit", text)
    assert isinstance(link := graph.shared["link"], blocks.QamLink) and link.distance_km == 80
    assert graph.blocks["sink"].path.name == "qam-80.npy"


def test_every_settled_name_stands_in_its_file():
    files = CATALOG.flowgraphs() | CATALOG.parts()
    for lists, sections in (
        (settled.VARIABLES, ["variables"]),
        (settled.PARTS, ["shared", "blocks", "inserts"]),
    ):
        for stem, names in lists.items():
            declared = {name for section in sections for name in Document(files[stem]).table(section)}
            assert {name.partition("=")[0] for name in names.split()} <= declared, stem


@pytest.mark.parametrize(
    ("text", "settings", "place"),
    [
        ('remove = "fiber"', {}, "mine.toml: "),
        ('blocks.noise.type = "scrambler"', {}, "mine.toml:2: "),
        ("variables.order = 3", {}, "mine.toml:2: "),
        ('variables.receiver = "nothing"', {}, "mine.toml:2: "),
        ('blocks.modulator.link = "other"\nshared.other.type = "qam_link"', {}, "mine.toml:2: "),
        ("", {"link.type": "qam_link"}, "mine.toml: "),
    ],
)
def test_a_fault_is_not_blamed_on_a_predefined_file(mine, text, settings, place):
    with pytest.raises(FlowgraphError) as caught:
        mine("pes-m16", text, settings).check()
    assert str(CATALOG.folder) not in str(caught.value)
    assert place in str(caught.value) or settings
