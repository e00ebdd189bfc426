"""The command, with real workers, signals and terminals."""

import contextlib
import os
import pty
import resource
import signal
from pathlib import Path

import pytest
from matplotlib import image

from solitonflow.lab import sweep

SWEEP = ["coin.toml", "--over", "p=0.1,0.5,0.9", "--frames", "100", "--frame-errors", "20", "--out", "out"]

pytestmark = pytest.mark.usefixtures("bench", "no_plot")


@pytest.fixture
def unbroken(bench):
    over = {"p": [0.1, 0.5, 0.9]}
    return bench.numbers(sweep.run("coin.toml", over, "unbroken", frames=100, frame_errors=20, workers=0))


@pytest.fixture
def command(command):
    return lambda *arguments: command("sweep", *arguments)


def test_a_killed_sweep_leaves_no_workers_and_resumes_to_the_same_numbers(bench, unbroken, command):
    Path("hold").touch()
    first = bench.start(*SWEEP, *bench.gate, "--workers", "2")
    workers = bench.held(2)
    status, _, errors = command(*SWEEP, *bench.gate)
    assert status == 2 and "another sweep is running in out" in errors
    first.kill()
    first.wait()
    bench.gone(workers)
    assert {line[3] for line in bench.log()} == {"1"}, "each worker takes one core"
    kept = len(bench.journal("out"))
    assert kept >= 6
    Path("hold").unlink()
    Path("log").unlink()
    assert command(*SWEEP, *bench.gate, "--workers", "0")[0] == 0
    assert bench.numbers(sweep.read("out")) == unbroken
    assert len(bench.log()) == len(bench.journal("out")) - kept
    assert len({(line["point"], line["batch"]) for line in bench.journal("out")}) == len(bench.journal("out"))


def test_ctrl_c_at_a_terminal_gives_130_valid_files_and_the_cursor_back(bench):
    Path("hold").touch()
    screen, terminal = pty.openpty()
    process = bench.start(
        *SWEEP, *bench.gate, "--workers", "1", stderr=terminal, env=os.environ | {"TERM": "xterm"}
    )
    os.close(terminal)
    shown = b""
    while b" left" not in shown or not list(Path().glob("held-*")):
        shown += os.read(screen, 4096)
    workers = bench.held(1)
    process.send_signal(signal.SIGINT)
    with contextlib.suppress(OSError):
        while chunk := os.read(screen, 4096):
            shown += chunk
    os.close(screen)
    assert process.wait() == 130
    bench.gone(workers)
    assert b"0 of 3 points" in shown and b"resumes" in shown and b"Traceback" not in shown
    assert shown.rfind(b"\x1b[?25h") > shown.rfind(b"\x1b[?25l") >= 0
    assert [(row["frames"], row["status"]) for row in sweep.read("out")] == [(8, "stopped")]
    assert image.imread("out/plot.png").std() > 0


def test_a_killed_worker_is_replaced(bench, unbroken):
    Path("hold").touch()
    process = bench.start(*SWEEP, *bench.gate, "--workers", "2")
    bench.held(2)[0].kill()
    Path("hold").unlink()
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "100%, 3 of 3 points" in errors and "\x1b" not in errors
    assert "Frame error rate" in output and "a block may print" not in output
    assert bench.numbers(sweep.read("out")) == unbroken
    assert "solitonflow sweep coin.toml --over p=0.1,0.5,0.9" in Path("out/sweep.json").read_text()


def test_a_block_that_kills_every_worker_ends_the_sweep(command):
    Path("coin.py").write_text(
        Path("coin.py").read_text().replace("yield None", "yield __import__('os')._exit(7)")
    )
    status, _, errors = command(*SWEEP, "--workers", "1")
    assert status == 1 and "at p=0.1" in errors and "exit status 7" in errors


def test_a_script_needs_no_main_guard_for_a_block_of_its_own(bench, unbroken):
    Path("script.py").write_text(
        Path("coin.py").read_text()
        + "import multiprocessing\nmultiprocessing.set_start_method('spawn')\nprint('once')\n"
        "from solitonflow.lab import sweep\n"
        "sweep.run('coin.toml', {'p': [0.1, 0.5, 0.9]}, 'out', swap={'coin': Coin}, frames=100,"
        " frame_errors=20, workers=1)\n"
    )
    assert bench.python("script.py").communicate() == ("once\n", "")
    assert bench.numbers(sweep.read("out")) == unbroken


def test_a_journal_that_cannot_grow_gives_a_clear_error_and_resumes(bench, unbroken, command):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000))

    # Python would leave its own caches cut short.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    process = bench.start(*SWEEP, "--workers", "0", "--quiet", preexec_fn=limit, env=env)
    errors = process.communicate()[1]
    assert process.returncode == 1 and "error: cannot write out/batches.jsonl" in errors
    assert "Traceback" not in errors
    assert command(*SWEEP, "--workers", "0")[0] == 0
    assert bench.numbers(sweep.read("out")) == unbroken


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ("0,1", ["highest p with post_fec_ber at most 1e-05: 0", "fails at 1: 2 of 2 frames", "too few"]),
        ("1,2", ["no p in the range"]),
        ("-1,0", ["the threshold lies beyond"]),
    ],
)
def test_a_search_says_what_it_found_and_what_it_cannot_prove(command, values, words):
    status, output, _ = command("coin.toml", "--highest", f"p={values}", "--out", "out", "--workers", "0")
    assert status == 0 and all(word in output for word in words)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "say what to vary"),
        (["--over", "p"], "NAME=VALUE"),
        (["--over", "p=2,960"], "ambiguous"),
        (["--over", "p=1", "--over", "p=0"], "given twice"),
        (["--over", "p=1,x"], "expected a plain number"),
        (["--over", "p=1", "--target", "0.1"], "belong to a search"),
        (["--lowest", "p=0,1", "--highest", "p=0,1"], "not both"),
    ],
)
def test_bad_input_gives_2_and_writes_nothing(command, arguments, cause):
    status, _, errors = command("coin.toml", "--out", "out", *arguments)
    assert status == 2 and cause in errors
    assert not Path("out").exists()
