"""The package as others get it. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import site
import subprocess
import sys
from pathlib import Path
from urllib.parse import urljoin, urlsplit

import pytest

# Each install compiles all kernels anew.
pytestmark = pytest.mark.long

CHECKOUT = Path(__file__).parents[1]


def call(*command, cwd):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.skipif(not (CHECKOUT / ".git").exists() or not shutil.which("git"), reason="needs a git clone")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_install_outside_the_checkout_runs_the_papers_link_and_the_examples(tmp_path, source, ask):
    package = f"git+{CHECKOUT.as_uri()}"
    if source == "wheel":
        call("git", "clone", "--quiet", CHECKOUT, "clone", cwd=tmp_path)
        call(sys.executable, "-m", "build", "--outdir", "dist", "clone", cwd=tmp_path)
        (package,) = (tmp_path / "dist").glob("*.whl")
    call(sys.executable, "-m", "venv", "venv", cwd=tmp_path)
    call("venv/bin/pip", "install", "--no-deps", package, cwd=tmp_path)
    # A plain path entry does not run this environment's own .pth files, so the checkout stays unseen.
    (packages,) = tmp_path.glob("venv/lib/*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    (tmp_path / "blocks.py").write_text("raise ImportError('a module of the user')")

    where = call(
        "venv/bin/python", "-c", "from solitonflow import blocks; print(blocks.__file__)", cwd=tmp_path
    )
    assert Path(where.strip()).is_relative_to(packages)
    summary = json.loads(
        call("venv/bin/solitonflow", "run", "pes-m16", "--frames", "2", "--json", cwd=tmp_path)
    )
    assert (summary["frames"], summary["frame_errors"]) == (2, 0)

    editor = ["venv/bin/solitonflow", "edit", "qam"]
    with subprocess.Popen(editor, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = process.stdout.readline().strip()
            for path in ("", "main.js", "vendor/x6.js", "../../monitor/static/bokeh.min.js"):
                assert ask(url, urlsplit(urljoin(url, path)).path)[0] == 200
            assert json.loads(ask(url, urlsplit(url).path + "api", {"action": "open"})[1])["problems"] == []
        finally:
            process.terminate()

    examples = shutil.copytree(CHECKOUT / "examples", tmp_path / "examples")
    scripts = sorted(examples.glob("*.py"))
    assert len(scripts) >= 6
    for script in scripts:
        assert call("venv/bin/python", script, cwd=tmp_path)
