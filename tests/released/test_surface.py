"""What each release made public is still there."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

RELEASES = sorted((Path(__file__).parents[1] / "data").glob("release-*/surface.json"))


def breaks(old, new, where):
    """Whatever is missing or changed. Additions break nothing, unless a caller would have to supply them."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from breaks(value, new.get(key), f"{where} {key}")
        yield from (
            f"{where} {key} is new and required" for key in new.keys() - old if new[key] == "required"
        )
    elif isinstance(old, list) and isinstance(new, list):
        by_name = {row[0]: row for row in new}
        for index, (name, kind, default) in enumerate(old):
            now = by_name.pop(name, None)
            moved = now and kind != "KEYWORD_ONLY" and not kind.startswith("VAR") and new.index(now) != index
            if not now or moved or now[1] != kind or default not in ("required", now[2]):
                yield f"{where} {name}: {now}"
        yield from (
            f"{where} needs {row}" for row in by_name.values() if row[2] == "required" and row[1][:3] != "VAR"
        )
    elif new is None or (old not in ("there", "required") and old != new):
        yield f"{where}: {new}, not {old}"


@pytest.fixture(scope="module")
def today():
    keys = [key.split() for path in RELEASES for key in json.loads(path.read_text())]
    graphs = {name for group, name in keys if group == "flowgraphs"}
    return json.loads(
        subprocess.check_output([sys.executable, Path(__file__).with_name("surface.py"), *graphs])
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.parent.name)
def test_every_public_name_signature_flag_key_and_frame_layout_is_kept(release, today):
    assert list(breaks(json.loads(release.read_text()), today, "")) == []


def test_the_comparison_notices_a_break():
    old = {"f": [["a", "POSITIONAL_OR_KEYWORD", "1"], ["b", "POSITIONAL_OR_KEYWORD", "2"]]}
    first, second = old["f"]
    for rows in (
        [first],
        [second, first],
        [first, [*second[:2], "3"]],
        [first, second, ["c", "KEYWORD_ONLY", "required"]],
    ):
        assert list(breaks(old, {"f": rows}, ""))
    assert list(breaks(old, {}, "")) and not list(breaks(old, old | {"g": "there"}, ""))
