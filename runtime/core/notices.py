"""Collecting the warnings of one thread, so that a run can name their block and keep their text."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .errors import SettingWarning

Notices = dict[str, str]
"""Each warning's text, with the name of its category."""

_CATEGORIES = {kind.__name__: kind for kind in (SettingWarning, UserWarning, RuntimeWarning, Warning)}
# A block may warn of every chunk in other words.
_MOST = 20


class _Collector(threading.local):
    notices: Notices | None = None

    def match(self, text: str) -> bool:
        """In the place of a filter's pattern, this makes the filter hold for a collecting thread alone."""
        return self.notices is not None

    def __reduce__(self) -> str:
        return "_collector"  # some libraries send the filters to their workers


_collector = _Collector()
_ALWAYS = ("always", _collector, UserWarning, None, 0)
_show = vars(warnings)["_showwarnmsg"]


def _collect_or_show(warning: warnings.WarningMessage) -> None:
    notices = _collector.notices
    if notices is None or issubclass(warning.category, DeprecationWarning | ResourceWarning):
        _show(warning)
    elif len(notices) < _MOST:
        text = str(warning.message).encode(errors="backslashreplace").decode()
        notices[text] = next(name for name, kind in _CATEGORIES.items() if issubclass(warning.category, kind))


# `warnings.catch_warnings` would take the warnings of all threads, and two at once corrupt each other.
vars(warnings)["_showwarnmsg"] = _collect_or_show


@contextmanager
def collected(notices: Notices) -> Iterator[Notices]:
    """Put this thread's warnings into `notices`, in place of showing them."""
    filters: Any = warnings.filters
    if _ALWAYS not in filters[:1]:
        filters[:] = [_ALWAYS, *(other for other in filters if other != _ALWAYS)]
    if not notices:
        vars(warnings)["_filters_mutated"]()  # or what was shown once would be skipped
    outer, _collector.notices = _collector.notices, notices
    try:
        yield notices
    finally:
        _collector.notices = outer


def announce(notices: Iterable[tuple[str, str]]) -> None:
    for text, category in notices:
        warnings.warn(text, _CATEGORIES[category], stacklevel=4)
