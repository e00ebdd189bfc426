"""Each warning of a sweep is shown once, with the first point that gave it."""

import re
from collections.abc import Mapping

from ...runtime.core.notices import announce
from .values import Cell, label

_NUMBER = re.compile(r"(?<![\w.])\d[\d.,e+-]*")


class Announcer:
    def __init__(self) -> None:
        self._texts: set[str] = set()
        self._wordings: set[tuple[str, str]] = set()

    def tell(self, cell: Cell, notices: Mapping[str, str]) -> None:
        """`notices` has each text with its category. Each batch of a point may give one with new numbers."""
        where = label(cell)
        wordings = {text: (where, _NUMBER.sub("", text)) for text in notices}
        due = [text for text in notices if text not in self._texts and wordings[text] not in self._wordings]
        self._texts.update(due)
        self._wordings.update(wordings.values())
        announce((f"{where}: {text}", notices[text]) for text in due)
