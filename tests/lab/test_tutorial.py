"""The tutorial's own files and commands, as they stand on its page."""

import os
import re
import subprocess
import sys
from pathlib import Path

from solitonflow.lab import sweep

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text(encoding="utf-8")


def test_the_tutorial_works_as_written(tmp_path):
    def shell(commands):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        options = {"cwd": tmp_path, "env": os.environ | {"PATH": path}, "capture_output": True, "text": True}
        return subprocess.run(["sh", "-ec", commands], timeout=900, **options)

    files = dict(re.findall(r"`(\w+\.py)`:\n\n```python\n(.*?)```", PAGE, re.DOTALL))
    assert len(files) == PAGE.count("```python") == 3
    for name, source in files.items():
        (tmp_path / name).write_text(source, encoding="utf-8")
    done = shell("".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)))
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "compare.png").read_bytes().startswith(b"\x89PNG")
    plain, drifting = map(float, re.findall(r"free of errors from (\S+) dB", done.stdout))
    assert 0.55 < drifting - plain < 1.05 and "about 0.8 dB" in PAGE
    assert f"below {sweep.read(tmp_path / 'plain')[-1]['fer_high']:.2f}" in PAGE

    [line] = re.findall(r"without the line `(.*?)`", PAGE)
    (tmp_path / "drift.py").write_text(files["drift.py"].replace(line, ""), encoding="utf-8")
    assert "AssertionError: fed one item at a time" in shell("python check_drift.py").stderr
