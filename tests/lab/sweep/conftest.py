import json
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import psutil
import pytest

from solitonflow.lab import cli
from solitonflow.lab.sweep import figure

DATA = Path(__file__).parents[2] / "data" / "sweep"

# Says which process runs which batch, and holds batches of 8 frames or more for as long as `hold` exists.
GATED = """
import os, pathlib, time

class Gated(Coin):
    folder: str

    def generate(self):
        folder = pathlib.Path(self.folder)
        with open(folder / "log", "a") as log:
            print(os.getpid(), self.p, self.context.seed, os.environ.get("SOLITONFLOW_THREADS"), file=log)
        print("a block may print")
        while self.context.frames >= 8 and (folder / "hold").exists():
            (folder / f"held-{os.getpid()}").touch()
            time.sleep(0.02)
        yield from super().generate()
"""

TOYS = """
import warnings
import numpy as np

class Measured(Coin):
    def report(self):
        figures = {"ngmi": 1 - self.p + self.rng().normal(0, 1e-3), "evm_db": -20.0 * self.p}
        return super().report() | figures | {"bandwidth_hz": 1e10 * self.p}

class Warner(Coin):
    def check(self):
        if self.p:
            warnings.warn("doubtful")

    def generate(self):
        if self.p:
            warnings.warn("while running")
            np.exp(np.float32(1e3))
        if self.p == 1:
            warnings.warn(f"drew {self.rng().random()}")
        if self.p > 1:
            raise ValueError("too large")
        yield from super().generate()
"""


class Bench:
    """A working folder with the coin's flowgraph in it, and the processes that a test starts there."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []
        for name in ("coin.py", "coin.toml"):
            shutil.copy(DATA / name, folder)
        source = (DATA / "coin.py").read_text() + GATED
        (folder / "gated.py").write_text(source)
        self.gate = ["--swap", "coin=gated.py:Gated", "--set", f"coin.folder={folder}"]

    def toy(self, name):
        """The swap that puts one of `TOYS` in the coin's place."""
        (self.folder / "toys.py").write_text((DATA / "coin.py").read_text() + TOYS)
        return {"coin": f"toys.py:{name}"}

    def python(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        self.processes.append(subprocess.Popen([sys.executable, *arguments], cwd=self.folder, **options))
        return self.processes[-1]

    def start(self, *arguments, **options):
        return self.python(
            "-c", "from solitonflow.lab.cli import main; main()", "sweep", *arguments, **options
        )

    def until(self, condition):
        deadline = time.monotonic() + 180
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return found

    def held(self, count):
        """The processes that wait at the gate, once there are so many."""
        self.until(lambda: len(list(self.folder.glob("held-*"))) >= count)
        return [psutil.Process(int(path.name[5:])) for path in self.folder.glob("held-*")]

    def gone(self, processes):
        def ended(process):
            try:
                return process.status() == psutil.STATUS_ZOMBIE
            except psutil.NoSuchProcess:
                return True

        return self.until(lambda: all(map(ended, processes)))

    def log(self):
        return [line.split() for line in (self.folder / "log").read_text().splitlines()]

    def journal(self, out):
        return [json.loads(line) for line in (self.folder / out / "batches.jsonl").read_text().splitlines()]

    @staticmethod
    def numbers(rows):
        """Without the times, and without the one setting that only the gated coin has."""
        return [
            {k: v for k, v in row.items() if k not in ("seconds", "blocks")}
            | {"settings": {k: v for k, v in row["settings"].items() if k != "coin.folder"}}
            for row in rows
        ]


@pytest.fixture
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SOLITONFLOW_THREADS", raising=False)
    made = Bench(tmp_path)
    yield made
    (tmp_path / "hold").unlink(missing_ok=True)
    for process in made.processes:
        process.kill()
        process.communicate()


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes far longer than the coin's sweeps."""
    monkeypatch.setattr(figure, "png", lambda *arguments: b"")


@pytest.fixture
def command(capsys):
    """The command within this process: its exit status, output and errors."""

    def run(*arguments):
        handlers = {
            number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        }
        with pytest.raises(SystemExit) as end, pytest.MonkeyPatch.context() as patch:
            patch.setattr("warnings.showwarning", warnings.showwarning)  # the command replaces it
            try:
                cli.main(arguments)
            finally:
                for number, handler in handlers.items():
                    signal.signal(number, handler)
        return end.value.code, *capsys.readouterr()

    return run
