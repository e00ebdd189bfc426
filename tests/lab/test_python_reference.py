"""The reference of the Python interface is current, and keeps what it promises."""

import doctest
import re
from pathlib import Path

import pytest

from solitonflow.lab.python_reference import MODULES, is_function, public, reference_page

PAGE = reference_page()
SECTIONS = dict(re.findall(r"^###? (\S+)\n(.*?)(?=^##|\Z)", PAGE, re.S | re.M))
FUNCTIONS = {
    f"{module.rpartition('.')[2]}.{name}": module
    for module in MODULES
    for name, member in public(module)
    if is_function(member)
}


def test_the_page_is_current():
    kept = (Path(__file__).parents[2] / "docs" / "reference/python.md").read_text(encoding="utf-8")
    assert kept == PAGE, "run `make reference`"


@pytest.mark.parametrize("title", FUNCTIONS)
def test_a_function_has_an_example_that_calls_it(title):
    _, _, example = SECTIONS[title].partition("```pycon")
    assert f"{title.partition('.')[2]}(" in example


@pytest.mark.parametrize("title", [title for title, text in SECTIONS.items() if "```pycon" in text])
def test_an_example_runs_with_only_the_imports_that_the_page_shows(title, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [example] = re.findall(r"```pycon\n(.*?)```", SECTIONS[title], re.S)
    test = doctest.DocTestParser().get_doctest(example, {"__name__": __name__}, title, None, 0)
    result = doctest.DocTestRunner().run(test)
    assert result.attempted and not result.failed


def test_only_what_is_truly_dynamic_is_declared_as_any():
    declarations = {
        title: " ".join(re.findall(r"```python.*?```|^- `.*?`", text, re.S | re.M))
        for title, text in SECTIONS.items()
    }
    untyped = {title for title, text in declarations.items() if re.search(r"\bAny\b", text)}
    # The first stands in for a pydantic `Field`. The others return an array for each output.
    assert untyped == {"runtime.tunable", "testing.run_block", "testing.check_chunking"}
