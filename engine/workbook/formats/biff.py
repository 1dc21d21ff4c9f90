"""The records of an Excel 97-2003 file, as Microsoft's [MS-XLS] describes them (BIFF8)."""

import io
import math
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any

from olefile import OleFileIO
from xlrd.biffh import error_text_from_code
from xlrd.book import unpack_SST_table

from engine.data.readers.workbook import LOCKED
from engine.report import InputError
from engine.workbook.cells.values import CellError


class Kind(IntEnum):
    FORMULA = 0x06
    EOF = 0x0A
    EXTERNSHEET = 0x17
    NAME = 0x18
    DATE1904 = 0x22
    EXTERNNAME = 0x23
    FILEPASS = 0x2F
    FONT = 0x31
    CONTINUE = 0x3C
    COLINFO = 0x7D
    BOUNDSHEET = 0x85
    MULRK = 0xBD
    RSTRING = 0xD6
    XF = 0xE0
    SST = 0xFC
    LABELSST = 0xFD
    SUPBOOK = 0x1AE
    NUMBER = 0x203
    LABEL = 0x204
    BOOLERR = 0x205
    STRING = 0x207
    ARRAY = 0x221
    RK = 0x27E
    FORMAT = 0x41E
    SHRFMLA = 0x4BC
    BOF = 0x809


_HEADER = struct.Struct("<HH")
_BIFF8 = b"\x00\x06"


class Fields:
    """Bytes that are read from left to right."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self.data, self.at = data, at

    def __bool__(self) -> bool:
        return self.at < len(self.data)

    def take(self, layout: str) -> tuple[Any, ...]:
        found = struct.unpack_from(layout := "<" + layout, self.data, self.at)
        self.at += struct.calcsize(layout)
        return found

    def one(self, layout: str) -> Any:
        return self.take(layout)[0]

    def text(self, length: int) -> str:
        is_wide = self.one("B") & 1
        return self.one(f"{length << is_wide}s").decode("utf-16-le" if is_wide else "latin-1", "replace")


def workbook_stream(content: bytes) -> bytes:
    # olefile follows a chain of sectors for as long as the file claims, even round a circle.
    _check_claim(512 * Fields(content, 44).one("I"), content)
    with OleFileIO(io.BytesIO(content)) as container:
        if container.exists("EncryptedPackage"):
            raise InputError(LOCKED)
        for size in (container.root.size, container.get_size("Workbook"), 512 * Fields(content, 64).one("I")):
            _check_claim(size, content)
        return container.openstream("Workbook").read()


def _check_claim(size: int, content: bytes) -> None:
    if size > len(content):
        raise ValueError(size)


def records(stream: bytes, at: int) -> Iterator[tuple[int, list[bytes]]]:
    """Of the workbook or the sheet that begins there, each with its continuations. Charts within are left out."""
    if _HEADER.unpack_from(stream, at)[0] != Kind.BOF or stream[at + 4 : at + 6] != _BIFF8:
        raise ValueError(at)
    depth, kind, pieces = 0, 0, list[bytes]()
    while True:
        following, size = _HEADER.unpack_from(stream, at)
        data = stream[at + 4 : (at := at + 4 + size)]
        if following == Kind.CONTINUE:
            pieces.append(data)
            continue
        if depth == 1 and kind != Kind.EOF:
            yield kind, pieces
        kind, pieces = following, [data]
        if kind == Kind.FILEPASS:
            raise InputError(LOCKED)
        if not (depth := depth + (kind == Kind.BOF) - (kind == Kind.EOF)):
            return


def texts(pieces: list[bytes], at: int, count: int = 1) -> list[str]:
    """They may run on from one piece into the next, and change their encoding there."""
    return unpack_SST_table([bytes(8) + pieces[0][at:], *pieces[1:]], count)[0]


def error(code: int) -> CellError:
    return CellError(error_text_from_code.get(code, "#N/A"))


def finite(number: float) -> float | CellError:
    return number if math.isfinite(number) else CellError("#NUM!")
