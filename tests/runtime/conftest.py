import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from solitonflow.runtime import Flowgraph
from solitonflow.runtime.files.catalog import Catalog
from solitonflow.runtime.files.loader import GraphFile

TOYS = Path(__file__).with_name("toys.py")


@pytest.fixture(scope="session")
def toys():
    return sys.modules[Catalog().find_type("toys.py:Count", TOYS.parent).__module__]


@pytest.fixture(params=[False, True], ids=["processes", "in_process"])
def in_process(request):
    return request.param


@pytest.fixture(scope="session")
def graph_of():
    def build(*chains, **blocks):
        graph = Flowgraph()
        for name, block in blocks.items():
            graph.add(name, block)
        for chain in chains or [" -> ".join(blocks)]:
            graph.connect(chain)
        return graph

    return build


@pytest.fixture(scope="session")
def catalog(toys):
    return Catalog.of(
        member for member in vars(toys).values() if getattr(member, "__module__", "") == toys.__name__
    )


@pytest.fixture
def load(catalog, tmp_path):
    """Write `main.toml` and any other files, and load the first with the toys as built-in types."""

    def write_and_load(main, set=None, swap=None, **others):
        for name, text in {"main": main, **others}.items():
            (tmp_path / f"{name}.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return Flowgraph.from_file(GraphFile(catalog, tmp_path / "main.toml", set, swap))

    return write_and_load


@pytest.fixture(scope="session")
def eventually():
    def wait(condition, seconds=60):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "it never came true"
            time.sleep(0.02)
        return found

    return wait


class Command:
    """`solitonflow run` on source -> middle -> sink, as a process group of its own."""

    def __init__(self, folder, sockets, arguments):
        self.started, self.sockets, self.workers = folder / "started", sockets, []
        (folder / "graph.toml").write_text(f"""
            connections = ["source -> middle -> sink"]
            [blocks]
            source = {{ type = '{TOYS}:Count', items = -1 }}
            middle = {{ type = '{TOYS}:Faulty', fault = "none" }}
            sink = {{ type = '{TOYS}:Total', started = "started", pause_seconds = 0.01 }}
        """)
        self.process = subprocess.Popen(
            [
                sys.executable,
                "-c",
                "from solitonflow.lab.cli import main; main()",
                "run",
                "graph.toml",
                *arguments,
            ],
            cwd=folder,
            env=os.environ | {"TMPDIR": str(sockets)},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )

    def wait_until_streaming(self):
        deadline = time.monotonic() + 60
        while not self.started.exists():
            assert self.process.poll() is None and time.monotonic() < deadline, self.finish(1)
            time.sleep(0.02)
        self.workers = psutil.Process(self.process.pid).children()

    def finish(self, seconds):
        """The pipes close only when every worker has exited too."""
        out, error = self.process.communicate(timeout=seconds)
        assert not list(self.sockets.iterdir())
        return self.process.returncode, out, error


@pytest.fixture
def command(tmp_path):
    sockets, started = Path(tempfile.mkdtemp(dir="/tmp")), []

    def start(*arguments):
        started.append(Command(tmp_path, sockets, arguments))
        return started[-1]

    yield start
    for each in started:
        for process in (each.process, *each.workers):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        each.process.communicate()
    shutil.rmtree(sockets)
