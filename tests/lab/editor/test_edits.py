"""The editor's steps on a file's text: what they keep, what they write, and what then runs."""

import random
from pathlib import Path

import pytest

from solitonflow import lab
from solitonflow.lab.catalog import CATALOG
from solitonflow.lab.editor.api import Api
from solitonflow.lab.editor.workspace import Workspace

pytestmark = pytest.mark.filterwarnings("ignore")

MINE = """\
# My link, for the lab report.
extends = "pes-m16"   # the paper's
connections = [
    "modulator -> booster -> fiber",  # before the fiber
]

[variables]
distance_km = 2e3  # km
extra = 0.2

[blocks]
# Noise of the transmitter
booster = { type = "added_noise", level = "$extra" }
decoder.max_iterations = 20  # enough
"""


class Session:
    def __init__(self, folder, graph):
        self.api = Api(Workspace(folder, graph))
        self.doc = self.api.handle({"action": "open"})

    def ask(self, action, **values):
        answer = self.api.handle(
            {"action": action, "key": self.doc["key"], "revision": self.doc["revision"], **values}
        )
        self.doc = answer if "revision" in answer else self.doc
        return answer

    def do(self, step, **arguments):
        return self.ask("edit", step=step, arguments=arguments)

    def poll(self):
        return self.api.handle({"action": "poll", "key": self.doc["key"]})

    @property
    def wires(self):
        return {tuple(wire) for wire in self.doc["wires"]}

    @property
    def errors(self):
        return [problem["text"] for problem in self.doc["problems"] if problem["severity"] == "error"]


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def start(graph="mine.toml", content=MINE):
        if graph == "mine.toml" and content is not None:
            Path(graph).write_bytes(content.encode() if isinstance(content, str) else content)
        return Session(tmp_path, graph)

    return start


def wires_of(graph):
    return {(str(c.source), str(c.target)) for c in graph.connections}


@pytest.mark.parametrize(
    "content",
    [
        MINE.encode(),
        MINE.replace("\n", "\r\n").encode("utf-8-sig"),
        MINE.encode("utf-16"),
        b"# \xb5\n" + MINE.encode(),
    ],
)
def test_a_change_touches_only_its_line_and_a_move_touches_none(start, content):
    session = start(content=content)
    session.ask("edit", layout={"positions": {"fiber": [10, 20]}})
    session.ask("save")
    assert Path("mine.toml").read_bytes() == content
    session.do("set_variable", name="distance_km", value="3e3")
    session.ask("save")
    encoding = "utf-16-le" if content.startswith(b"\xff\xfe") else "ascii"
    assert Path("mine.toml").read_bytes() == content.replace("2e3".encode(encoding), "3e3".encode(encoding))
    assert start(content=None).doc["layout"]["positions"] == {"fiber": (10, 20)}


def test_comments_outlast_every_kind_of_step(start):
    session = start()
    session.do("set_parameter", block="decoding.decoder", name="max_iterations", value="30")
    session.do("set_parameter", block="link", name="span_km", value="50")
    session.do("add", kind="attenuator", wire=["booster.output", "fiber.input"])
    session.do("set_parameter", block="attenuator", name="loss_db", value="0.5")
    session.do("bypass", blocks=["booster"])
    session.do("swap", block="receiver", kind="parts/sequence-receiver.toml")
    session.ask("save")
    text = Path("mine.toml").read_text()
    assert [line.partition("#")[2] for line in text.splitlines() if "#" in line] == [
        line.partition("#")[2] for line in MINE.splitlines() if "#" in line
    ]
    assert "decoder.max_iterations = 30  # enough" in text and not session.errors
    graph = lab.load("mine.toml")
    assert wires_of(graph) == session.wires and "receiver.trellis" in graph.blocks
    assert (graph.shared["link"].span_km, graph.blocks["attenuator"].loss_db) == (50, 0.5)
    assert isinstance(graph.blocks["booster"], CATALOG.types["bypass"])


def test_a_change_to_a_predefined_flowgraph_saves_as_a_short_file_and_can_be_taken_back(start):
    session = start("qam")
    session.do("set_variable", name="osnr_db", value="13")
    session.do("add", kind="attenuator", wire=["noise_loading.output", "noise.input"])
    session.do("delete", blocks=["attenuator"], wires=[])
    session.ask("save", name="short")
    assert Path("short.toml").read_text().split() == [
        "version",
        "=",
        "1",
        "extends",
        "=",
        '"qam"',
        "[variables]",
        "osnr_db",
        "=",
        "13",
    ]
    session.ask("step", back=True)
    assert ("attenuator.output", "noise.input") in session.wires


@pytest.mark.parametrize(
    ("step", "arguments", "reason"),
    [
        (
            "connect",
            {"source": "source.output", "targets": ["fiber.input"]},
            "gives bits, but fiber.input takes field",
        ),
        ("connect", {"source": "noise.output", "targets": ["fiber.input"]}, "form a cycle"),
        (
            "add",
            {"kind": "scrambler", "wire": ["fiber.output", "noise.input"]},
            "gives field, but scrambler_2.input takes bits",
        ),
        ("swap", {"block": "fiber", "kind": "scrambler"}, "takes bits"),
        ("bypass", {"blocks": ["modulator"]}, "cannot be bypassed"),
        ("rename", {"block": "booster", "name": "fiber"}, "is taken"),
        ("set_variable", {"name": "receiver", "value": "best"}, "no file"),
        ("remove", {"path": "fiber"}, "step must be one of"),
    ],
)
def test_a_wrong_step_is_refused_with_the_reason(start, step, arguments, reason):
    session = start()
    with pytest.raises(ValueError, match=reason):
        session.do(step, **arguments)
    assert session.api.handle({"action": "open"})["text"] == MINE


def test_a_sub_graph_from_a_selection_keeps_the_wires_and_the_inserts(start):
    session = start()
    session.do("set_variable", name="osnr_db", value="23")
    session.do("set_variable", name="linewidth_hz", value="1e3")
    before = session.wires
    session.do("group", blocks=["booster", "fiber", "noise_loading", "noise"], name="line")
    assert {tuple(end.removeprefix("line.") for end in wire) for wire in session.wires} == before
    assert session.doc["graphs"]["line"]["inputs"] == {"input": ["line.booster.input"]}
    session.ask("save")
    summary = lab.load("mine.toml").run(frames=1, in_process=True).summary
    assert summary["osnr_db"] == pytest.approx(23, abs=0.3) and summary["frame_errors"] == 0


def test_a_link_can_be_built_from_nothing_and_the_checks_lead_the_way(start):
    session, model = start("new.toml"), start("pes-model")
    assert "1 to 256 blocks" in session.errors[0]
    clip = model.api.handle({"action": "copy", "key": "pes-model", "blocks": ["source", "coding"]})
    session.do("paste", clip=clip)
    assert any(problem["block"] == "coding.mux" for problem in session.doc["problems"])
    session.do("add_shared", kind="link_design")
    session.do("add", kind="null_sink")
    session.do("connect", source="coding.mux.output", targets=["null_sink.input"])
    session.do("set_parameter", block="source", name="frames", value="-1")
    assert [(each["block"], "greater than" in each["text"]) for each in session.doc["problems"]] == [
        ("source", True)
    ]
    session.do("set_parameter", block="source", name="frames", value=None)
    session.ask("save")
    assert lab.load("new.toml").run(frames=1, in_process=True).summary["status"] == "done"


@pytest.mark.parametrize("seed", range(3))
def test_random_steps_do_what_they_say(start, seed):
    rng, session = random.Random(seed), start(content=MINE + "[inserts]\nlaser.linewidth_hz = 1e3\n")

    def path():
        return {wire for wire in session.wires if not wire[1].startswith("signal_meter")}

    for number in range(10):
        blocks = session.doc["blocks"]
        of_field = {f"{b['name']}.{p['name']}" for b in blocks for p in b["inputs"] if p["type"] == "field"}
        source, target = wire = rng.choice(sorted(w for w in path() if w[1] in of_field) or sorted(path()))
        block, expected = target.rpartition(".")[0], path() - {wire}
        match rng.choice(["add", "add", "cut", "delete", "rename", "connect"]):
            case "add":
                [new] = session.do("add", kind="bypass", wire=wire)["made"]
                expected |= {(source, f"{new}.input"), (f"{new}.output", target)}
            case "connect" if target in of_field:
                session.do("connect", source="modulator.output", targets=[target])
                expected |= {("modulator.output", target)}
            case "rename":
                wires, [new] = path(), session.do("rename", block=block, name=f"n{number}")["made"]
                names = {
                    end: end.replace(f"{block}.", f"{new}.")
                    for w in wires
                    for end in w
                    if end.startswith(f"{block}.")
                }
                expected = {tuple(names.get(end, end) for end in each) for each in wires}
            case "delete":
                session.do("delete", blocks=[block], wires=[])
                assert block not in [each["name"] for each in session.doc["blocks"]]
                continue
            case _:
                session.do("delete", blocks=[], wires=[wire])
        assert path() == expected


def test_a_file_with_an_error_opens_and_shows_its_line(start):
    doc = start(content=MINE.replace("extra = 0.2", "extra = 0,2")).doc
    assert (doc["blocks"], doc["problems"][0]["line"]) == (None, 9)
    doc = start(content=MINE.replace("= 20", "= 2000")).doc
    assert [(each["block"], each["line"]) for each in doc["problems"]] == [("decoding.decoder", 14)]


def test_unsaved_work_outlasts_the_server_and_nothing_is_overwritten_in_silence(start):
    first, stale = start(), {}
    stale["revision"] = first.doc["revision"]
    first.do("set_variable", name="extra", value="0.5")
    with pytest.raises(ValueError, match="changed in another tab"):
        first.api.handle({"action": "save", "key": "mine.toml", **stale})
    theirs = MINE + "# someone else's line\n"
    session = start(content=theirs)
    assert "extra = 0.5" in session.doc["text"] and session.poll()["is_in_conflict"]
    assert session.ask("save") == {"conflict": "mine.toml has changed on the disk"}
    assert Path("mine.toml").read_text() == theirs
    session.ask("save", name="other")
    assert session.ask("save", name="mine") == {"conflict": "mine.toml is there already"}
    Path("other.toml").write_text(theirs)
    assert session.poll()["revision"] != session.doc["revision"]
    assert sorted(path.name for path in Path().iterdir()) == ["mine.toml", "other.toml"]


def test_it_writes_only_in_its_own_folder(tmp_path):
    (inside := tmp_path / "inside").mkdir()
    (tmp_path / "outside.toml").write_text(MINE)
    (inside / "link.toml").symlink_to(tmp_path / "outside.toml")
    session = Session(inside, "qam")
    for name in ("../outside", str(tmp_path / "outside"), "link"):
        with pytest.raises(ValueError, match=r"no folder|only under"):
            session.ask("save", name=name, overwrite=True)
    for key in ("../outside.toml", "link.toml"):
        with pytest.raises(ValueError, match="only under"):
            session.api.handle({"action": "open", "key": key})
    sweep = {"variable": "osnr_db", "values": "9", "frames": 1, "seed": 0, "out": "../curve"}
    with pytest.raises(ValueError, match="only under"):
        session.api.handle({"action": "sweep", "key": "qam", **sweep})
    assert (tmp_path / "outside.toml").read_text() == MINE


def test_the_palette_has_the_users_blocks_but_runs_no_script(start):
    block = "from solitonflow.blocks import Attenuator\nclass {}(Attenuator):\n    'My own loss.'\n"
    Path("mine.py").write_text(block.format("Loss"))
    Path("script.py").write_text(block.format("Other") + "open('ran', 'w')\n")
    entries = {
        entry["kind"]: entry for entry in start().api.handle({"action": "palette", "key": "mine.toml"})
    }
    assert (entries["mine.py:Loss"]["help"], entries["mine.py:Loss"]["inputs"]) == ("My own loss.", ["field"])
    assert "script.py:Other" not in entries and not Path("ran").exists()
    assert all(entry["help"] for entry in entries.values())
