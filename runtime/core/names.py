"""Blocks within sub-graphs have dotted names, and answer to any ending of them that is unique."""

import re
from collections.abc import Collection
from itertools import pairwise

from .errors import FlowgraphError, unknown

WORD = r"[^\W\d][\w-]{0,99}"


def check_name(name: str) -> None:
    if len(name) > 1000 or not re.fullmatch(rf"{WORD}(\.{WORD})*", name):
        raise FlowgraphError(
            f"{name[:80]!r} is no name: use letters, digits, _ and -, and begin with a letter"
        )


def matches(name: str, paths: Collection[str], scope: str = "", late: Collection[str] = ()) -> list[str]:
    """The paths that `name` may mean within `scope`, which is empty or ends with a dot.

    Those in `late` count only if no other fits, so that a new predefined block takes no name from anyone.
    """
    exact = [scope + name] if scope + name in paths else []
    if exact and exact[0] not in late:
        return exact
    endings = [path for path in paths if path.startswith(scope) and path[len(scope) :].endswith(f".{name}")]
    return [path for path in endings if path not in late] or exact or endings


def find_name(name: str, paths: Collection[str], scope: str = "", late: Collection[str] = ()) -> str:
    found = matches(name, paths, scope, late)
    if len(found) > 1:
        raise FlowgraphError(f"block {name!r} is ambiguous: write {' or '.join(found)}")
    if not found:
        inside = [path[len(scope) :] for path in paths if path.startswith(scope)]
        known = inside if "." in name else dict.fromkeys(path.rpartition(".")[2] for path in inside)
        raise FlowgraphError(unknown("block", name, known))
    return found[0]


def short_names(paths: Collection[str]) -> dict[str, str]:
    """Each path's last word where no other path ends with it, and else the whole path."""
    words = [path.rpartition(".")[2] for path in paths]
    return {path: word if words.count(word) == 1 else path for path, word in zip(paths, words, strict=True)}


def split_endpoint(
    text: str, paths: Collection[str], scope: str = "", late: Collection[str] = ()
) -> tuple[str, str | None]:
    """Read `block` or `block.port` as a path and a port."""
    head, _, port = text.rpartition(".")
    if not head or matches(text, paths, scope):
        return find_name(text, paths, scope, late), None
    return find_name(head, paths, scope, late), port


def pick_port(block: str, port: str | None, ports: Collection[str], kind: str) -> str:
    """The named port, or else the first."""
    if not ports:
        raise FlowgraphError(f"block {block!r} has no {kind}")
    if port is not None and port not in ports:
        raise FlowgraphError(f"block {block!r}: {unknown(kind, port, ports)}")
    return port or next(iter(ports))


def split_chain(chain: str) -> list[tuple[str, str]]:
    """The hops of `a -> b -> c`."""
    ends = [end.strip() for end in re.split("->|→", chain)]
    if len(ends) < 2 or not all(ends):
        raise FlowgraphError(f"a connection is written like 'a -> b.port', not {chain[:80]!r}")
    return list(pairwise(ends))


def tap_name(output: str, taken: Collection[str]) -> str:
    name = "tap_" + re.sub(r"\W", "_", output)[:80]
    while name in taken:
        name += "_"
    return name
