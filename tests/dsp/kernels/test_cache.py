import os
import shutil
import subprocess
import sys
from pathlib import Path

from solitonflow.dsp import kernels

KERNEL = """
from solitonflow.dsp.kernels import jit
from .helper import (
    scaled,  # by way of a third file
)

@jit.kernel
def run(number):
    return scaled(number)
"""
HELPER = """
from solitonflow.dsp.kernels import jit
from . import constants

@jit.inline
def scaled(number):
    return constants.FACTOR * number
"""
PROGRAM = "from solitonflow.dsp.mine.kernel import run; print(run(7), len(run.stats.cache_misses))"


def test_a_kernel_is_compiled_again_when_a_file_that_it_depends_on_changes_and_only_then(tmp_path):
    dsp = tmp_path / "solitonflow" / "dsp"
    shutil.copytree(Path(kernels.__file__).parent, dsp / "kernels")
    (dsp / "mine").mkdir()
    files = {"__init__": "", "mine/__init__": "", "mine/kernel": KERNEL, "mine/helper": HELPER}
    for name, text in (files | {"mine/constants": "FACTOR = 2", "mine/unrelated": ""}).items():
        (dsp / f"{name}.py").write_text(text)

    def result_and_compilations():
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        command = [sys.executable, "-B", "-c", PROGRAM]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert result_and_compilations() == ["14", "1"]
    (dsp / "mine/unrelated.py").write_text("FACTOR = 5")
    os.utime(dsp / "mine/kernel.py", (0, 0))  # as after installing the same release again
    assert result_and_compilations() == ["14", "0"]
    (dsp / "mine/constants.py").write_text("FACTOR = 3")
    assert result_and_compilations() == ["21", "1"]
    (dsp / "mine/helper.py").write_text(HELPER.replace("* number", "+ number"))
    assert result_and_compilations() == ["10", "1"]
