"""The number columns of a table: their decimal marks settled, and whatever was assumed written down."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from engine.data.dataset import Column, column_letter, name_rows
from engine.data.grid import Grid
from engine.data.number_column import Numerals, mark_by_neighbours, mend_percents, mend_thousands
from engine.data.options import DECIMAL_MARKS, Ambiguous, DecimalMark
from engine.report import Floats, Ints, Note


@dataclass(frozen=True, eq=False)
class Draft:
    """A column whose doubtful cells may still need the other columns' help."""

    index: int
    name: str
    numerals: Numerals


def marks_proved(drafts: list[Draft]) -> Counter[DecimalMark]:
    return sum((draft.numerals.proofs for draft in drafts), Counter())


def finish(
    draft: Draft, grid: Grid, body: Ints, kept: Ints, chosen: DecimalMark | None, others: Counter[DecimalMark]
) -> Column:
    """`kept` are the positions in `body` that make up the dataset, in its order."""
    numerals, letter = draft.numerals, column_letter(draft.index)

    def cell(position: int) -> str:
        return f"'{grid.text(body[position], draft.index)[:40]}'"

    values, notes = numerals.values, []
    if numerals.doubtful.any():
        example = int(numerals.doubtful.argmax())
        mark = _own_mark(numerals, chosen)
        if mark is None and len(others) == 1:
            (mark,) = others
            reading = f"{cell(example)} in '{draft.name}' is read as {numerals.under(mark)[example]:.10g}"
            notes.append(f"{reading}, since the other columns have a decimal {DECIMAL_MARKS[mark]}.")
        if mark is None:
            doubt = _question(draft, example, f"{cell(example)} in row {body[example] + 1}")
            return Column(draft.name, letter, np.full(len(kept), np.nan), doubt=doubt)
        values = numerals.under(mark)
    if chosen and numerals.proofs and chosen not in numerals.proofs:
        notes.append(
            f"'{draft.name}' makes no sense with a decimal {DECIMAL_MARKS[chosen]}, so it keeps its own."
        )
    for mend in (mend_thousands, mend_percents):
        if len(mended := mend(numerals, values)):
            notes.append(_mended_note(draft.name, body[mended] + 1, cell(mended[0]), values[mended]))
    if len(unread := np.sort(kept[numerals.unread[kept]])):
        where = name_rows(body[unread] + 1)
        notes.append(f"'{draft.name}' has {cell(unread[0])} or other text in {where}, taken as missing.")
    return Column(draft.name, letter, values[kept], tuple(Note(text, "warning") for text in notes))


def _own_mark(numerals: Numerals, chosen: DecimalMark | None) -> DecimalMark | None:
    """A choice made to settle one column must not spoil another that has proved its own mark."""
    if len(numerals.proofs) == 1:
        return next(iter(numerals.proofs))
    return chosen or mark_by_neighbours(numerals)


def _question(draft: Draft, position: int, cell: str) -> Ambiguous:
    choices: dict[str, str] = {
        mark: f"a decimal {word} ({draft.numerals.under(mark)[position]:.10g})"
        for mark, word in DECIMAL_MARKS.items()
    }
    return Ambiguous(
        f"In '{draft.name}', {cell} may have a decimal mark or a thousands mark.", "decimal", choices
    )


def _mended_note(name: str, rows: Ints, cell: str, values: Floats) -> str:
    return (
        f"Excel seems to have converted only part of '{name}', leaving {name_rows(rows)} on another scale. "
        f"The scale is put back: {cell} is read as {values[0]:.10g}."
    )
