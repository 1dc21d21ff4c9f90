"""Excel and OpenDocument workbooks, read by calamine once they are known to be safe to unpack."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from engine.data.cells.grid import Grid, ListGrid
from engine.data.dataset import column_index
from engine.data.limits import check_bytes, check_extent
from engine.data.readers.formats import Unrecognised
from engine.message import msg
from engine.report import Cancelled, InputError

LOCKED = msg("The workbook is protected by a password. Open it in Excel and save a copy without one.")
_DAMAGED = msg(
    "The file is damaged or is not a workbook. Download it again, or open it in Excel and save a copy."
)
_FILLED_CELL = re.compile(rb' r="([A-Za-z]+)([0-9]+)"[^>/]*>')
_CHUNK = 1 << 22


class Workbook:
    def __init__(self, path: Path) -> None:
        self._file = path.open("rb")
        try:
            with _plain_errors():
                self._book = self._open(path)
        except InputError:
            self._file.close()
            raise
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = tuple(sheet.name for sheet in sheets)
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def _open(self, path: Path) -> CalamineWorkbook:
        if zipped := self._file.read(2) == b"PK":
            _inspect_archive(path)
        elif "EncryptedPackage".encode("utf-16-le") in self._file.read():
            raise InputError(LOCKED)
        try:
            return CalamineWorkbook.from_path(path)
        except PasswordError:
            raise
        except Exception:
            # Given a path, calamine trusts its ending; given the bytes, it tries every format.
            self._file.seek(0)
            return CalamineWorkbook.from_filelike(_repacked(path) if zipped else self._file)

    def grid(self, name: str) -> Grid:
        with _plain_errors():
            return ListGrid(self.cells(name))

    def cells(self, name: str) -> list[list[Any]]:
        with _plain_errors():
            sheet = self._book.get_sheet_by_name(name)
            if sheet.end is None:
                return []
            check_extent(sheet.end[0] + 1, sheet.end[1] + 1)
            return sheet.to_python(skip_empty_area=False)

    def close(self) -> None:
        self._book.close()
        self._file.close()


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, Cancelled, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError:
        raise InputError(LOCKED) from None
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise Unrecognised(_DAMAGED) from error


def _repacked(path: Path) -> io.BytesIO:
    """A zip lists each part twice. Excel lets the two entries differ, as in their dates, but calamine does not."""
    fresh = io.BytesIO()
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(fresh, "w") as copy:
        for name, member in {member.filename: member for member in archive.infolist()}.items():
            copy.writestr(name, archive.read(member))
    fresh.seek(0)
    return fresh


def _inspect_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        check_bytes(sum(member.file_size for member in members))
        if any(member.flag_bits & 1 for member in members):
            raise InputError(LOCKED)
        if not any(re.search(r"workbook\.|content\.xml", member.filename.lower()) for member in members):
            raise Unrecognised(
                msg("The file is a zip archive, not a workbook. Unpack it and open the file inside.")
            )
        for member in members:
            _inspect_member(archive, member)


def _inspect_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> None:
    """Reads the member through, which also exposes one that is larger than it claims."""
    rows = columns = filled = 0
    with archive.open(member) as stream:
        while chunk := stream.read(_CHUNK):
            if member.filename.endswith("manifest.xml") and b"encryption-data" in chunk:
                raise InputError(LOCKED)
            if "worksheets/" in member.filename and (cells := _FILLED_CELL.findall(chunk)):
                letters, numbers = map(set, zip(*cells, strict=True))
                columns = max(columns, *(column_index(letter.decode().upper()) + 1 for letter in letters))
                rows = max(rows, *map(int, numbers))
                filled += len(cells)
    # calamine sets memory aside for the whole rectangle, however little of it is filled.
    if rows * columns > max(10_000_000, 100 * filled):
        raise InputError(
            msg(
                "A stray cell stretches a sheet to {rows:,} rows and {columns:,} columns. In Excel, press "
                "Ctrl+End to find it and delete it, or copy the data to a new workbook.",
                rows=rows,
                columns=columns,
            )
        )
    check_extent(rows, columns)
