"""TOML files as people save them, and the line on which each key stands."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from ..core import limits
from ..core.errors import FlowgraphError
from ..core.values import comma_hint

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORD = r"""(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')"""
_KEY = rf"{_WORD}(?:[ \t]*+\.[ \t]*+{_WORD})*+"
_NOT_UTF8 = re.compile("[\udc80-\udcff]")


class TomlFile:
    def __init__(self, path: Path, content: dict[str, Any] | None = None, text: str | None = None) -> None:
        """With `content` or `text`, nothing is read, and the path only names the place."""
        self.path = path
        if text is None:
            text = decode(read_bytes(path), path) if content is None else ""
        self.lines = text.split("\n")
        self._key_lines = _key_lines(self.lines)
        try:
            # tomllib's memory grows with the square of a dotted key's length.
            if re.search(
                rf"(?m)(?:^|[\[{{,])[ \t]*+(?:{_WORD}[ \t]*+\.[ \t]*+){{{4 * limits.NESTING}}}", text
            ):
                raise RecursionError
            self.content: dict[str, Any] = tomllib.loads(text) if content is None else content
        except RecursionError:
            raise FlowgraphError(
                f"{path}: values are nested deeper than the limit of {limits.NESTING}"
            ) from None
        except ValueError as error:
            raise FlowgraphError(self._explain(str(error))) from None
        self._check(self.content, ())

    def place(self, *keys: str) -> str:
        """`file:line` of a key, or of the nearest table around it."""
        while keys and keys not in self._key_lines:
            keys = keys[:-1]
        return f"{self.path}:{self._key_lines[keys]}" if keys else str(self.path)

    def place_of_text(self, text: str, key: str) -> str:
        """`file:line` of a string in the array under a top-level key."""
        first = self._key_lines.get((key,), 1)
        for number, line in enumerate(self.lines[first - 1 : first + 1000], first):
            if f'"{text}"' in line or f"'{text}'" in line:
                return f"{self.path}:{number}"
        return self.place(key)

    def _check(self, value: object, keys: tuple[str, ...], depth: int = 0) -> None:
        if depth > limits.NESTING:
            raise FlowgraphError(
                f"{self.place(*keys)}: values are nested deeper than the limit of {limits.NESTING}"
            )
        if isinstance(value, dict):
            for key, item in value.items():
                self._check(key, (*keys, key), depth)
                self._check(item, (*keys, key), depth + 1)
        elif isinstance(value, list):
            for item in value:
                self._check(item, keys, depth + 1)
        elif isinstance(value, str) and _NOT_UTF8.search(value):
            raise FlowgraphError(
                f"{self.place(*keys)}: this text is in a legacy code page, and there is no telling which; "
                "save the file as UTF-8"
            )

    def _explain(self, message: str) -> str:
        if not (
            match := re.fullmatch(r"(.*) \(at (?:line (\d+), column \d+|end of document)\)", message, re.S)
        ):
            return f"{self.path}: not valid TOML: {message[:200]}"
        number = int(match[2] or len(self.lines))
        line = self.lines[number - 1].strip()[:200]
        value = line.partition("=")[2].partition("#")[0].strip()
        number_with_comma = re.search(r"=\s*([+-]?\d[\d.]*(?:,\d[\d.]*)+)", line)
        hint: str | None
        if _NOT_UTF8.search(line.partition("#")[0]):
            line, hint = "", "the line is in a legacy code page; save the file as UTF-8"
        elif number_with_comma:
            hint = comma_hint(number_with_comma[1])
        elif re.search("[“”„‘’]", line):
            hint = 'use straight quotes, like "this"'
        elif re.search("[\xa0\u2000-\u200f\u202f\u2212\ufeff]", line):
            hint = "the line holds a typographic space or minus sign; type it again"
        elif re.search(r'"[^"]*\\', line):
            hint = "put a path with backslashes in 'single quotes'"
        elif re.fullmatch(r"""[^\s"'\[\]{},=]+""", value):
            hint = f'text and fractions go in quotes, like "{value}"'
        else:
            hint = None
        cause = f"not valid TOML: {match[1][:1].lower()}{match[1][1:200]}"
        return (
            f"{self.path}:{number}: {cause}"
            + (f" in {line!r}" if line else "")
            + (f"; {hint}" if hint else "")
        )


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise FlowgraphError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > limits.FILE_BYTES:
        raise FlowgraphError(f"{path}: the file is larger than the limit of {limits.FILE_BYTES} bytes")
    return data


def wide_encoding(data: bytes) -> str | None:
    """None for UTF-8 or a legacy code page."""
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not encoding and 0 in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    return encoding


def decode(data: bytes, path: Path) -> str:
    encoding = wide_encoding(data)
    try:
        # Bytes of a legacy code page survive as surrogates: harmless in comments, refused elsewhere.
        text = data.decode(encoding) if encoding else data.decode("utf-8", "surrogateescape")
    except UnicodeDecodeError:
        raise FlowgraphError(f"{path}: not a text file, or damaged {encoding}") from None
    return re.sub(r"\r*+\n|\r++", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))


def _key_lines(lines: list[str]) -> dict[tuple[str, ...], int]:
    """tomllib keeps no positions. This scan only serves messages, so it may be fooled by odd strings."""
    found: dict[tuple[str, ...], int] = {}
    table: tuple[str, ...] = ()
    for number, line in enumerate(lines, 1):
        if match := re.match(rf"\s*+(?:\[++\s*+({_KEY})\s*+\]|({_KEY})\s*+=)", line):
            words = tuple(word.strip("\"'") for word in re.findall(_WORD, match[1] or match[2]))
            table = words if match[1] else table
            keys = words if match[1] else table + words
            for length in range(1, min(len(keys), limits.NESTING) + 1):
                found.setdefault(keys[:length], number)
    return found
