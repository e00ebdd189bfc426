import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from solitonflow.lab.compiling import NOTICE

ROOT = Path(__file__).parents[2]
# Without these capabilities, root obeys the permissions of its own files.
AS_PLAIN_USER = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", "--inh-caps=-all"]

BLOCKS = """
import os
import numpy as np
from ..dsp.kernels import jit
from ..runtime import Block, Input, Output, PortType

NUMBERS = PortType("numbers", np.int64)
assert not os.access(os.path.dirname(jit.__file__), os.W_OK)

@jit.kernel
def twice(number):
    return 2 * number

class Source(Block):
    output = Output(NUMBERS)

    def prepare(self):
        twice(0)

    def generate(self):
        yield np.array([twice(21)])

    def report(self):
        return {"compiled": len(twice.stats.cache_misses)}
"""
GRAPH = """
connections = ["source -> sink"]
[blocks]
source.type = "solitonflow.blocks.small:Source"
sink.type = "null_sink"
"""


@pytest.mark.skipif(os.getuid() == 0 and not shutil.which("setpriv"), reason="root can write anywhere")
def test_a_read_only_install_with_no_home_says_that_it_compiles_and_does_so_once(tmp_path):
    site, temporary = tmp_path / "site", tmp_path / "tmp"
    for name in ("runtime", "dsp", "recordings", "blocks", "flowgraphs", "lab"):
        shutil.copytree(
            ROOT / name, site / "solitonflow" / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    (site / "solitonflow/blocks/small.py").write_text(BLOCKS)
    (site / "graph.toml").write_text(GRAPH)
    temporary.mkdir()
    command = AS_PLAIN_USER if os.getuid() == 0 else []
    command = [*command, sys.executable, "-c", "from solitonflow.lab.cli import main; main()"]
    environment = {"PATH": os.environ["PATH"], "HOME": site / "home", "TMPDIR": temporary}
    subprocess.run(["chmod", "-R", "a-w", site], check=True)
    try:
        for compiled in (1, 0):
            done = subprocess.run(
                [*command, "run", "graph.toml", "--json"],
                cwd=site,
                env=environment,
                capture_output=True,
                text=True,
                timeout=120,
            )
            assert done.returncode == 0, done.stderr
            assert done.stderr.count(NOTICE) == compiled and f'"compiled": {compiled}' in done.stdout
    finally:
        subprocess.run(["chmod", "-R", "u+w", site], check=True)
    assert [path.name for path in temporary.iterdir()] == [f"solitonflow-cache-{os.getuid()}"]
