"""The reference of the Python interface, derived from the docstrings."""

import ast
import importlib
import inspect
import re
import sys
import textwrap
from collections.abc import Callable, Iterator

from pydantic import BaseModel

from .catalog import CATALOG

MODULES = (
    *("lab", "lab.sweep", "lab.plots", "lab.replay", "lab.monitor", "lab.statistics", "lab.paper"),
    *("runtime", "runtime.testing", "blocks.previews"),
    *("dsp.link", "dsp.nft", "dsp.fiber", "dsp.ldpc", "dsp.ccdm", "dsp.design", "dsp.measures"),
)

_INTRODUCTION = """\
# The Python interface

<!-- Written by `make reference` from the docstrings. Edit those, not this page. -->

This page lists what a program may rely on, apart from the [blocks](blocks.md). The tests run every example.
An example uses the names of its own section without a prefix, and `np` for NumPy.
"""


def public(module: str) -> Iterator[tuple[str, object]]:
    found = importlib.import_module(f"solitonflow.{module}")
    members = ((name, getattr(found, name)) for name in found.__all__)
    return ((name, member) for name, member in members if not inspect.ismodule(member))


def reference_page() -> str:
    lines = [_INTRODUCTION, "| Module | Holds |", "|---|---|"]
    texts = {name: inspect.getdoc(importlib.import_module(f"solitonflow.{name}")) or "" for name in MODULES}
    lines += [
        f"| [`{n}`](#solitonflow{n.replace('.', '')}) | {t.splitlines()[0]} |" for n, t in texts.items()
    ]
    for module, text in texts.items():
        lines += ["", f"## solitonflow.{module}", "", _markdown(text)]
        for name, member in public(module):
            if inspect.isclass(member):
                lines += ["", f"### {name}", *_describe_class(name, member)]
            elif callable(member) and inspect.isfunction(inspect.unwrap(member)):
                lines += ["", f"### {name}", "", f"`{_signature(member)}`", "", _markdown(member.__doc__)]
    return "\n".join(lines) + "\n"


def _describe_class(name: str, cls: type) -> Iterator[str]:
    yield from ("", _markdown(cls.__doc__), "")
    if cls in CATALOG.types.values():
        yield from (f"Its settings are in [the list of blocks](blocks.md#{_type_name(cls)}).", "")
    seen: set[str] = set()
    for base in cls.__mro__:
        if base.__module__.startswith("solitonflow"):
            for key, declaration, text in _members(base):
                is_listed = (
                    cls in CATALOG.types.values() and issubclass(cls, BaseModel) and key in cls.model_fields
                )
                if key not in seen and not is_listed and (text or key == "__init__"):
                    seen.add(key)
                    words = " ".join(text.partition(">>>")[0].split())
                    yield f"- `{declaration.replace('__init__', name)}`{': ' * bool(words)}{words}"


def _type_name(cls: type) -> str:
    return next(name for name, kind in CATALOG.types.items() if kind is cls)


def _members(cls: type) -> Iterator[tuple[str, str, str]]:
    """Name, declaration and docstring. Those of attributes are only in the source."""
    (tree,) = ast.parse(textwrap.dedent(inspect.getsource(cls))).body
    assert isinstance(tree, ast.ClassDef)
    for node, after in zip(tree.body, [*tree.body[1:], None], strict=True):
        if isinstance(node, ast.FunctionDef) and (node.name == "__init__" or node.name[0] != "_"):
            is_value = any("property" in ast.unparse(each) for each in node.decorator_list)
            yield node.name, node.name if is_value else _written(node), ast.get_docstring(node) or ""
        elif isinstance(node, ast.AnnAssign) and (name := ast.unparse(node.target))[0] != "_":
            text = (
                after.value.value
                if isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
                else " "
            )
            yield name, f"{name}: {ast.unparse(node.annotation)}", str(text)


def _signature(function: Callable[..., object]) -> str:
    (node,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(node, ast.FunctionDef)
    return _written(node)


def _written(node: ast.FunctionDef) -> str:
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    returns = ast.unparse(node.returns) if node.returns else "None"
    return f"{node.name}({arguments})" + f" -> {returns}" * (returns != "None")


def _markdown(docstring: str | None) -> str:
    paragraphs = inspect.cleandoc(docstring or "").split("\n\n")
    return "\n\n".join(f"```pycon\n{text}\n```" if text.startswith(">>>") else text for text in paragraphs)


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
