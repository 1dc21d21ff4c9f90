"""A variance that knows what it could not have known: its own row's return, or the days after it."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from engine.message import msg
from engine.workbook.cells.addresses import Address, Area, letters
from engine.workbook.cells.book import Book
from engine.workbook.cells.dependencies import Precedent
from engine.workbook.cells.syntax import Reference, subtrees
from engine.workbook.cells.values import Value, is_number
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.density import RowProbe
from engine.workbook.compiling.model import Reading
from engine.workbook.compiling.variances import variance_formulas
from engine.workbook.findings.finding import Finding, Mend, rewritten, spanning

_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?:-(\d\d)-(\d\d))?(?!\d)")


def look_aheads(reading: Reading, probe: RowProbe, values: Mapping[Address, Value]) -> Iterator[Finding]:
    cone, direction = reading.cone, probe.clock.direction
    variances = {
        cell for formula in variance_formulas(cone, values, logs_too=True) for cell in cone.filled[formula]
    }
    direct, read = _reached(cone, probe.read_on(probe.middle), variances)
    moving = [cell for cell in direct if len(np.unique(probe.column(cell))) > 10]
    latest = {
        (cell.sheet, cell.column): cell for cell in sorted(moving, key=lambda cell: direction * cell.row)
    }
    # A term that is a proper density has shown that its own row's return plays no other part in it.
    least = 1 if reading.density else 0

    def ahead(sources: Iterable[Precedent]) -> int:
        """By how many rows the data behind them should be moved back."""
        cells = _reached(cone, sources, variances)[0]
        gaps = (direction * (c.row - own.row) for c in cells if (own := latest.get((c.sheet, c.column))))
        return max(
            (gap + 1 for gap in gaps if least <= gap <= (1000 if reading.is_recursive else 0)), default=0
        )

    for cell in _behind(cone, read, variances):
        if ahead(cone.dependencies.precedents[cell]):
            filled = cone.filled[cone.book.formulas[cell]]

            def earlier(
                reference: Reference, area: Area, first: Address = filled[0], cell: Address = cell
            ) -> str | None:
                here = reference.area(cell.row)
                rows = (
                    -direction * ahead([here.first if reference.is_cell else here]) * (not reference.is_fixed)
                )
                moved = area._replace(top=area.top + rows, bottom=area.bottom + rows)
                return cone.book.name_of(moved, first.sheet) if rows and moved.top > 0 else None

            text = msg(
                "The variance in column {column} uses the return of its own row, or a later one, as in {cell}. It "
                "then fits well only because it has seen the answer.",
                column=letters(cell.column),
                cell=cone.name_of(filled[0]),
            )
            mend = Mend(
                msg("Use the row before"), dict.fromkeys(filled, rewritten(cone.book, filled[0], earlier))
            )
            yield Finding("look-ahead", (spanning(filled),), text, mend)
            return


def _reached(
    cone: Cone, sources: Iterable[Precedent], stops: set[Address]
) -> tuple[set[Address], list[Address]]:
    """The data that cells are made from, short of any variance; and the variances at which that stopped.

    Of data that are formulas, only their own row is followed: two returns share a price.
    """
    data, stopped, waiting = set(), [], [*sources]
    for each in waiting:
        if each in stops and isinstance(each, Address):
            stopped.append(each)
            continue
        others = cone.dependencies.precedents.get(each, ())
        if isinstance(each, Area):
            others = others if each.height <= 300 else ()
        elif each not in cone.reached:
            data.add(each)
            others = tuple(other for other in others if other[:2] == each[:2])
        elif each not in cone.in_columns:
            others = ()
        waiting += [other for other in others if other not in waiting] if len(waiting) < 1000 else []
    return data, stopped


def _behind(cone: Cone, cells: list[Address], variances: set[Address]) -> list[Address]:
    """They, and the variances of other columns that they are made from on the same row, as h is from ln h."""
    for cell in cells:
        found = _reached(cone, cone.dependencies.precedents[cell], variances)[1]
        cells += [other for other in found if other[:2] == cell[:2] and other not in cells]
    return cells


def backwards(reading: Reading, probe: RowProbe) -> Iterator[Finding]:
    cone, direction = reading.cone, probe.clock.direction
    sheets = {cell.sheet: cell for cell in reversed(probe.data_cells())} if reading.is_recursive else {}
    for cell in sheets.values():
        cells = [probe.on_row(cell, time) for time in probe.times]
        for column in range(1, cone.book.extents[cell.sheet][1] + 1):
            days = [_day(cone, each._replace(column=column)) for each in cells[:: len(cells) // 40 + 1]]
            if (
                (known := [day for day in days if day])
                and len(known) > 0.8 * len(days)
                and known[0] != known[-1]
            ):
                if known == sorted(known, reverse=True):
                    yield _backwards_finding(cone, cell._replace(column=column), direction)
                return


def _day(cone: Cone, cell: Address) -> tuple[float, ...] | None:
    """Something that sorts as the cell's date does, if it holds one."""
    value, look = cone.values.get(cell), cone.book.looks.get(cell)
    if is_number(value):
        return (value,) if (look and look.is_date) or 19000101 <= value <= 21001231 else None
    match = _YEAR.search(value) if isinstance(value, str) else None
    return tuple(float(part or 0) for part in match.groups()) if match else None


def _backwards_finding(cone: Cone, date: Address, direction: int) -> Finding:
    top, bottom = _extent(cone.book, date)
    dates = Area(date.sheet, top, date.column, bottom, date.column)
    text = msg(
        "The calculation runs from later dates to earlier ones (see {dates}), so each variance is made from the days "
        "after it.",
        dates=cone.name_of(dates),
    )
    return Finding("backwards", (dates,), text, _reversal(cone, dates, direction))


def _extent(book: Book, cell: Address) -> tuple[int, int]:
    """Of the cells around it that hold the same kind of thing. A heading has no digit."""

    def is_alike(other: Address) -> bool:
        value = book.saved.get(other)
        return type(value) is type(book.saved.get(cell)) and (
            not isinstance(value, str) or bool(_YEAR.search(value))
        )

    top = bottom = cell.row
    while is_alike(cell._replace(row=top - 1)) and top > 1:
        top -= 1
    while is_alike(cell._replace(row=bottom + 1)) and cell._replace(row=bottom + 1) in book.saved:
        bottom += 1
    return top, bottom


def _reversal(cone: Cone, dates: Area, direction: int) -> Mend | None:
    """Turning the typed data over is right only if the returns, too, were taken the way the calculation runs."""
    book, rows = cone.book, range(dates.top, dates.bottom + 1)
    trees = {
        book.formulas[cell].tree
        for cell in cone.cells - cone.reached
        if isinstance(cell, Address) and cell in book.formulas
    }
    references = (part for tree in trees for part in subtrees(tree) if isinstance(part, Reference))
    if any(each.is_cell and not each.is_fixed and direction * each.top.number > 0 for each in references):
        return None
    contents: dict[Address, Value] = {}
    for column in range(1, book.extents[dates.sheet][1] + 1):
        cells = [Address(dates.sheet, row, column) for row in rows]
        if sum(cell in book.saved for cell in cells) > len(cells) / 2 and not any(
            cell in book.written for cell in cells
        ):
            contents |= dict(zip(cells, map(book.saved.get, reversed(cells)), strict=True))
    return Mend(msg("Turn the data over"), contents) if dates.first in contents else None
