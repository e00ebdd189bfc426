"""The reference of the Python interface, derived from the docstrings."""

import ast
import functools
import importlib
import inspect
import sys
from collections.abc import Iterator
from types import ModuleType

from pydantic import BaseModel

from . import docstrings
from .catalog import CATALOG
from .docstrings import Member, Namespace

MODULES = (
    *(
        "lab",
        "lab.analysis",
        "lab.stages",
        "lab.sweep",
        "lab.plots",
        "lab.replay",
        "lab.monitor",
        "lab.statistics",
        "lab.paper",
    ),
    *("runtime", "runtime.testing", "blocks.previews"),
    *("dsp.link", "dsp.nft", "dsp.fiber", "dsp.ldpc", "dsp.ccdm", "dsp.design", "dsp.measures"),
)

_INTRODUCTION = """\
# The Python interface

<!-- Written by `make reference` from the docstrings. Edit those, not this page. -->

This page lists what a program may rely on, apart from the [blocks](blocks.md). The modules under `lab`
run and draw whole links, those under `runtime` are for writing blocks, and those under `dsp` work on plain
NumPy arrays. [The introduction](../guides/introduction.md#glossary) explains the terms.

You can paste any example into Python as it stands, and the tests run every one. Some write files into the
current folder.
"""

_TYPES = """\
## Short names of types

| Name | Stands for |
|---|---|
| `ArrayLike` | A NumPy array, or a list that NumPy can turn into one |
| `Floats`, `Complexes` | NumPy arrays of `float64` and of `complex128` |
| `Samples` | A complex NumPy array that holds a field in √W |
| `Array` | Items of a stream, as a NumPy array in the dtype of their port |
| `Outputs` | An `Array`, a tuple with one for each output, or None |
| `Facts` | A dict of what a stream says of itself. Blocks add keys, of any type |
| `FilePath` | A `str` or a `Path` |
| `Source` | A sweep's `Rows`, or its folder |
| `Summary` | A dict with [a run's figures](../guides/measures.md). Blocks add keys, of any type |
| `Row`, `Rows` | Such a dict for [one point of a sweep](../guides/sweeps.md#results), and a list of them |
| `Values` | A list, or text like `"30:40:0.5"` |
| `Grid` | A dict of `Values` by variable, or a list of dicts that are single points |"""


def public(module: str) -> list[tuple[str, object]]:
    """The module's functions, then its classes, and then its constants."""
    found = _module(module)
    members = [(name, getattr(found, name)) for name in found.__all__]
    # What `lab` offers as a shortcut stands under its own module.
    elsewhere = [member for other in MODULES[1:] if module == "lab" for _, member in public(other)]
    members = [
        (n, m) for n, m in members if not (inspect.ismodule(m) or any(m is each for each in elsewhere))
    ]
    return sorted(members, key=lambda pair: (not is_function(pair[1]), not _is_class(pair[1])))


def is_function(member: object) -> bool:
    return callable(member) and inspect.isfunction(inspect.unwrap(member))


def reference_page() -> str:
    lines = [_INTRODUCTION, "| Module | Holds |", "|---|---|"]
    for module in MODULES:
        purpose = (_module(module).__doc__ or "").splitlines()[0].replace("|", r"\|")
        lines.append(f"| [`{module}`](#{_anchor(f'solitonflow.{module}')}) | {purpose} |")
    paragraphs = ["\n".join(lines), _TYPES]
    for module in MODULES:
        paragraphs += _describe_module(module)
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def _describe_module(module: str) -> Iterator[str]:
    found = _module(module)
    described = {name: member for name, member in public(module) if is_function(member) or _is_class(member)}
    yield f"## solitonflow.{module}"
    yield docstrings.markdown(found.__doc__, vars(found), _import)
    if len(described) > 2:
        yield " · ".join(_link(member) for member in described.values())
    for name, member in public(module):
        if isinstance(member, tuple | float):
            yield f"The constant `{name}` is `{member!r}`."
    for member in described.values():
        assert callable(member)
        namespace = _namespace(inspect.unwrap(member))
        yield f"### {_title(member)}"
        if isinstance(node := docstrings.parsed(member), ast.FunctionDef):
            yield f"```python\n{docstrings.signature(node, namespace)}\n```"
        yield docstrings.markdown(member.__doc__, namespace, _import)
        if isinstance(member, type):
            yield from _describe_members(member)


def _describe_members(cls: type) -> Iterator[str]:
    settings: set[str] = set()
    for type_name, kind in CATALOG.types.items():
        if kind is cls and issubclass(cls, BaseModel):
            settings = set(cls.model_fields)
            yield f"Its settings are in [the list of blocks](blocks.md#{type_name})."
    # What a base gives is told once, under that base, if it has a place on the page.
    listed = [base for base in cls.__mro__[1:] if id(base) in _places()]
    nearest = [base for base in listed if not any(base in other.__mro__[1:] for other in listed)]
    if nearest:
        yield f"It also has the members of {' and '.join(map(_link, nearest))}."
    members: dict[str, Member] = {}
    for base in cls.__mro__:
        if base.__module__.startswith("solitonflow") and not any(base in each.__mro__ for each in listed):
            for member in docstrings.members(base, _namespace(base)):
                if member.name not in settings:
                    members.setdefault(member.name, member)
    for title, is_method in (("Attributes", False), ("Methods", True)):
        if chosen := [member for member in members.values() if member.is_method == is_method]:
            yield f"{title}:"
            yield "\n".join(_entry(member, cls.__name__) for member in chosen)


def _entry(member: Member, class_name: str) -> str:
    words = docstrings.prose(" ".join((member.text or "").partition(">>>")[0].split()))
    return f"- `{member.declaration.replace('__init__', class_name)}`{': ' * bool(words)}{words}"


def _import(name: str, value: object) -> str | None:
    if isinstance(value, ModuleType):
        home, _, own_name = value.__name__.rpartition(".")
    elif id(value) in _places():
        module, own_name = _places()[id(value)]
        home = f"solitonflow.{module}"
    else:
        return None
    return f"{f'from {home} ' * bool(home)}import {own_name}{f' as {name}' * (name != own_name)}"


@functools.cache
def _places() -> dict[int, tuple[str, str]]:
    """The module and the name under which each public object stands, by its identity."""
    return {id(member): (module, name) for module in MODULES for name, member in public(module)}


def _title(member: object) -> str:
    module, name = _places()[id(member)]
    return f"{module.rpartition('.')[2]}.{name}"


def _link(member: object) -> str:
    title = _title(member)
    # Two titles that differ only in case, like `replay` and `Replay`, are told apart by a count.
    twins = [key for key, (module, name) in _places().items() if _same_anchor(module, name, title)]
    count = twins.index(id(member))
    return f"[`{title.partition('.')[2]}`](#{_anchor(title)}{f'-{count}' * bool(count)})"


def _same_anchor(module: str, name: str, title: str) -> bool:
    return _anchor(module.rpartition(".")[2] + name) == _anchor(title)


def _anchor(title: str) -> str:
    return title.replace(".", "").lower()


def _is_class(member: object) -> bool:
    return inspect.isclass(member) and member.__module__.startswith("solitonflow")


def _module(name: str) -> ModuleType:
    return importlib.import_module(f"solitonflow.{name}")


def _namespace(member: object) -> Namespace:
    return vars(sys.modules[member.__module__])


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_page().encode())
