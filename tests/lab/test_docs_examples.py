"""The examples on the pages about flowgraphs and the architecture."""

import re
from pathlib import Path

import pytest

from solitonflow import lab

DOCS = Path(__file__).parents[2] / "docs"


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)


@pytest.mark.parametrize(
    "page",
    ["guides/flowgraphs.md", "reference/architecture.md", "guides/measures.md", "guides/constellations.md"],
)
def test_the_python_example_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(examples(page, "python")[0], {"__name__": __name__})


def test_the_example_of_a_sub_graph_in_python_gives_a_sound_graph():
    exec(examples("guides/flowgraphs.md", "python")[1], names := {})
    names["graph"].check()
    assert "loss.second.output -> receiver.equaliser.input" in map(str, names["graph"].connections)


def test_the_example_files_do_what_the_page_says(tmp_path):
    extending, _, sub_graph, inserting = examples("guides/flowgraphs.md", "toml")
    (tmp_path / "mine.toml").write_text(extending)
    (tmp_path / "part.toml").write_text(sub_graph)
    graph = lab.load(tmp_path / "mine.toml")
    graph.check()
    assert "booster.output -> fiber.input" in map(str, graph.connections)
    assert (graph.blocks["booster"].level, graph.blocks["decoding.decoder"].max_iterations) == (0.2, 20)
    lab.load("pes-model", swap={"receiver": tmp_path / "part.toml"}).check()
    (tmp_path / "loss.toml").write_text(inserting)
    connections = lab.load(tmp_path / "loss.toml", {"linewidth_hz": 1e5}).connections
    assert "loss.output -> local_oscillator.input" in map(str, connections)
