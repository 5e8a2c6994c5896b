"""Turns a text file of any usual encoding into UTF-8."""

import codecs
import re

from misdir.errors import InputError, quoted

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def to_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """Recodes what a byte-order mark, its zero bytes or `encoding` identifies. Other data is left as it is."""
    encoding = encoding or _evident_encoding(data)
    if encoding:
        try:
            data = data.decode(encoding).encode()
        except (LookupError, TypeError):
            raise InputError(f"unknown encoding {quoted(encoding)}") from None
        except ValueError as error:
            raise InputError(f"the text is not valid {encoding}: {error}") from None
    while data.startswith(codecs.BOM_UTF8):
        data = data[3:]
    return data


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte of each ASCII character.
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(4 * min(even, odd), len(data[:400]) // 8):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def line_at(data: bytes, offset: int) -> int:
    """The line, from 1, that holds a byte."""
    return 1 + sum(1 for _ in re.finditer(rb"\r\n?|\n", data[:offset]))
