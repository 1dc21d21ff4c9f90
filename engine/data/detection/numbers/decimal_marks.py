"""The number columns of a table: their decimal marks settled, and whatever was assumed written down."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from engine.data.cells.grid import Grid
from engine.data.dataset import Column, column_letter, name_rows
from engine.data.detection.numbers.column import Numerals, mark_by_neighbours
from engine.data.detection.numbers.mixed_scales import mend, off_scale
from engine.data.options import DECIMAL_MARKS, Ambiguous, DecimalMark
from engine.message import msg
from engine.report import Floats, Ints, Note


@dataclass(frozen=True, eq=False)
class Draft:
    """A column whose doubtful cells may still need the other columns' help."""

    index: int
    name: str
    numerals: Numerals
    grid: Grid
    body: Ints
    """The grid's row for each position."""

    def quote(self, position: int) -> str:
        return f"'{self.grid.text(self.body[position], self.index)[:40]}'"


def marks_proved(drafts: list[Draft]) -> Counter[DecimalMark]:
    return sum((draft.numerals.proofs for draft in drafts), Counter())


def finish(draft: Draft, kept: Ints, chosen: DecimalMark | None, others: Counter[DecimalMark]) -> Column:
    """`kept` are the positions that make up the dataset, in its order."""
    numerals, letter = draft.numerals, column_letter(draft.index)
    values, notes = numerals.values, []
    if numerals.doubtful.any():
        example = int(numerals.doubtful.argmax())
        mark = _own_mark(numerals, chosen)
        if mark is None and len(others) == 1:
            (mark,) = others
            notes.append(
                msg(
                    "{quote} in '{name}' is read as {value:.10g}, since the other columns have a decimal "
                    "{decimal_mark}.",
                    quote=draft.quote(example),
                    name=draft.name,
                    value=numerals.under(mark)[example],
                    decimal_mark=DECIMAL_MARKS[mark],
                )
            )
        if mark is None:
            return Column(draft.name, letter, np.full(len(kept), np.nan), doubt=_question(draft, example))
        values = numerals.under(mark)
    if chosen and numerals.proofs and chosen not in numerals.proofs:
        mark_name = DECIMAL_MARKS[chosen]
        notes.append(
            msg(
                "'{name}' makes no sense with a decimal {mark_name}, so it keeps its own.",
                name=draft.name,
                mark_name=mark_name,
            )
        )
    notes += _mend(draft, values)
    if len(unread := np.sort(kept[numerals.unread[kept]])):
        where = name_rows(draft.body[unread] + 1)
        notes.append(
            msg(
                "'{name}' has text such as {quote} in {where}, taken as missing.",
                name=draft.name,
                quote=draft.quote(unread[0]),
                where=where,
            )
        )
    return Column(draft.name, letter, values[kept], tuple(Note(text, "warning") for text in notes))


def _own_mark(numerals: Numerals, chosen: DecimalMark | None) -> DecimalMark | None:
    """A choice made to settle one column must not spoil another that has proved its own mark."""
    if len(numerals.proofs) == 1:
        return next(iter(numerals.proofs))
    return chosen or mark_by_neighbours(numerals)


def _question(draft: Draft, position: int) -> Ambiguous:
    choices: dict[str, str] = {
        mark: msg("a decimal {word} ({value:.10g})", word=word, value=draft.numerals.under(mark)[position])
        for mark, word in DECIMAL_MARKS.items()
    }
    cell = msg("{quote} in row {row}", quote=draft.quote(position), row=draft.body[position] + 1)
    cause = msg(
        "In '{name}', {cell} may have a decimal mark or a thousands mark.", name=draft.name, cell=cell
    )
    return Ambiguous(cause, "decimal", choices)


def _mend(draft: Draft, values: Floats) -> list[str]:
    if len(cells := mend(draft.numerals, values)):
        outcome = msg(
            "The scale is put back: {quote} is read as {value:.10g}.",
            quote=draft.quote(cells[0]),
            value=values[cells[0]],
        )
    elif len(cells := off_scale(draft.numerals, values)):
        outcome = msg("That cannot be undone. Open the download itself here, not the copy that Excel saved.")
    else:
        return []

    return [
        msg(
            "Excel seems to have converted only part of '{name}', leaving {rows} on another scale. ",
            name=draft.name,
            rows=name_rows(draft.body[cells] + 1),
        )
        + outcome
    ]
