"""The lines of a text file that holds a code."""

import codecs
import re

MOST_BITS = 2**24
MOST_ONES = 2**26


class Lines:
    """The words of the lines that hold anything but a comment. Its errors begin with the line's number."""

    def __init__(self, content: bytes) -> None:
        is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace").rstrip("\x1a")
        self.number = 0
        if "\0" in text[:1000]:
            self.number = 1 + text[: text.index("\0")].count("\n")
            raise self.error("it is not text; load a matrix in Python, and give it to ldpc.from_matrix")
        text = re.sub(r"[#%][^\r\n]*|[,;\[\]]", " ", text).replace("\u2212", "-")
        lines = (line.split() for line in re.split(r"\r*\n|\r", text))
        self._waiting = [(number, words) for number, words in enumerate(lines, 1) if words][::-1]

    def __len__(self) -> int:
        return len(self._waiting)

    def peek(self, ahead: int = 0) -> list[str]:
        """A line that is yet to be taken, which past the end is empty."""
        return self._waiting[-1 - ahead][1] if ahead < len(self._waiting) else []

    def error(self, message: str) -> ValueError:
        return ValueError(f"line {self.number}: {message}")

    def words(self, what: str, count: int | None = None) -> list[str]:
        if not self._waiting:
            raise ValueError(f"line {self.number + 1}: the file ends before {what}")
        self.number, words = self._waiting.pop()
        if count is not None and len(words) != count:
            raise self.error(f"expected {count} numbers, {what}, but found {len(words)}")
        return words

    def take(self, what: str, count: int | None = None) -> list[int]:
        words = self.words(what, count)
        for word in words:
            if not (word.isascii() and word.isdigit()):
                raise self.error(f"{what} must be whole numbers that are not negative, not {word[:20]!r}")
            if len(word) > 7 and (len(word) > 20 or int(word) > MOST_BITS):
                raise self.error(f"{word[:20]} is past the limit of {MOST_BITS:,} bits or checks in a code")
        return [int(word) for word in words]

    def expect_end(self, last: str) -> None:
        if self._waiting:
            self.number = self._waiting[-1][0]
            raise self.error(f"the file goes on after {last}")
