"""The commands, on the predefined flowgraphs."""

import json
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pytest

from solitonflow import lab
from solitonflow.lab import cli
from solitonflow.lab.catalog import CATALOG
from solitonflow.lab.reference import reference_page
from solitonflow.runtime.files.loader import GraphFile

ROOT = Path(__file__).parents[2]
SMALL = {"order": 4, "code_rate": "4/5", "link.code_frame": "short"}
SMALL_FLAGS = [f"--set={name}={value}" for name, value in SMALL.items()]
COUNTS = ("frames", "frame_errors", "bits", "bit_errors", "pre_fec_ber", "net_bit_rate")

MINE = '''
import warnings
import numpy as np
from solitonflow.blocks import EIGENVALUES, SYMBOLS, LinkDesign
from solitonflow.runtime import Block, Input, Output

class Perfect(Block):
    """No noise at all."""

    link: LinkDesign
    bias: float = 0.0
    """Added to each eigenvalue."""
    input = Input(SYMBOLS)
    output = Output(EIGENVALUES)

    def check(self):
        if self.bias:
            warnings.warn("set bias to 0")

    def work(self, symbols):
        return (self.link.levels[symbols] + self.bias).astype(np.float32)
'''


@pytest.fixture
def solitonflow(capfd, tmp_path, monkeypatch):
    """Call `main` in this process, which saves a second of imports. Gives status, output and errors."""
    monkeypatch.chdir(tmp_path)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}

    def call(*arguments):
        with warnings.catch_warnings(), pytest.raises(SystemExit) as ended:
            cli.main(arguments)
        return ended.value.code, *capfd.readouterr()

    yield call
    for number, handler in handlers.items():
        signal.signal(number, handler)


def python(code, folder, *arguments):
    (folder / "script.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "script.py", *arguments], cwd=folder, capture_output=True, text=True, timeout=200
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("arguments", [["--help"], ["run", "--help"], ["show", "--help"]])
def test_help_imports_nothing_heavy(tmp_path, arguments):
    code = """import atexit, sys
atexit.register(lambda: print("heavy:", {"numpy", "numba", "scipy", "matplotlib", "zmq"} & set(sys.modules)))
from solitonflow.lab.cli import main
main()"""
    out = python(code, tmp_path, *arguments)
    assert "Usage: solitonflow" in out and "heavy: set()" in out


def test_run_prints_one_json_object_which_is_the_same_in_both_executors(solitonflow):
    arguments = (
        "run",
        "pes-model",
        *SMALL_FLAGS,
        "--set",
        "snr_db=22",
        "--frames",
        "4",
        "--seed",
        "3",
        "--json",
    )
    results = [solitonflow(*arguments, *more) for more in ((), ("--in-process", "--tap", "channel=out.npy"))]
    assert [status for status, _, _ in results] == [0, 0]
    apart, together = (json.loads(out) for _, out, _ in results)
    assert apart["frames"] == 4 and apart["pre_fec_ber"] > 0 and apart["seconds"] > 0
    assert [apart[key] for key in COUNTS] == [together[key] for key in COUNTS]
    assert len({block["pid"] for block in apart["blocks"]}) == len(apart["blocks"]) == 17
    assert all({"name", "type", "cpu_seconds"} < block.keys() for block in apart["blocks"])
    assert np.load("out.npy").dtype == np.float32


def test_a_users_block_is_swapped_in_and_its_warning_is_a_plain_line(solitonflow):
    Path("mine.py").write_text(MINE)
    swap = ("--swap", "channel=mine.py:Perfect", "--set", "channel.bias=0.001", *SMALL_FLAGS)
    status, out, error = solitonflow("run", "pes-model", *swap, "--frames", "2")
    assert status == 0 and "0 of 2" in out and "BER before FEC  no errors" in out
    assert error.splitlines().count("warning: block 'channel': set bias to 0") == 1
    assert (
        "bias = 0.0  (number)\n      Added to each eigenvalue." in solitonflow("blocks", "mine.py:Perfect")[1]
    )


@pytest.mark.parametrize("how", ["script", "notebook"])
def test_a_users_block_works_where_processes_are_spawned(tmp_path, how):
    # A class in __main__ and no main guard; in a notebook, there is no file with its source either.
    code = f"""{MINE}
import multiprocessing
from solitonflow import runtime

class Some(Block):
    output = Output(SYMBOLS)

    def generate(self):
        yield np.array([0, 3, 1], np.uint8)

multiprocessing.set_start_method("spawn")
graph = runtime.Flowgraph()
graph.add("source", Some())
graph.add("channel", Perfect(link=LinkDesign(order=4)))
graph.connect("source", "channel")
graph.tap("channel", "out.npy")
graph.run()
"""
    python(code if how == "script" else f"del __file__\nexec({code!r})", tmp_path)
    assert np.load(tmp_path / "out.npy") == pytest.approx([0, 2, 2 / 3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "pes-m61"], "unknown flowgraph 'pes-m61'; did you mean 'pes-m"),
        (["run", "missing.toml"], "there is no file 'missing.toml'"),
        (["run", "."], "cannot read ."),
        (["run", "pes-m16", "--set", "distance=5"], "did you mean 'distance_km'?"),
        (["run", "pes-m16", "--set", "snr_db=30"], "did you mean 'link.snr_db'? Shape for this SNR"),
        (["run", "pes-m16", "--set", "distance_km=-5"], "--set distance_km=-5: link.distance_km: should be"),
        (["run", "pes-m16", "--set", "distance_km=2,960"], "2,960 is ambiguous"),
        (
            ["run", "pes-m16", "--set", "link.code_frame=short"],
            "--set link.code_frame=short: link: DVB-S2 has",
        ),
        (["run", "pes-m16", "--set", "order=12"], "power of two"),
        (["run", "pes-m16", "--set", "samples_per_pulse=1e9"], "less than or equal to 256"),
        (["run", "pes-m16", "--set", "receiver=sequense"], "did you mean 'sequence-receiver.toml'?"),
        (["run", "pes-m16", "--set", "order"], "--set takes NAME=VALUE"),
        (["run", "pes-m16", "--swap", "nft=colocation_nft"], "did you mean 'collocation_nft'?"),
        (["run", "pes-m16", "--swap", "nft=scrambler"], "gives windows, but receiver.nft.input takes bits"),
        (["run", "pes-model", "--tap", "chanel=x"], "--tap chanel=x: unknown block 'chanel'; did you mean"),
        (["run", "pes-model", "--tap", "coding.symbol=x"], "did you mean 'symbols'?"),
        (["run", "pes-model", "--tap", "channel=no/x"], "there is no folder"),
        (["run", "pes-model", "--frames", "-1"], "frames must be a whole number"),
        (["run", "pes-model", "--monitor", "70000"], "--monitor takes a port"),
        (["run", "pes-model", "--frame", "1"], "--frames"),
        (["check", "send-file"], "--set input="),
        (["blocks", "fibre"], "did you mean 'fiber'?"),
    ],
)
def test_bad_input_gives_exit_2_and_its_cause(solitonflow, arguments, message):
    status, out, error = solitonflow(*arguments)
    assert (status, out) == (2, "") and message in error and "Traceback" not in error


@pytest.mark.parametrize(
    ("name", "status", "message"),
    [
        ("distance", 2, "error: mine.toml:3: unknown variable 'distance'; did you mean 'distance_km'?"),
        ("Order", 2, "error: mine.toml:3: unknown variable 'Order'; did you mean 'order'?"),
        ("max_iterations", 2, "did you mean 'decoding.decoder.max_iterations'?"),
        ("spare", 0, "warning: mine.toml:3: the variable 'spare' has no effect"),
    ],
)
@pytest.mark.parametrize("command", ["check", "show"])
def test_a_variable_in_a_file_that_does_nothing_is_not_passed_over(
    solitonflow, command, name, status, message
):
    Path("mine.toml").write_text(f'extends = "pes-m16"\n[variables]\n{name} = 8')
    ended, _, error = solitonflow(command, "mine.toml")
    assert ended == status and message in error


@pytest.mark.filterwarnings("error")
def test_a_variable_whose_block_was_swapped_out_is_no_mistake():
    assert "trellis" in GraphFile(CATALOG, "pes-m16", swaps={"receiver": "sequence-receiver"}).to_toml()
    assert "tcp_sink" in GraphFile(CATALOG, "transmit", swaps={"sink": "tcp_sink"}).to_toml()


def test_a_file_named_without_its_ending_is_suggested(solitonflow):
    Path("mine.toml").touch()
    assert "did you mean 'mine.toml'?" in solitonflow("check", "mine")[2]


def test_all_of_the_lab_is_reached_from_one_import(tmp_path):
    python(
        "from solitonflow import lab\n[getattr(lab, name) for name in lab.__all__], lab.sweep.run", tmp_path
    )


def test_equal_values_may_be_spelled_in_many_ways():
    spelled = {
        "amplifier": "Raman",
        "code_rate": 0.9,
        "distance_km": "2.96e3",
        "order": "16.0",
        "receiver": "Paper",
    }
    assert lab.load("pes-m16", spelled).blocks == lab.load("pes-m16").blocks


def test_list_and_blocks_name_everything(solitonflow):
    assert all(name in solitonflow("list")[1] for name in ("pes-m4", "pes-m16", "send-file", "unshaped"))
    listed = solitonflow("blocks")[1]
    for name in CATALOG.types:
        assert f"\n  {name} " in listed and solitonflow("blocks", name)[1].startswith(name)


@pytest.mark.parametrize("name", CATALOG.flowgraphs())
def test_what_show_prints_is_the_same_graph_wherever_it_is_saved(solitonflow, name):
    text = solitonflow("show", name)[1]
    Path(f"{name}.toml").write_text(text)
    assert "extends" not in text and "graph =" not in text
    assert solitonflow("show", f"{name}.toml")[1] == text
    original, copy = GraphFile(CATALOG, name), GraphFile(CATALOG, f"{name}.toml")
    assert (copy.classes, set(copy.connections)) == (original.classes, set(original.connections))
    if "required" not in text:
        change = {"code_rate": "8/9"} if name in ("multi-soliton", "nfdm", "qam") else {"order": 8}
        assert lab.load(f"{name}.toml", change).blocks == lab.load(name, change).blocks
    diagram = solitonflow("show", name, "--diagram")[1]
    assert all(f"■ {block}" in diagram for block in original.classes)


@pytest.mark.parametrize(
    ("name", "port"),
    [
        ("receiver", "receiver.demapper.output"),
        ("coding.symbols", "coding.mux.output"),
        ("decoding.status", "decoding.deframer.status"),
        ("decoding.decoder", "decoding.decoder.output"),
    ],
)
def test_a_tap_takes_the_names_and_paths_that_a_file_takes(name, port):
    graph = lab.load("pes-model")
    graph.tap(name, "~/tap.npy")
    tapped = graph.connections[-1]
    assert (str(tapped.source), graph.blocks[tapped.target.block].path) == (port, Path.home() / "tap.npy")


def test_a_whole_sub_graph_can_be_swapped(solitonflow):
    assert "trellis" in solitonflow("show", "pes-m16", "--swap", "receiver=sequence-receiver")[1]


def test_version_1_of_the_file_format_is_still_read():
    graph = lab.load(ROOT / "tests/data/flowgraph-v1.toml", {"iterations": 7})
    assert (graph.blocks["noisy.model"].snr_db, graph.blocks["decoding.decoder"].max_iterations) == (31, 7)
    assert (graph.shared["link"].snr_db, graph.shared["link"].code_frame) == (30, "short")
    assert graph.run(in_process=True).summary["frames"] == 2


@pytest.mark.parametrize("in_process", [False, True])
def test_after_a_tuning_no_frame_of_the_old_setting_is_counted(in_process):
    def after(frames):
        deadline = time.monotonic() + 60
        while ((summary := run.snapshot())["frames"] or 0) < frames:
            assert time.monotonic() < deadline and not run.done
            time.sleep(0.02)
        return summary

    with lab.load("pes-model", SMALL | {"snr_db": 30, "channel.snr_db": 5}).start(0, 0, in_process) as run:
        before = after(3)
        run.tune("channel", "snr_db", 60)
        assert before["frame_errors"] == before["frames"]
        assert after(30)["pre_fec_bit_errors"] == 0


def test_the_reference_page_is_current():
    assert (ROOT / "docs/reference/blocks.md").read_text(encoding="utf-8") == reference_page(), (
        "run `make reference`"
    )


@pytest.mark.parametrize("module", ["typer", "numpy"])
@pytest.mark.parametrize("command", ["check", "run"])
def test_ctrl_c_while_a_library_is_imported_prints_no_traceback(module, command):
    code = f"""import signal, sys
class Interrupt:
    def find_spec(self, name, *details):
        if name == {module!r}:
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupt())
from solitonflow.lab.cli import main
main()"""
    done = subprocess.run([sys.executable, "-c", code, command, "pes-m16"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "")
