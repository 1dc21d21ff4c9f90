"""A column that was not filled down as it should be."""

from collections.abc import Iterator
from itertools import groupby

from engine.message import msg
from engine.report import listing
from engine.workbook.cells.addresses import Address, Area, letters
from engine.workbook.cells.book import Formula, Place, Written
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.syntax import Reference, subtrees
from engine.workbook.cells.values import agree, is_number
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.variances import reads_itself
from engine.workbook.findings.finding import Finding, Mend, fixed_text, rewritten, spanning

_FEWEST_ROWS = 10
_PARAMETER_ROWS = 40
"""A reference that slides off a block of parameters finds nothing after so many rows."""


def broken_fills(cone: Cone, direction: int) -> Iterator[Finding]:
    columns: dict[tuple[int, int], list[Address]] = {}
    for cell in sorted(each for each in cone.cells if isinstance(each, Address)):
        columns.setdefault((cell.sheet, cell.column), []).append(cell)
    for cells in columns.values():
        runs = _runs(cone, cells[::direction])
        formulas = [formula for formula, _ in runs if formula]
        usual = max(
            formulas, key=lambda formula: sum(len(run) for own, run in runs if own is formula), default=None
        )
        filled = sorted(cell for own, run in runs if own is usual for cell in run)
        if usual and len(filled) >= _FEWEST_ROWS:
            yield from _odd_cells(cone, runs, usual, filled[0])
            yield from _sliding(cone, usual, filled)


def _runs(cone: Cone, cells: list[Address]) -> list[tuple[Formula | None, list[Address]]]:
    """Of neighbours with one formula, or with none. Cells that stand apart, as a total below a column does, are left out."""
    blocks = [
        [*block]
        for _, block in groupby(enumerate(cells), key=lambda pair: abs(pair[1].row - cells[0].row) - pair[0])
    ]
    kept = (
        cell
        for block in blocks
        if len(block) >= _FEWEST_ROWS
        for _, cell in block
        if not _is_apart(cone, cell)
    )
    return [(formula, [*run]) for formula, run in groupby(kept, key=cone.book.formulas.get)]


def _is_apart(cone: Cone, cell: Address) -> bool:
    """A total or a parameter, right under the column."""
    ranges = (each for each in cone.dependencies.precedents.get(cell, ()) if isinstance(each, Area))
    is_total = any(
        area.sheet == cell.sheet and area.left == cell.column and area.height >= _FEWEST_ROWS
        for area in ranges
    )
    return cell in cone.changing or (is_total and cell not in cone.in_columns)


def _odd_cells(
    cone: Cone, runs: list[tuple[Formula | None, list[Address]]], usual: Formula, model: Address
) -> Iterator[Finding]:
    """Those before the usual formula begins are the start-up, unless they are a long recursion of their own."""
    at = [i for i, (formula, _) in enumerate(runs) if formula is usual]
    evaluator, odd = Evaluator(cone.book, cone.values), []
    for i, (formula, run) in enumerate(runs):
        is_rival = formula is not None and len(run) >= _FEWEST_ROWS and reads_itself(formula, run[0])
        is_inside = at[0] < i and (i < at[-1] or model in cone.reached)
        differs = any(
            not agree(evaluator.caught(usual.term, Place(cell)), cone.values.get(cell)) for cell in run
        )
        if (
            formula is not usual
            and (is_inside or is_rival)
            and (differs or (formula is None and model in cone.reached))
        ):
            odd.append(run)
    if odd:
        places = tuple(map(spanning, odd))
        text = msg(
            "Column {column} is filled with the formula of {model}, but {cells} has something else.",
            column=letters(model.column),
            model=cone.name_of(model),
            cells=listing(map(cone.name_of, places), most=4),
        )
        filling = Written(cone.book.text_of(model), model)
        yield Finding(
            "broken-fill",
            places,
            text,
            Mend(msg("Fill the formula down"), {c: filling for run in odd for c in run}),
        )


def _sliding(cone: Cone, formula: Formula, cells: list[Address]) -> Iterator[Finding]:
    book, first = cone.book, cells[0]

    def slides(reference: Reference) -> bool:
        if reference.top.fixed or reference.bottom.fixed:
            return False
        # Of a range, the end that runs off the data.
        ends = [Address(reference.sheet, reference.area(cell.row).bottom, reference.left) for cell in cells]
        found = [i for i, end in enumerate(ends) if cone.values.get(end) is not None]
        is_long = reference.is_cell or reference.area(first.row).height > len(cells) / 2
        return (
            is_long
            and is_number(cone.values.get(ends[0]))
            and found[-1] < min(_PARAMETER_ROWS, len(cells) / 2)
        )

    if sliding := [part for part in subtrees(formula.tree) if isinstance(part, Reference) and slides(part)]:
        text = msg(
            "{cell} refers to {target} without a dollar sign before the row, so the rows below it read other cells, "
            "most of them empty.",
            cell=cone.name_of(first),
            target=listing(
                dict.fromkeys(book.name_of(each.area(first.row), first.sheet) for each in sliding)
            ),
        )
        mended = rewritten(
            book, first, lambda ref, area: fixed_text(book, area, first.sheet) if ref in sliding else None
        )
        yield Finding(
            "broken-fill",
            (spanning(cells),),
            text,
            Mend(msg("Fix the reference"), dict.fromkeys(cells, mended)),
        )
