import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[1]


def test_every_source_folder_is_listed_for_the_wheel():
    setup = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(["solitonflow", *path.parent.relative_to(CHECKOUT).parts])
        for folder in setup["package-dir"].values()
        for path in (CHECKOUT / folder).rglob("*.py")
    }
    assert found == set(setup["packages"])


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_every_make_target_keeps_a_path_with_spaces_in_one_piece(tmp_path):
    clone = tmp_path / "my clone"
    clone.mkdir()
    (clone / "lab/pages").mkdir(parents=True)
    for name in ("Makefile", "pyproject.toml", "lab/pages/package.json"):
        shutil.copy(CHECKOUT / name, clone / name)
    targets = re.search(r"^\.PHONY:(.*)", (clone / "Makefile").read_text(), re.MULTILINE)[1].split()
    command = ["make", "--dry-run", "--no-print-directory", *targets]
    recipes = subprocess.run(command, cwd=clone, capture_output=True, text=True, check=True).stdout
    assert "solitonflow run pes-m16" in recipes
    assert "--editable '.'" in recipes and "--editable '.[dev]'" in recipes
    assert not [word for word in shlex.split(recipes) if word.endswith("/my")]


@pytest.mark.parametrize(
    ("extra", "file"),
    [
        ("monitor", "lab/monitor/server.py"),
        ("cluster", "lab/sweep/cluster.py"),
        ("hdf5", "recordings/hdf5.py"),
    ],
)
def test_the_advice_on_a_missing_extra_installs_just_what_the_extra_does(extra, file):
    # Installing the package again would replace an editable install, and needs the checkout.
    [needed] = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]["optional-dependencies"][
        extra
    ]
    assert f"pip install '{needed}'" in (CHECKOUT / file).read_text()


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
def test_a_python_that_is_too_old_is_named_and_leaves_nothing_behind(tmp_path):
    for name in ("Makefile", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, tmp_path)
    (old := tmp_path / "old").write_text('#!/bin/sh\n[ "$1" = --version ] && echo Python 3.9.18\n')
    old.chmod(0o755)
    done = subprocess.run(["make", "demo", f"PYTHON={old}"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "needs Python 3.11 or later" in done.stderr and "3.9.18" in done.stderr
    assert not (tmp_path / ".venv").exists()
