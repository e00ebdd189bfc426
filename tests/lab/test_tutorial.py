"""The tutorial's own files and commands, as they stand on its page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from solitonflow.lab import sweep

PAGE = (Path(__file__).parents[2] / "docs" / "guides/tutorial.md").read_text(encoding="utf-8")


def penalties(text):
    return {name: float(db) for name, db in re.findall(r"^(\w+) costs (\S+) dB$", text, re.MULTILINE)}


def test_the_tutorial_works_as_written(tmp_path):
    def shell(commands):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        return subprocess.run(["sh", "-ec", commands], timeout=900, **options)

    files = dict(re.findall(r"`(\w+\.\w+)`:\n\n```(?:python|toml)\n(.*?)```", PAGE, re.DOTALL))
    assert len(files) == PAGE.count("```python") + PAGE.count("```toml") == 5
    for name, source in files.items():
        (tmp_path / name).write_text(source, encoding="utf-8")
    done = shell("".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)))
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "penalty.pdf").read_bytes().startswith(b"%PDF")
    # Another processor may round the last digit the other way.
    assert len(penalties(PAGE)) == 2 and penalties(done.stdout) == pytest.approx(penalties(PAGE), abs=0.11)

    rows = [row for folder in ("baseline", "angle", "echo") for row in sweep.read(tmp_path / folder)]
    assert {row["fer"] for row in rows if row["ngmi"] < 0.91} == {1}
    assert {row["fer"] for row in rows if row["ngmi"] > 0.93} == {0}
    assert f"below {rows[-1]['fer_high']:.2f}" in PAGE

    [line] = re.findall(r"without the line `(.*?)`", PAGE)
    (tmp_path / "echo.py").write_text(files["echo.py"].replace(line, ""), encoding="utf-8")
    assert "AssertionError: fed one item at a time" in shell("python check_echo.py").stderr
