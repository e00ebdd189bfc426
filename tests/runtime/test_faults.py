"""Failing blocks and signals, against real processes."""

import json
import os
import signal
import time

import numpy as np
import psutil
import pytest

from solitonflow.runtime import RunError

FAULTS = {
    "start": "ArithmeticError: on purpose in start",
    "work": "ArithmeticError: on purpose in work",
    "flush": "ArithmeticError: on purpose in flush",
    "close": "ArithmeticError: on purpose in close",
    "exit": "SystemExit",
    "state": "ValueError: Faulty has no parameter 'count': declare it as a typed field, "
    "or keep state in self._count",
    "dtype": "gave a 1-D array of float64 on 'output', which carries numbers: "
    "expected a 1-D array of int64; add .astype(np.int64)",
    "list": "gave a list on 'output'",
    "pair": "gave 2 result(s) for its 1 output(s)",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_failing_block_ends_the_run_and_is_named(toys, graph_of, in_process, fault):
    items = 100 if fault in ("flush", "close") else -1
    graph = graph_of(source=toys.Count(items=items), culprit=toys.Faulty(fault=fault), sink=toys.Total())
    with graph.start(in_process=in_process) as run, pytest.raises(RunError) as caught:
        run.wait(30)
    message, summary = str(caught.value), caught.value.result.summary
    assert message.startswith(f"block 'culprit' failed: {FAULTS[fault]}")
    assert ("in _strike" in message) == ("on purpose" in message)
    assert summary["status"] == "failed"
    assert not {block["pid"] for block in summary["blocks"]} & {c.pid for c in psutil.Process().children()}


def test_nan_in_a_waveform_is_reported_with_its_block_and_offset(toys, graph_of, in_process):
    with pytest.raises(RunError, match="block 'wave' failed: NaN on 'output' at offset 731"):
        graph_of(wave=toys.Wave(nan_at=731), sink=toys.Discard()).run(in_process=in_process)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gives_a_clear_error(toys, graph_of, in_process):
    graph = graph_of(source=toys.Count(), sink=toys.Total())
    graph.tap("source", "/dev/full")
    with pytest.raises(RunError, match=r"cannot write /dev/full: No space left on device$"):
        graph.run(in_process=in_process)


def test_a_block_that_raises_gives_exit_1_and_its_traceback(command):
    running = command("--set", "middle.fault=work", "--json")
    status, out, error = running.finish(60)
    assert status == 1 and json.loads(out)["status"] == "failed"
    assert "error: block 'middle' failed" in error and "toys.py" in error


def test_a_block_killed_with_sigkill_gives_exit_1_within_5_seconds(command):
    running = command("--json")
    running.wait_until_streaming()
    victim = running.workers[1]
    victim.kill()
    status, out, error = running.finish(5)
    name = next(block["name"] for block in json.loads(out)["blocks"] if block["pid"] == victim.pid)
    assert status == 1 and f"block '{name}' failed: its process was killed by SIGKILL" in error


@pytest.mark.parametrize("fault", ["none", "hang"])
def test_if_the_parent_is_killed_every_block_exits(command, fault):
    running = command("--set", f"middle.fault={fault}")
    running.wait_until_streaming()
    assert len(running.workers) == 3
    running.process.kill()
    running.finish(5)


@pytest.mark.parametrize(
    ("number", "to_group", "options"),
    [
        (signal.SIGINT, True, ["--set", "middle.fault=print"]),
        (signal.SIGTERM, False, []),
        (signal.SIGTERM, True, []),
        (signal.SIGINT, True, ["--set", "middle.fault=hang"]),
        (signal.SIGINT, True, ["--in-process"]),
        (signal.SIGTERM, False, ["--in-process", "--set", "middle.fault=hang"]),
    ],
)
def test_a_signal_gives_the_summary_valid_files_and_exit_130_with_full_queues(
    command, tmp_path, number, to_group, options
):
    running = command("--json", "--tap", "source=tap.npy", *options)
    running.wait_until_streaming()
    time.sleep(0.3)  # for the queues to fill
    (os.killpg if to_group else os.kill)(running.process.pid, number)
    status, out, error = running.finish(5)
    assert status == 130 and "Traceback" not in error
    summary, tapped = json.loads(out), np.load(tmp_path / "tap.npy")
    assert summary["status"] == "stopped" and summary["items"] > 0
    assert len(tapped) > 0 and np.array_equal(tapped, np.arange(len(tapped)))
