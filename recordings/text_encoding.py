"""The encoding of a text file. Digits are the same in all legacy code pages, so which one hardly matters."""

import codecs
import re

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def encoding_of(head: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if head.startswith(mark)), None):
        return marked
    if head.rstrip(b"\0").count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def looks_like_text(head: bytes) -> bool:
    """Whether these bytes are lines with many digits, and no control characters."""
    text = head.decode(encoding_of(head), "replace").rstrip("\x1a\0")
    digits = sum(map(text.count, "0123456789"))
    is_plain = not re.search(r"[\0-\x08\x0e-\x1f]", text)
    return is_plain and digits > len(text) / 8 and len(re.findall(r"[\s,;]", text)) > len(text) / 64
