"""From the bytes of a text file, in whatever encoding, to UTF-8 with plain line ends."""

import codecs
import re

from engine.data.cells import words
from engine.data.readers.formats import Unrecognised
from engine.message import msg
from engine.report import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
WESTERN = "cp1252"
_OTHER_CODE_PAGES = ("cp1251", "gb18030", "cp932", "cp949")
_HEAD = 4096


def decode(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8, and the encoding it was in."""
    found = encoding or _detect(data)
    try:
        if found != "utf-8" or not data.isascii():
            data = data.decode(found, "strict" if encoding else "replace").encode(errors="replace")
    except LookupError:
        raise InputError(
            msg("'{found}' is not an encoding. Try --encoding utf-8, utf-16 or cp1252.", found=found)
        ) from None
    except ValueError:
        raise InputError(
            msg("The file is not in {found}. Leave out --encoding, or name another.", found=found)
        ) from None
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data or len(re.findall(rb"[\1-\10\16-\32]", data[:_HEAD])) > 20:
        raise Unrecognised(
            msg(
                "The file is neither a spreadsheet nor text. Open it in the program that made it, and save "
                "it as .xlsx or .csv."
            )
        )
    return plain_lines(data), found


def plain_lines(text: bytes) -> bytes:
    text = text.removeprefix(codecs.BOM_UTF8)
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text


def _detect(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:_HEAD]
    for encoding, high, low in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high.count(0) > len(high) / 2 > low.count(0):
            return encoding
    try:
        if not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        return next((page for page in _OTHER_CODE_PAGES if _has_known_name(head, page)), WESTERN)
    return "utf-8"


def _has_known_name(head: bytes, encoding: str) -> bool:
    """A table has too little prose for statistics to tell code pages apart, but its column names can."""
    found = set(words.plain(head.decode(encoding, "replace")).split())
    return any(not word.isascii() for word in found & (words.DATE | words.CLOSE | words.PRICE))
