"""From a file or a paste to a dataset. A file's format is told by its first bytes, not by its name."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from engine.data.cells.grid import Grid
from engine.data.dataset import Dataset
from engine.data.detection.tables.assembly import read_table
from engine.data.detection.tables.body import Advance
from engine.data.detection.tables.layout import NoTable
from engine.data.limits import check_bytes
from engine.data.options import DETECT, ReadOptions
from engine.data.readers.decoding import WESTERN, decode, plain_lines
from engine.data.readers.delimited import text_grid
from engine.data.readers.formats import HEAD, Unrecognised, other_format, refuse_by_signature
from engine.data.readers.markup import is_markup, markup_grids
from engine.data.readers.stata import is_stata, stata_grid
from engine.message import msg
from engine.report import Cancelled, InputError, Note, Progress, Step, listing, quiet, suggestion

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")
_ENOUGH_ROWS = 20
"""A sheet with fewer is taken for a cover or a summary, if a longer one follows."""


def read_file(path: str | Path, options: ReadOptions = DETECT, progress: Progress = quiet) -> Dataset:
    path = Path(path)

    def advance(fraction: float) -> None:
        if progress(Step(msg("Reading {name}", name=path.name), fraction)):
            raise Cancelled

    advance(0.0)
    try:
        return _read_path(path, options, advance)
    except FileNotFoundError:
        raise InputError(msg("There is no file '{path}'. Check its name and folder.", path=path)) from None
    except PermissionError:
        raise InputError(
            msg("'{path}' cannot be opened. Close it in Excel, or copy it elsewhere.", path=path)
        ) from None
    except OSError as error:
        raise InputError(
            msg("'{path}' cannot be read: {strerror}. Try a copy of it.", path=path, strerror=error.strerror)
        ) from None
    except MemoryError:
        raise InputError(
            msg("There is not enough memory for '{name}'. Save a part of it.", name=path.name)
        ) from None


def read_text(text: str, name: str, options: ReadOptions = DETECT) -> Dataset:
    check_bytes(len(text))
    data = plain_lines(text.replace("\0", "").encode(errors="replace"))
    return _read_utf8(data, name, options, lambda fraction: None)


def _read_path(path: Path, options: ReadOptions, advance: Advance) -> Dataset:
    if path.exists() and not path.is_file():
        raise InputError(
            msg("'{path}' is a folder or a device, not a file. Choose a spreadsheet or CSV file.", path=path)
        )
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        head = file.read(HEAD)
    refuse_by_signature(path, head)
    try:
        return _read_format(path, head, options, advance)
    except (Unrecognised, NoTable) as refusal:
        raise other_format(path) or refusal from None


def _read_format(path: Path, head: bytes, options: ReadOptions, advance: Advance) -> Dataset:
    if is_stata(head):
        dataset = read_table(
            stata_grid(path), path.name, replace(options, decimal=".", header_row=1), advance
        )
        return replace(dataset, understood=replace(dataset.understood, separator=None, decimal=None))
    if head.startswith(_WORKBOOK_SIGNATURES):
        from engine.data.readers.workbook import Workbook

        with closing(Workbook(path)) as book:
            return _read_sheets(book.names, book.hidden, book.grid, path.name, options, advance)
    text, encoding = decode(path.read_bytes(), options.encoding)
    advance(0.0)
    dataset = _read_utf8(text, path.name, options, advance)
    notes = dataset.notes
    if encoding == WESTERN and not options.encoding and not all(c.name.isascii() for c in dataset.columns):
        notes += (
            Note(msg("The text is read as Western European. If the names look wrong, give --encoding.")),
        )
    return replace(dataset, notes=notes, understood=replace(dataset.understood, encoding=encoding))


def _read_utf8(text: bytes, name: str, options: ReadOptions, advance: Advance) -> Dataset:
    if not text or text.isspace():
        raise InputError(msg("{name} is empty. Save or copy the data again.", name=name))
    if is_markup(text):
        grids = markup_grids(text)
        return _read_sheets(tuple(grids), (), grids.__getitem__, name, options, advance)
    if options.sheet is not None:
        raise InputError(
            msg(
                "{name} is plain text, so it has no sheet '{sheet}'. Leave out --sheet.",
                name=name,
                sheet=options.sheet,
            )
        )
    return read_table(text_grid(text, options.separator), name, options, advance)


def _read_sheets(
    sheets: tuple[str, ...],
    hidden: Collection[str],
    grid: Callable[[str], Grid],
    name: str,
    options: ReadOptions,
    advance: Advance,
) -> Dataset:
    def load(sheet: str) -> Grid:
        advance(0.0)
        return grid(sheet)

    def read(sheet: str, cells: Grid) -> Dataset:
        return replace(read_table(cells, name, options, advance), sheet=sheet, sheets=sheets)

    if options.sheet is not None:
        sheet = _named_sheet(sheets, options.sheet)
        return read(sheet, load(sheet))
    found: list[Dataset] = []
    refusal: InputError | None = None
    for sheet in sorted(sheets, key=lambda sheet: sheet in hidden):
        if found and (len(found[-1]) >= _ENOUGH_ROWS or sheet in hidden):
            break
        cells = load(sheet)
        try:
            found.append(read(sheet, cells))
        except NoTable:
            continue
        except InputError as error:
            if cells.height > _ENOUGH_ROWS:
                raise
            refusal = refusal or error
    dataset = max(found, key=len, default=None)
    if dataset is None or (refusal and len(dataset) < _ENOUGH_ROWS):
        raise refusal or NoTable()
    if len(sheets) == 1:
        return dataset
    others = listing(f"'{sheet}'" for sheet in sheets if sheet != dataset.sheet)
    return replace(
        dataset,
        notes=(
            Note(msg("Sheet '{sheet}' is read, not {others}.", sheet=dataset.sheet, others=others)),
            *dataset.notes,
        ),
    )


def _named_sheet(sheets: tuple[str, ...], wanted: str) -> str:
    loosely = {sheet.strip().casefold(): sheet for sheet in sheets}
    numbered = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    found = wanted if wanted in sheets else (numbered | loosely).get(wanted.strip().casefold())
    if found is None:
        known = listing((f"'{sheet}'" for sheet in sheets), most=30)
        raise InputError(
            msg(
                "There is no sheet '{wanted}'. The sheets are {known}.{suggestion}",
                wanted=wanted,
                known=known,
                suggestion=suggestion(wanted, sheets),
            )
        )
    return found
