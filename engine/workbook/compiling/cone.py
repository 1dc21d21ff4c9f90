"""The cells that an objective is worked out from. Those that the changing cells reach are live; the rest are data."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from engine.message import msg
from engine.report import InputError
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.book import Book, Formula
from engine.workbook.cells.dependencies import Dependencies, Precedent
from engine.workbook.cells.evaluation import Evaluator
from engine.workbook.cells.terms import Apply, parts
from engine.workbook.cells.values import CellError, NotCalculable, Value, agree, as_text, is_number

FEWEST_COPIES = 3
"""Of a formula down a column, for it to count as filled down."""


@dataclass(frozen=True, eq=False)
class Cone:
    dependencies: Dependencies
    objective: Address
    changing: tuple[Address, ...]

    @property
    def book(self) -> Book:
        return self.dependencies.book

    @property
    def values(self) -> Mapping[Address, Value]:
        return self.dependencies.values

    @cached_property
    def cells(self) -> set[Precedent]:
        return self.dependencies.upstream([self.objective])

    @cached_property
    def reached(self) -> set[Precedent]:
        """All that the changing cells reach, in the whole workbook. A formula that shows text is taken to stay so."""
        found = self.dependencies.downstream(self.changing)
        return found.difference(cell for cell in self.book.written if isinstance(self.values[cell], str))

    @cached_property
    def live(self) -> list[Address]:
        """The formulas, in the order of calculation."""
        return self.dependencies.formulas_among((self.cells & self.reached).difference(self.changing))

    @cached_property
    def filled(self) -> dict[Formula, list[Address]]:
        """The live formulas that are filled down, each with its cells from the top."""
        formulas, found = self.book.formulas, dict[Formula, list[Address]]()
        copies = Counter(map(formulas.__getitem__, self.live))
        for cell in sorted(cell for cell in self.live if copies[formulas[cell]] >= FEWEST_COPIES):
            found.setdefault(formulas[cell], []).append(cell)
        return found

    @cached_property
    def in_columns(self) -> frozenset[Address]:
        return frozenset(cell for cells in self.filled.values() for cell in cells)

    @cached_property
    def names(self) -> dict[Address, str]:
        """Of the changing cells. A sheet is named only where they are on several."""
        sheets = {cell.sheet for cell in self.changing}
        home = sheets.pop() if len(sheets) == 1 else self.objective.sheet
        return {cell: self.book.name_of(cell, home) for cell in self.changing}

    def name_of(self, place: Precedent) -> str:
        return self.book.name_of(place, self.objective.sheet)

    def prove(self) -> None:
        """Each live formula, read as we read it, must give its saved value from the saved values of its precedents."""
        for cell in sorted(self.dependencies.circular & self.cells)[:1]:
            raise InputError(
                msg(
                    "{cell} is part of a circular reference. Make it read the row before.",
                    cell=self.name_of(cell),
                )
            )
        self._refuse_the_unreadable()
        evaluator, scales = Evaluator(self.book, self.values), dict[Formula, float]()
        for formula, cells in self.filled.items():
            sizes = sorted(abs(value) for value in map(self.values.get, cells[::20]) if is_number(value))
            scales[formula] = sizes[len(sizes) // 2] if sizes else 0.0
        for cell in self.live:
            ours, saved = evaluator.cell(cell), self.values[cell]
            if isinstance(ours, NotCalculable):
                raise unsupported(self.name_of(cell), ours.what)
            if not agree(ours, saved, 1e-6, scales.get(self.book.formulas[cell], 0.0)):
                raise InputError(
                    msg(
                        "{cell} was saved as {saved}, but its formula gives {ours} here, so it is not solved. In Excel "
                        "press F9, save, and open it again. If that does not help, Volsheet misreads the formula.",
                        cell=self.name_of(cell),
                        saved=_shown(saved),
                        ours=_shown(ours),
                    )
                )

    def _refuse_the_unreadable(self) -> None:
        """It might read a changing cell, so its saved value will not do. A link to another file cannot."""
        formulas = self.book.formulas
        firsts = {formulas[cell]: cell for cell in self.dependencies.formulas_among(self.cells)[::-1]}
        for formula, cell in firsts.items():
            for part in parts(formula.term):
                if (
                    isinstance(part, Apply)
                    and not part.name
                    and not re.match(r"'?[^!]*\[[^!]*!\S*$", part.spelt)
                ):
                    raise unsupported(self.name_of(cell), part.spelt)


def _shown(value: Value) -> str:
    return value.code if isinstance(value, CellError) else as_text(value)


def unsupported(cell: str, what: str) -> InputError:
    if what.upper().startswith(("T.DIST", "TDIST")):
        return InputError(
            msg(
                "{cell} uses '{what}'. Excel drops the fraction of its degrees of freedom, so they cannot be solved for, "
                "and nor can its cumulative form. Hold them fixed, or write the density with GAMMALN.",
                cell=cell,
                what=what[:80],
            )
        )
    return InputError(
        msg(
            "{cell} uses '{what}', which Volsheet cannot solve through. Macros and links to other files are never "
            "run. Write that part with Excel's ordinary functions, or paste it as a value.",
            cell=cell,
            what=what[:80],
        )
    )
