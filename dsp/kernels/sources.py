"""The source files that a module's kernels may depend on: its own, and all that it imports from nearby."""

import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

# Parsing every file would slow each start. This may also match within a docstring, which does no harm.
_IMPORT = re.compile(r"^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+(\([^)]*\)|.*)", re.MULTILINE)
_OURS = __name__.partition(".")[0]


@cache
def digest(module: str) -> str:
    """A hash of the contents of those files, or "" if the module has no file."""
    if not (own := _file(module)):
        return ""
    found, waiting = {module}, [module]
    while waiting:
        for name in _imports(waiting.pop()):
            file = _file(name)
            if file and name not in found and (name.startswith(f"{_OURS}.") or _is_the_users(file, own)):
                found.add(name)
                waiting.append(name)
    return hashlib.sha256("\0".join(map(_text, sorted(found))).encode()).hexdigest()


def _is_the_users(file: Path, kernels_file: Path) -> bool:
    """Not part of Python or of an installed library, unless that library holds the kernel."""
    installed = file.is_relative_to(sys.base_prefix) or "site-packages" in file.parts
    return not installed or file.is_relative_to(kernels_file.parent)


def _file(module: str) -> Path | None:
    """By the time that a kernel is declared, what its module imports at the top has been loaded."""
    file = getattr(sys.modules.get(module), "__file__", None)
    return Path(file) if isinstance(file, str) and file.endswith(".py") and Path(file).is_file() else None


@cache
def _text(module: str) -> str:
    file = _file(module)
    return file.read_text("latin-1") if file else ""


def _imports(module: str) -> Iterator[str]:
    """Every name in the module's import statements that may be a module."""
    package = getattr(sys.modules[module], "__package__", None)
    for origin, listed in _IMPORT.findall(_text(module)):
        names = re.findall(r"(?:^|[,(])\s*([\w.]+)", re.sub("#.*", "", listed))
        if not origin:
            yield from names
        elif package or not origin.startswith("."):
            try:
                base = importlib.util.resolve_name(origin, package)
            except ImportError:
                continue
            for name in names or ["*"]:
                yield f"{base}.{name}" if f"{base}.{name}" in sys.modules else base
