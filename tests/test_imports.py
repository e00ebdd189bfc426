"""Imports point one way."""

import ast
import importlib.util
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for folder in ("runtime", "dsp", "recordings", "blocks", "lab")
    for path in (ROOT / folder).rglob("*.py")
}
# The released import paths, which only point to where things now are.
INDEXES = ("dsp.link", "dsp.detection", "dsp.sequence")


def imports_of(module):
    package = f"solitonflow.{module if FILES[module].stem == '__init__' else module.rpartition('.')[0]}"
    for node in ast.walk(ast.parse(FILES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                name = f"{base}.{alias.name}".removeprefix("solitonflow.")
                yield name if name in FILES else name.rpartition(".")[0]


IMPORTS = {module: set(imports_of(module)) & FILES.keys() for module in FILES}


def within(module, *packages):
    return any(module == package or module.startswith(f"{package}.") for package in packages)


def crossings(inside, *forbidden):
    return [(a, b) for a, found in IMPORTS.items() if inside(a) for b in found if within(b, *forbidden)]


def test_there_is_no_cycle():
    assert "runtime.core.ports" in IMPORTS["runtime.core.block"]
    assert len(list(TopologicalSorter(IMPORTS).static_order())) == len(FILES)


def test_each_folder_imports_only_those_below_it():
    for package, forbidden in {
        "runtime": ("dsp", "recordings", "blocks", "lab"),
        "runtime.core": ("runtime.files", "runtime.executors", "runtime.flowgraph"),
        "runtime.files": ("runtime.executors", "runtime.flowgraph"),
        "runtime.executors": ("runtime.files", "runtime.flowgraph"),
        "dsp": ("runtime", "recordings", "blocks", "lab"),
        "recordings": ("blocks", "lab"),
        "blocks": ("lab",),
    }.items():
        assert crossings(lambda module, package=package: within(module, package), *forbidden) == []


def test_no_tool_uses_a_format():
    def is_tool(module):
        return within(module, "dsp") and not within(module, "dsp.formats", *INDEXES)

    assert crossings(is_tool, "dsp.formats", *INDEXES) == []


def test_no_general_block_uses_a_format():
    def is_general(module):
        return (
            within(module, "blocks", "recordings")
            and module != "blocks"
            and not within(module, "blocks.formats")
        )

    assert is_general("blocks.io.field_recovery")
    assert crossings(is_general, "dsp.formats", "blocks.formats", *INDEXES) == []
