import subprocess
import sys
from pathlib import Path

import jupytext
import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_opens_as_a_notebook_and_runs_as_a_script(example, tmp_path):
    question, *cells = jupytext.read(example).cells
    assert question.cell_type == "markdown" and "?" in question.source
    assert any(cell.cell_type == "code" for cell in cells)
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout
