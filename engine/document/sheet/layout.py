"""The calculation laid out as a spreadsheet: data beside calculated columns, each cell with its formula."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.data.dataset import Dataset, column_letter
from engine.data.selection import Selection, positions_in_range
from engine.data.series import Series
from engine.document.sheet.column import SERIES, Calculated, shown_name
from engine.document.sheet.first_rows import cell_formula
from engine.document.sheet.formulas import Formulas, return_formula
from engine.formula.equation import Y, regressor_name
from engine.formula.expression import Node
from engine.formula.notation import excel
from engine.language.translator import Translator
from engine.message import msg, plain
from engine.model.mean import mean_regressor
from engine.report import Floats, Ints


@dataclass(frozen=True, eq=False)
class SheetColumn:
    name: str
    values: NDArray[Any]
    calculates: Calculated | None = None
    """None for a column of the user's data."""

    @property
    def is_empty(self) -> bool:
        return not self.name

    @property
    def holds_dates(self) -> bool:
        return self.values.dtype.kind == "M"

    def title(self, say: Translator) -> str:
        return say(self.name) if self.calculates else plain(self.name)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows in the date range. It shows as much as is known: data alone, returns, or a whole model."""

    dataset: Dataset
    selection: Selection
    data: Series | None = None
    formulas: Formulas | None = None
    values: Mapping[str, Floats] = field(default_factory=dict)
    """Of each of the model's columns, by return."""
    named: Mapping[Node, float] = field(default_factory=dict)
    for_typing: bool = False
    """An empty column follows the calculation, for a formula of one's own."""
    weights: Mapping[str, Floats] = field(default_factory=dict)
    """The model's weights, from lag 1."""

    @cached_property
    def positions(self) -> Ints:
        """Where each row is in the dataset."""
        return (
            np.arange(len(self.dataset))
            if self.data is None
            else positions_in_range(self.dataset, self.selection)
        )

    @cached_property
    def file_rows(self) -> Ints:
        return self.dataset.rows_in_file[self.positions]

    @cached_property
    def row_numbers(self) -> Ints:
        """They count upwards, whichever way the file runs."""
        return self.positions + self.dataset.first_number

    @property
    def reaches_the_end(self) -> bool:
        """Whether its last row is that of the data, so that more can follow."""
        return bool(self.positions[-1] == len(self.dataset) - 1)

    @cached_property
    def return_rows(self) -> Ints:
        """The row of each return."""
        return np.searchsorted(self.positions, [] if self.data is None else self.data.positions)

    @cached_property
    def columns(self) -> tuple[SheetColumn, ...]:
        """Dates, the data in use, the calculation, and then the data that are not in use."""
        dataset, chosen = self.dataset, self.selection
        used = dict.fromkeys([chosen.column, *chosen.x, *chosen.mean_x])
        given = {c.name: SheetColumn(c.name, c.values[self.positions]) for c in dataset.columns}
        dates = (
            []
            if dataset.dates is None
            else [SheetColumn(dataset.date_name or msg("Date"), dataset.dates[self.positions])]
        )
        in_use = [given.pop(name) for name in used if name in given]
        empty = [SheetColumn("", np.full(len(self.positions), np.nan))] * (
            self.for_typing and self.data is not None
        )
        return (*dates, *in_use, *self._calculated(), *empty, *given.values())

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def holds_data(self, column: int) -> bool:
        return any(not (each.calculates or each.is_empty) for each in self.columns[column : column + 1])

    def _calculated(self) -> list[SheetColumn]:
        if self.data is None:
            return []
        formula = return_formula(self.data.kind, self.selection.scale)
        found = [(Calculated("y", msg("Return"), formula, meaning=Y), self.data.y)]
        found += [(self.formulas.columns[key], cells) for key, cells in self.values.items() if self.formulas]
        return [SheetColumn(column.title, self._spread(cells), column) for column, cells in found]

    def _spread(self, per_return: Floats) -> Floats:
        values = np.full(len(self.positions), np.nan)
        values[self.return_rows] = per_return
        return values

    @cached_property
    def places(self) -> dict[str, int]:
        """The column of each series that a formula can name."""
        chosen = self.selection
        given = {column.name: j for j, column in enumerate(self.columns) if not column.calculates}
        sources = {SERIES: chosen.column} | {regressor_name(i): name for i, name in enumerate(chosen.x)}
        sources |= {mean_regressor(i): name for i, name in enumerate(chosen.mean_x)}
        calculated = {column.calculates.key: j for j, column in enumerate(self.columns) if column.calculates}
        return calculated | {key: given[name] for key, name in sources.items() if name in given}

    @cached_property
    def return_at(self) -> Ints:
        """Which return each row has, or -1."""
        found = np.full(len(self.positions), -1)
        found[self.return_rows] = np.arange(len(self.return_rows))
        return found

    @cached_property
    def _before_gaps(self) -> Ints:
        """The returns that have a skipped row just below."""
        return np.flatnonzero(np.diff(self.return_rows) > 1)

    def expression(self, row: int, column: int) -> tuple[Node, int] | None:
        """What a calculated cell holds, and which return it belongs to."""
        calculated, formulas = self.columns[column].calculates, self.formulas
        if calculated is None or (at := int(self.return_at[row])) < 0:
            return None
        if calculated.key == "y" or formulas is None:
            return calculated.formula, at
        if (age := at - formulas.structure.lost_rows) < 0:
            return None
        gaps: tuple[int, ...] = ()
        if formulas.has_ranges:
            near = slice(*np.searchsorted(self._before_gaps, [at - formulas.depth, at]))
            gaps = tuple((at - self._before_gaps[near]).tolist())
        last = at == len(self.return_rows) - 1
        node = cell_formula(formulas, calculated, min(age, formulas.depth), last, gaps)
        return None if node is None else (node, at)

    def starts_up(self, row: int, column: int) -> bool:
        """Whether a cell's formula is not yet that of the rows further down."""
        calculated, formulas = self.columns[column].calculates, self.formulas
        if calculated is None or formulas is None:
            return False
        age = min(int(self.return_at[row]) - formulas.structure.lost_rows, formulas.depth)
        return cell_formula(formulas, calculated, age) is not cell_formula(
            formulas, calculated, formulas.depth
        )

    def row_of(self, at: int) -> int:
        """The row of return number `at`; -1 is the price before the first return."""
        if at < 0 and self.data is not None:
            return int(np.searchsorted(self.positions, self.data.first_price or 0))
        return int(self.return_rows[at])

    def number_of(self, row: int) -> int:
        """The row after the last has one too."""
        return int(self.row_numbers[row] if row < len(self.positions) else self.row_numbers[-1] + 1)

    def address(self, row: int, column: int) -> str:
        return f"{column_letter(column)}{self.number_of(row)}"

    def statistic(self, leaf: Node, address: Callable[[int, int], str]) -> str:
        """A function of a whole column, written with `address` for a row and a column."""
        function, key, first = leaf.value

        def cells(of: str) -> str:
            return ":".join(
                address(self.row_of(at), self.places[of]) for at in (first, len(self.return_rows) - 1)
            )

        # A regressor may have a number on a row that has no return.
        mask = f"1*ISNUMBER({cells('y')}), " if function == "SUMPRODUCT" else ""
        return f"{function}({mask}{cells(key)})"

    def written(self, formula: Node, at: int = 0) -> str:
        """As the formula bar shows it, on the row of return number `at`."""

        def leaf(node: Node) -> str:
            if node.op == "parameter":
                return shown_name(node)
            if node.op == "statistic":
                return self.statistic(node, self.address)
            if node.op == "weight" and self.formulas:
                return self.formulas.shown_weights(node)
            key, *lags = node.value
            return ":".join(self.address(self.row_of(at - lag), self.places[key]) for lag in reversed(lags))

        return excel(formula, leaf)

    def formula(self, row: int, column: int) -> str | None:
        return None if (found := self.expression(row, column)) is None else self.written(*found)

    def named_formula(self, cell: Node) -> str:
        assert self.formulas is not None
        named = self.formulas.named.get(cell)
        return self.written(named.formula if named else self.formulas.constants[cell])
