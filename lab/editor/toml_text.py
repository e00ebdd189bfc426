"""Changes to a TOML text that keep its comments and its order."""

import contextlib
import tomllib
from collections.abc import Callable, Sequence
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import Item

Keys = Sequence[str]


def literal(text: str) -> Any:
    """A number, a truth value or a list as it was typed, like `1e3`; and anything else as text."""
    with contextlib.suppress(ValueError):
        if isinstance(tomllib.loads(f"v = {text}")["v"], int | float | list | dict) and "#" not in text:
            return tomlkit.value(text.strip())
    return text


def with_value(text: str, keys: Keys, value: Any) -> str:
    """The tables on the way are made if need be: sections with a heading, and a block on one line."""

    def change(table: Any, is_text: bool) -> None:
        for depth, key in enumerate(keys[:-1]):
            if key not in table:
                has_heading = depth == 0 or (depth == 1 and keys[0] == "shared")
                made = (
                    tomlkit.table(keys[: depth + 1] == ("shared",)) if has_heading else tomlkit.inline_table()
                )
                table[key] = made if is_text else {}
            table = table[key]
        table[keys[-1]] = _item(value) if is_text else _plain(value)

    return _changed(text, change)


def without(text: str, keys: Keys) -> str:
    """A block's table goes with its last key."""

    def change(table: Any, is_text: bool) -> None:
        tables = [table]
        for key in keys[:-1]:
            tables.append(tables[-1].get(key, {}))
        for depth in reversed(range(len(keys))):
            if keys[depth] in tables[depth]:
                del tables[depth][keys[depth]]
            if len(tables[depth]) or (is_text and "#" in getattr(tables[depth], "as_string", str)()):
                break

    return _changed(text, change)


def with_entries(text: str, key: str, edit: Callable[[str], list[str]], added: Sequence[str] = ()) -> str:
    """In a list of texts, put what `edit` gives in the place of each entry, and add some."""

    def change(table: Any, is_text: bool) -> None:
        if not isinstance(table.get(key), list):
            given = [str(table[key])] if key in table else []
            table[key] = tomlkit.item(given).multiline(key == "connections") if is_text else given
        entries = table[key]
        for index in reversed(range(len(entries))):
            pieces = edit(str(entries[index]))
            if not pieces:
                del entries[index]
            elif pieces != [entries[index]]:
                entries[index] = pieces[0]
                for piece in reversed(pieces[1:]):
                    entries.insert(index + 1, piece)
        for entry in added:
            if entry not in entries:
                entries.append(entry)
        if not entries:
            del table[key]

    return _changed(text, change)


def _changed(text: str, change: Callable[[Any, bool], None]) -> str:
    """Makes the change on the plain content too, so that a text which reads otherwise is never kept."""
    expected = tomllib.loads(text)
    change(expected, False)
    with contextlib.suppress(TOMLKitError, ValueError, LookupError):
        document = tomlkit.parse(text)
        change(document, True)
        if _pruned(tomllib.loads(result := tomlkit.dumps(document))) == _pruned(expected):
            return result
    raise ValueError("this change does not fit the way the file is laid out: make it under Source")


def _pruned(value: Any) -> Any:
    if not isinstance(value, dict):
        return repr(value)
    return {key: kept for key, item in value.items() if (kept := _pruned(item)) != {}}


def _plain(value: Any) -> Any:
    if isinstance(value, Item):
        return value.unwrap()
    return {key: _plain(item) for key, item in value.items()} if isinstance(value, dict) else value


def _item(value: Any) -> Any:
    if isinstance(value, Item) or not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _item(item) for key, item in value.items()})
    return table
