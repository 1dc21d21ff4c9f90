"""The models in a workbook: those that Solver stored, and those that only the formulas show."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from engine.formula.aggregates import statistics
from engine.message import msg
from engine.report import InputError, Note, listing
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Formula
from engine.workbook.cells.dependencies import Dependencies, Precedent
from engine.workbook.cells.syntax import Call, Reference, subtrees
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.columns import FEWEST_ROWS
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.model import read_model
from engine.workbook.labels import label_of
from engine.workbook.setups import Setup, can_change, changing_cells, objective_cell, stored_setups

_FEWEST_DATA = 13
"""A longer run of numbers down a column is data, not a block of parameters."""
_MOST_CHANGING, _MOST_TOTALS = 30, 60
_COUNT_OR_SCALE = re.compile(
    r"(?i)^(n|t|k|pi|π|obs\w*|count|scale|jumlah.*|.*(number|no\.) of.*|.*\bdays?\b.*|sample size)$"
)
_TOTALS = {"SUM", "SUMSQ", "SUMPRODUCT", "SUMXMY2", "AVERAGE", "PRODUCT"}


@dataclass(frozen=True, eq=False)
class Survey:
    dependencies: Dependencies

    @cached_property
    def _stored(self) -> dict[int, Setup | None]:
        found = dict(stored_setups(self.dependencies))
        return {sheet: setup and self._filled_in(setup) for sheet, setup in found.items()}

    @property
    def stored(self) -> list[Setup]:
        return [setup for setup in self._stored.values() if setup and setup.changing]

    @cached_property
    def models(self) -> list[Setup]:
        book, found = self.dependencies.book, {setup.objective: setup for setup in self.stored}
        taken = [
            {*changing_cells(s.changing, book, objective_cell(s.objective, book).sheet)} for s in self.stored
        ]
        ranked = sorted(self._candidates(taken), key=lambda each: each[0])
        for rank, cone in ranked:
            # A second total of the same parameters, such as an RMSE, is a side calculation.
            if all(cells.isdisjoint(cone.changing) for cells in taken) and (
                rank < 2 or not found or ranked[0][0] == 2
            ):
                found[book.name_of(cone.objective)] = self._filled_in(Setup(book.name_of(cone.objective)))
                taken.append({*cone.changing})
        return sorted(
            found.values(),
            key=lambda setup: (setup.source != "solver", objective_cell(setup.objective, book)),
        )

    def notes(self, setup: Setup) -> Iterator[Note]:
        book = self.dependencies.book
        sheet = objective_cell(setup.objective, book).sheet
        if sheet in self._stored and not ((own := self._stored[sheet]) and own.source == "solver"):
            yield Note(
                msg(
                    "Solver's settings on '{sheet}' no longer point at a model, so they are not used.",
                    sheet=book.names.sheets[sheet],
                )
            )

    def setup_for(self, objective: str | None) -> Setup:
        """Solver's settings where they are for that cell, and else what the formulas show."""
        book = self.dependencies.book
        if objective is not None:
            name = book.name_of(objective_cell(objective, book))
            return next((s for s in self.stored if s.objective == name), None) or self._filled_in(Setup(name))
        if len(self.models) == 1:
            return self.models[0]
        if not self.models:
            raise InputError(
                msg(
                    "No model was found in the workbook. Point at its objective (--objective) and its changing cells."
                )
            )
        choices = listing((f"{s.objective} ({', '.join(s.changing)})" for s in self.models), most=30)
        raise InputError(
            msg("The workbook has several models: {choices}. Choose one (--objective).", choices=choices)
        )

    def _filled_in(self, setup: Setup) -> Setup:
        if setup.changing:
            return setup
        book = self.dependencies.book
        cell = objective_cell(setup.objective, book)
        names = tuple(book.name_of(each, cell.sheet) for each in self.likely_changing(cell))
        return replace(setup, changing=names, source="formulas")

    @cached_property
    def _copies(self) -> Counter[Formula]:
        return Counter(self.dependencies.book.formulas.values())

    def _is_filled(self, cell: Precedent) -> bool:
        formula = self.dependencies.book.formulas.get(cell) if isinstance(cell, Address) else None
        return formula is not None and self._copies[formula] >= FEWEST_ROWS

    def likely_changing(self, objective: Address) -> tuple[Address, ...]:
        """The typed numbers behind it that stand by themselves, other than counts and scales."""
        book, precedents = self.dependencies.book, self.dependencies.precedents
        behind, data = self.dependencies.upstream([objective]), set[Precedent]()
        for each in behind:
            if isinstance(each, Area) and each.height >= _FEWEST_DATA:
                data.update(precedents[each])
        readers = Counter(other for each in behind if self._is_filled(each) for other in precedents[each])
        # A cell that only a row or two of a column read is that column's, as a typed first variance is.
        data.update(cell for cell, count in readers.items() if count < FEWEST_ROWS)
        typed = (each for each in behind - data if isinstance(each, Address) and each in book.saved)
        return tuple(sorted(cell for cell in typed if can_change(cell, book) and self._is_parameter(cell)))

    def _is_parameter(self, cell: Address) -> bool:
        book = self.dependencies.book
        value = book.saved[cell]
        assert is_number(value)
        sides = [[cell.down(way * i) for i in range(1, _FEWEST_DATA)] for way in (1, -1)]
        is_data = any(
            all(is_number(book.saved.get(c)) and c not in book.written for c in side) for side in sides
        )
        is_count = value == round(value) and (value > 30 or _COUNT_OR_SCALE.match(label_of(book, cell)))
        return not (is_data or is_count or any(abs(value / k - math.pi) < 2e-3 for k in (1, 2)))

    def _candidates(self, taken: list[set[Address]]) -> Iterator[tuple[int, Cone]]:
        """With a rank: 0 for a likelihood, 1 for a sum of squares, and 2 for a sum that only looks like one."""
        for total in self._totals()[:_MOST_TOTALS]:
            behind = self.dependencies.upstream([total])
            if any(not cells.isdisjoint(behind) for cells in taken):
                continue
            for cell in [total, *self._made_from(total)]:
                if 0 < len(changing := self.likely_changing(cell)) <= _MOST_CHANGING:
                    cone = Cone(self.dependencies, cell, changing)
                    if (rank := _rank(cone)) is not None and (rank < 2 or cell == total):
                        yield rank, cone
                    if rank == 0:
                        break

    def _totals(self) -> list[Address]:
        def is_total(formula: Formula, row: int) -> bool:
            parts = [*subtrees(formula.tree)]
            is_long = any(
                isinstance(part, Reference) and part.area(row).height >= FEWEST_ROWS for part in parts
            )
            return is_long and any(isinstance(part, Call) and part.name in _TOTALS for part in parts)

        formulas = self.dependencies.book.formulas
        return sorted(c for c, f in formulas.items() if self._copies[f] < FEWEST_ROWS and is_total(f, c.row))

    def _made_from(self, total: Address) -> list[Address]:
        """The first few single cells that go on from a total, unless it is one that the columns read."""
        later = self.dependencies.formulas_among(self.dependencies.downstream([total]) - {total})
        return [] if any(map(self._is_filled, later)) else later[:4]


def _rank(cone: Cone) -> int | None:
    if not cone.live:
        return None
    try:
        reading = read_model(cone)
    except InputError:
        reading = None
    if reading and reading.density:
        return 0
    if reading and reading.squares and reading.sums:
        terms = (
            node
            for leaf in reading.sums.weights
            for _, node in reading.lowering.columns[leaf.value.value[0]].pieces
        )
        return None if statistics(*terms) else 1
    calls = (
        part.name for formula in cone.filled for part in subtrees(formula.tree) if isinstance(part, Call)
    )
    return 2 if {"LN", "LOG"}.intersection(calls) else None
