"""A total that leaves out rows which its column, or its data, have."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, takewhile

from engine.message import msg, plural
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Written
from engine.workbook.cells.syntax import Reference
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.density import RowProbe
from engine.workbook.findings.finding import Finding, Mend, fixed_text, rewritten

_START_UP_ROWS = 2
"""So many first rows are often left out on purpose, because their variance is only a guess."""


def short_sums(probe: RowProbe) -> Iterator[Finding]:
    if missing := _rows_after(probe):
        yield _finding(probe, missing, at_the_end=True)
    if (missing := _filled_beyond(probe, probe.times[0], -1)) > _START_UP_ROWS:
        yield _finding(probe, missing, at_the_end=False)


def _run(cell: Address, step: int, test: Callable[[Address], bool]) -> int:
    return sum(1 for _ in takewhile(test, (cell.down(step * k) for k in count(1))))


def _on_the_row(probe: RowProbe, time: int) -> list[Address]:
    """The cells of filled columns that a row's term is worked out from."""
    formulas, here, beside = probe.lowering.book.formulas, probe.nearby(time), probe.nearby(probe.middle)
    shift = probe.clock.direction * (probe.middle - time)
    cells = (
        cell for cell in here if isinstance(cell, Address) and cell in formulas and cell.down(shift) in beside
    )
    return [cell for cell in cells if formulas.get(cell.down(shift)) is formulas[cell]]


def _filled_beyond(probe: RowProbe, time: int, way: int) -> int:
    book, values = probe.lowering.book, probe.lowering.cone.values
    return min(
        (
            _run(
                cell,
                way * probe.clock.direction,
                lambda other: other in book.written and is_number(values[other]),
            )
            for cell in _on_the_row(probe, time)[:1]
        ),
        default=0,
    )


def _rows_after(probe: RowProbe) -> int:
    """A column may be filled beyond its data, so where there are typed data, they decide."""
    book, last = probe.lowering.book, probe.times[-1]
    typed = [probe.on_row(cell, last) for cell in probe.data_cells() if cell not in book.written]
    if not typed:
        return _filled_beyond(probe, last, 1)
    return min(
        _run(
            cell,
            probe.clock.direction,
            lambda other: other not in book.written and is_number(book.saved.get(other)),
        )
        for cell in typed
    )


def _finding(probe: RowProbe, missing: int, at_the_end: bool) -> Finding:
    cone, time = probe.lowering.cone, probe.times[-1 if at_the_end else 0]
    step = probe.clock.direction * (1 if at_the_end else -1)
    sums = [probe.lowering.sums[leaf] for leaf in probe.sums.weights]
    edges = {
        at.cell: row for each in sums if (at := each.places.get(row := probe.clock.row(each.column, time)))
    }
    contents = _filled_on(probe, time, step, missing) if at_the_end else {}

    def longer(cell: Address, reference: Reference, area: Area) -> str | None:
        side = "bottom" if step > 0 else "top"
        is_the_sum = area.height > 4 and 0 <= step * (getattr(area, side) - edges[cell]) < missing
        return (
            fixed_text(cone.book, area._replace(**{side: edges[cell] + step * missing}), cell.sheet)
            if is_the_sum
            else None
        )

    totals = {cell: rewritten(cone.book, cell, partial(longer, cell)) for cell in edges}
    cell, row = next(iter(edges.items()))
    text = plural(
        "The total in {cell} stops at row {row}, and leaves out {count} row that the data have.",
        "The total in {cell} stops at row {row}, and leaves out {count:,} rows that the data have.",
        count=missing,
        cell=cone.name_of(cell),
        row=str(row),
    )
    mend = None if contents is None else Mend(msg("Sum all the rows"), contents | totals)
    return Finding("short-sum", tuple(edges), text, mend)


def _filled_on(probe: RowProbe, time: int, step: int, missing: int) -> dict[Address, Written] | None:
    """The columns, filled down as far as the data go. None if something else is in the way."""
    book, found = probe.lowering.book, {}
    for cell in _on_the_row(probe, time):
        for other in (cell.down(step * k) for k in range(1, missing + 1)):
            if book.formulas.get(other) is not book.formulas[cell]:
                if other in book.saved or other in book.written:
                    return None
                found[other] = Written(book.text_of(cell), cell)
    return found
