"""Against a real Dask scheduler and two workers, each a process, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import venv
from pathlib import Path

import psutil
import pytest

from solitonflow.lab import sweep
from solitonflow.lab.sweep import cluster

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")
pytestmark = pytest.mark.usefixtures("bench", "no_plot")

# Dask can look for an outside address of its own accord. The hook would stop that before it happened.
LAUNCH = """
import runpy, sys
def only_loopback(event, arguments):
    if event in ("socket.bind", "socket.connect") and arguments[1][0] != "127.0.0.1":
        raise PermissionError(f"{arguments[1]} is not loopback")
sys.addaudithook(only_loopback)
runpy.run_module("distributed.cli." + sys.argv.pop(1), run_name="__main__")
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


ONE_THREAD = ["--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", "scratch"]
OOK = Path(__file__).parents[3] / "examples/ook/ook.toml"


def dask(bench, *arguments, python=sys.executable, **options):
    words = [python, "-P", "-c", LAUNCH, *arguments, *LOOPBACK, "--scheduler-file", "dask.json"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    bench.processes.append(subprocess.Popen(words, **quiet, **options))
    return bench.processes[-1]


def address_of(scheduler):
    assert scheduler.poll() is None
    try:
        return json.loads(Path("dask.json").read_text())["address"]
    except (OSError, ValueError):
        return None


def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(bench):
    scheduler = dask(bench, "dask_scheduler", "--port", "0")
    workers = {p.pid: p for p in (dask(bench, "dask_worker", *ONE_THREAD) for _ in range(2))}
    options = {"swap": {"coin": "gated.py:Gated"}, "set": {"coin.folder": str(bench.folder)}, "frames": 300}
    over = {"p": [0.05, 0.5, 0.9]}
    local = sweep.run("coin.toml", over, "local", workers=0, **options)
    options["scheduler"] = bench.until(lambda: address_of(scheduler))
    Path("log").unlink()
    Path("hold").touch()

    def kill_a_worker(progress):
        assert progress.seconds < 180
        if Path("hold").exists() and len(list(Path().glob("held-*"))) == 2:
            for process in (scheduler, *workers.values()):
                assert {c.laddr.ip for c in psutil.Process(process.pid).net_connections()} == {"127.0.0.1"}
            assert 0 < progress.fraction < 1
            next(iter(workers.values())).kill()
            Path("hold").unlink()

    assert bench.numbers(sweep.run("coin.toml", over, "dask", progress=kill_a_worker, **options)) == (
        bench.numbers(local)
    )
    assert {(int(line[0]), line[3]) for line in bench.log()} == {(pid, "1") for pid in workers}
    assert len({tuple(line[1:3]) for line in bench.log()}) < len(bench.log()), "the lost batch ran again"

    model = ("pes-model", {"snr_db": [35.8]})
    there = sweep.run(*model, "model-there", frames=8, scheduler=options["scheduler"])
    assert bench.numbers(there) == bench.numbers(sweep.run(*model, "model-here", frames=8, workers=0))

    ook = (OOK, {"launch_power_dbm": [-45]})
    short = {"set": {"link.code_frame": "short", "code_rate": "8/9"}, "frames": 4}
    there = sweep.run(*ook, "ook-there", scheduler=options["scheduler"], **short)
    assert bench.numbers(there) == bench.numbers(sweep.run(*ook, "ook-here", workers=0, **short))
    assert there[0]["pre_fec_bit_errors"] > 0

    with pytest.warns(UserWarning) as caught:
        warner = {"swap": bench.toy("Warner"), "frames": 8, "scheduler": options["scheduler"]}
        [row] = sweep.run("coin.toml", {"p": [0.5]}, "warned", **warner)
    assert [str(each.message) for each in caught] == [f"p=0.5: {text}" for text in row["warnings"]]
    assert "block 'coin': while running" in row["warnings"]

    def kill_the_scheduler(progress):
        assert progress.seconds < 180
        if progress.frames:
            scheduler.kill()

    Path("hold").touch()
    with pytest.raises(OSError, match="lost the Dask scheduler"):
        sweep.run("coin.toml", over, "lost", progress=kill_the_scheduler, **options)
    assert sweep.read("lost")[0]["frames"] > 0


def test_a_worker_without_the_package_fails_the_sweep_and_lives_and_the_scheduler_needs_none(bench):
    Path("packages").mkdir()
    for entry in Path(distributed.__file__).parents[1].iterdir():
        if "solitonflow" not in entry.name:
            Path("packages", entry.name).symlink_to(entry)
    venv.create("bare", symlinks=True)
    bare = {"python": "bare/bin/python", "env": os.environ | {"PYTHONPATH": str(bench.folder / "packages")}}
    scheduler = dask(bench, "dask_scheduler", "--port", "0", **bare)
    lacking = dask(bench, "dask_worker", *ONE_THREAD, **bare)

    def in_time(progress):
        assert progress.seconds < 180

    options = {"scheduler": bench.until(lambda: address_of(scheduler)), "frames": 4, "progress": in_time}
    for _ in range(2):  # it is still there to be asked again
        with pytest.raises(OSError, match=r"worker at tcp://127\.0\.0\.1:\d+ cannot import solitonflow"):
            sweep.run("coin.toml", {"p": [1]}, "out", **options)
    assert lacking.poll() is None
    lacking.kill()
    dask(bench, "dask_worker", *ONE_THREAD)
    assert sweep.run("coin.toml", {"p": [1]}, "out", **options)[0]["frame_errors"] == 4


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(OSError, match=f"no Dask scheduler answers at {address}"):
            sweep.run("coin.toml", {"p": [0]}, "out", scheduler=address)


@pytest.mark.parametrize(
    "address", ["", "tcp://127.0.0.1", "foo://127.0.0.1:1", "127.0.0.1:abc", "127.0.0.1:99999"]
)
def test_a_malformed_address_is_refused_at_once(address):
    with pytest.raises(ValueError, match="address is like"):
        sweep.run("coin.toml", {"p": [0]}, "out", scheduler=address)
    assert not Path("out").exists()
