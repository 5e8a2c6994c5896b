"""Reads text in any usual encoding."""

import codecs
import re
import warnings
from contextlib import suppress

from misdir.errors import InputError, InputWarning, option, quoted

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


def decode(data: bytes) -> str:
    """As UTF-8; or else as Windows-1252, with a warning."""
    if b"\0" in data:
        raise InputError(
            f"line {line_at(data, data.index(0))}: the file holds a zero byte, so it is no text in a known format"
        )
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        place, settles = f"line {line_at(data, error.start)}", option("encoding")
    # Valid UTF-8 beside the fault means a damaged or cut-off file, not a code page.
    if not re.search(rb"[\xc3-\xc5][\x80-\xbf]|\xe2[\x80-\xbf]{2}", data):
        with suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
            warnings.warn(
                f"{place} is not UTF-8, so the file is read as Windows-1252; {settles} names another",
                InputWarning,
                stacklevel=2,
            )
            return text
    raise InputError(
        f"{place}: the text is neither UTF-8 nor Windows-1252 throughout; name its encoding with {settles}"
    )
