import tomllib
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]


def test_every_source_folder_is_listed_for_the_wheel():
    setup = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]
    found = {
        ".".join(["solitonflow", *path.parent.relative_to(CHECKOUT).parts])
        for folder in setup["package-dir"].values()
        for path in (CHECKOUT / folder).rglob("*.py")
    }
    assert found == set(setup["packages"])
