"""Docstrings and declarations as Markdown, for the reference of the Python interface."""

import ast
import doctest
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

_LINE = 100

Namespace = Mapping[str, object]
Importer = Callable[[str, object], str | None]
"""From a name and what it stands for to the statement that imports it, if there is one."""


class Member(NamedTuple):
    name: str
    declaration: str
    text: str | None
    is_method: bool


def parsed(thing: type | Callable[..., object]) -> ast.stmt:
    return ast.parse(textwrap.dedent(inspect.getsource(thing))).body[0]


def members(cls: type, namespace: Namespace) -> Iterator[Member]:
    """The public members that the class itself defines. Attributes' docstrings are only in the source."""
    tree = parsed(cls)
    assert isinstance(tree, ast.ClassDef)
    yield from attributes(tree.body)
    # A method may have one form for the type checker, and its docstring under `else`.
    for node in (each for top in tree.body for each in getattr(top, "orelse", [top])):
        if not isinstance(node, ast.FunctionDef):
            continue
        text = ast.get_docstring(node)
        if node.name == "__init__":
            yield Member(node.name, signature(node, namespace, wrap=False), text, True)
            yield from (each for each in attributes(node.body) if each.text)
        elif node.name[0] == "_" or not text:
            continue
        elif any("property" in ast.unparse(each) for each in node.decorator_list):
            yield Member(node.name, node.name + _annotation(": ", node.returns), text, False)
        else:
            yield Member(node.name, signature(node, namespace, wrap=False), text, True)


def attributes(body: list[ast.stmt]) -> Iterator[Member]:
    """What a module, a class or an `__init__` assigns, each with the string that follows it."""
    for node, after in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign | ast.Assign):
            typed = isinstance(node, ast.AnnAssign)
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            name = ast.unparse(target).removeprefix("self.")
            follows = after.value if isinstance(after, ast.Expr) else None
            text = str(follows.value) if isinstance(follows, ast.Constant) else None
            if name[0] != "_" and (typed or text):
                yield Member(name, name + _annotation(": ", getattr(node, "annotation", None)), text, False)


def signature(node: ast.FunctionDef, namespace: Namespace, wrap: bool = True) -> str:
    """As it is written, but with the values of the constants that serve as defaults."""

    def written(argument: ast.arg, default: ast.expr | None = None, stars: str = "") -> str:
        text = stars + argument.arg + _annotation(": ", argument.annotation)
        if default is None:
            return text
        value = namespace.get(ast.unparse(default))
        return f"{text} = {repr(value) if isinstance(value, int | float | str) else ast.unparse(default)}"

    given = node.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    parts = [written(*pair) for pair in zip(given.args, defaults, strict=True)]
    parts += [written(given.vararg, stars="*")] if given.vararg else ["*"] * bool(given.kwonlyargs)
    parts += [written(*pair) for pair in zip(given.kwonlyargs, given.kw_defaults, strict=True)]
    parts += [written(given.kwarg, stars="**")] if given.kwarg else []
    parts = [part for part in parts if part not in ("self", "cls")]
    returns = _annotation(" -> ", node.returns).removesuffix(" -> None")
    line = f"{node.name}({', '.join(parts)}){returns}"
    if len(line) <= _LINE or not wrap:
        return line
    return f"{node.name}(\n" + "".join(f"    {part},\n" for part in parts) + f"){returns}"


def _annotation(before: str, node: ast.expr | None) -> str:
    if isinstance(node, ast.Subscript) and ast.unparse(node.value) == "Annotated":
        assert isinstance(node.slice, ast.Tuple)
        node = node.slice.elts[0]
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return before + node.value
    return before + ast.unparse(node) if node else ""


def prose(text: str) -> str:
    """The stars and bars of a formula would be read as emphasis and as a table's cells."""
    pieces = re.split(r"(`[^`]*`)", text)
    return "".join(piece if piece[:1] == "`" else re.sub(r"([*|<])", r"\\\1", piece) for piece in pieces)


def markdown(docstring: str | None, namespace: Namespace, importer: Importer) -> str:
    """The docstring, with the imports that let each example run by itself."""
    words, marker, rest = inspect.cleandoc(docstring or "").partition(">>>")
    if not marker:
        return prose(words)
    example = marker + rest
    tree = ast.parse("".join(each.source for each in doctest.DocTestParser().get_examples(example)))
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    own = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and type(node.ctx) is ast.Store}
    own |= {node.asname or node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    imports = {importer(name, namespace[name]) for name in used - own if name in namespace}
    lines = [f">>> {line}" for line in sorted(filter(None, imports), key=lambda s: (s[0] == "f", s))]
    return "\n".join([prose(words) + "```pycon", *lines, example, "```"])
