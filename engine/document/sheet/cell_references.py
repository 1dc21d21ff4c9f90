"""Cells in a typed formula, read as the model's columns at a lag."""

from dataclasses import dataclass, field

from engine.data.dataset import column_letter
from engine.document.sheet.addresses import AS_PARAMETER, Address
from engine.document.sheet.column import shown_name
from engine.document.sheet.layout import Sheet
from engine.formula import expression
from engine.formula.aggregates import AGGREGATES, open_spans, reads, renamed, span
from engine.formula.equation import E, H, Y, regressor_name
from engine.formula.expression import READS, Node, fold, parameter, series
from engine.formula.lines import CONSTANTS
from engine.formula.parser import MAX_LAG, MAX_RANGE
from engine.message import msg
from engine.report import listing


@dataclass
class Reading:
    """Of one formula after another. A data column that one of them names is added to `regressors`."""

    sheet: Sheet
    regressors: list[str]
    here: int | None = None
    """The return on whose row the formulas stand."""
    new_name: str | None = None
    """Of the empty column, if that is being filled."""
    regimes: set[int] = field(default_factory=set)
    """Those whose columns are named. All regimes have the same lines, so a formula may name only one's."""
    replaces_mean: bool = False
    """A residual's cell was typed, which holds the whole mean, its regressors too."""
    any_row: bool = False
    """All the cells are on one row, which is taken for the row before, whatever its number."""

    def stand_after(self, cells: list[Address]) -> None:
        """On the row after the latest return, residual or variance that a variance's formula names."""
        if modelled := [cell for cell in cells if cell.rows and self._meaning(cell) in (Y, E, H)]:
            self.any_row = len({row for cell in cells for row in cell.rows or ()}) == 1
            self.here = max(self.returns_of(cell)[1] for cell in modelled) + 1

    def read(self, typed: Node, cells: list[Address], is_variance: bool) -> Node:
        """In the formula language."""
        moving = {cell.rows for cell in cells if not cell.fixed_row}
        moving = moving or {cell.rows for cell in cells if self._meaning(cell) in (Y, E, H)}
        changes = {cell.node: self._lagged(cell, is_variance, cell.rows in moving) for cell in cells}
        return _with_plain_names(expression.replace(typed, changes), self.sheet, min(self.regimes, default=0))

    def returns_of(self, cell: Address) -> tuple[int, int]:
        """Its first and last. Lags count returns, since some rows are skipped."""
        found = self.sheet.return_at[cell.rows_in(self.sheet)]
        if self.any_row and cell.rows and cell.rows[0] > 1:
            return 0, 0
        if not (found := found[found >= 0]).size or (cell.rows and not self._ends_on_returns(cell)):
            raise cell.refused(
                msg(
                    "The sheet has no return on the row of '{name}'. {as_parameter}",
                    name=cell.text,
                    as_parameter=AS_PARAMETER,
                )
            )
        return int(found[0]), int(found[-1])

    def _ends_on_returns(self, cell: Address) -> bool:
        """A range that reaches past the returns would be cut short, and the window with it."""
        numbers = self.sheet.row_numbers[self.sheet.return_rows[[0, -1]]]
        return cell.rows is not None and numbers[0] <= cell.rows[0] and cell.rows[1] <= numbers[1]

    def _is_whole(self, cell: Address) -> bool:
        sheet = self.sheet
        lost = sheet.formulas.structure.lost_rows if sheet.formulas else 0
        first, last = sheet.row_numbers[sheet.return_rows[[lost, -1]]]
        return cell.rows is None or (cell.is_range and cell.rows[0] <= first and cell.rows[1] >= last)

    def _lagged(self, cell: Address, is_variance: bool, moves: bool) -> Node:
        meaning = self._meaning(cell)
        if self._is_whole(cell):
            return meaning
        first, last = self.returns_of(cell)
        if not moves and (cell.is_range or last != self.here):
            raise cell.refused(
                msg(
                    "'{name}' is fixed on one row by its $, so it is no lag. {as_parameter}",
                    name=cell.text,
                    as_parameter=AS_PARAMETER,
                )
            )
        if self.here is None:
            raise cell.refused(
                msg(
                    "Say which row '{name}' is seen from: put its Variance cell before the =.", name=cell.text
                )
            )
        most = MAX_RANGE if cell.is_range else MAX_LAG
        if self.here - last < (is_variance and meaning in (Y, E, H)) or self.here - first > most:
            raise cell.refused(
                msg(
                    "'{name}' is not on one of the {max_lag} rows before the formula's own.",
                    name=cell.text,
                    max_lag=most,
                )
            )
        return _shifted(meaning, self.here - last, self.here - first if cell.is_range else None)

    def _meaning(self, cell: Address) -> Node:
        sheet, chosen = self.sheet, self.sheet.selection
        column = sheet.columns[cell.column_in(sheet)]
        if column.is_empty and self.new_name:
            return series(self.new_name)
        if column.is_empty:
            raise cell.refused(msg("'{name}' is in the empty column.", name=cell.text))
        if calculated := column.calculates:
            self.regimes |= set() if calculated.regime is None else {calculated.regime}
            if calculated.meaning and len(self.regimes) < 2:
                return calculated.meaning
        elif column.name == chosen.column and (chosen.kind, chosen.scale) == ("return", 1):
            return Y
        elif not column.holds_dates and column.name != chosen.column:
            self.regressors += [column.name] * (column.name not in self.regressors)
            return series(regressor_name(self.regressors.index(column.name)))
        usable = (
            column_letter(j)
            for j, each in enumerate(sheet.columns)
            if (own := each.calculates) and own.meaning and own.regime in (None, min(self.regimes, default=0))
        )
        raise cell.refused(
            msg(
                "'{cell}' is in the column '{column}', which this formula cannot use. It can use other data, "
                "and the columns {where}.",
                cell=cell.text,
                column=column.name,
                where=listing(usable, most=12),
            )
        )


def _shifted(meaning: Node, nearest: int, farthest: int | None) -> Node:
    """So many rows back, or over a range of rows. A statistic of a whole column is the same on every row."""

    def shift(node: Node, args: list[Node]) -> Node:
        if node.op in AGGREGATES and not open_spans(node.args[0]):
            return node
        if node.op not in READS:
            return Node(node.op, *args, value=node.value)
        name, *lags = node.value
        if farthest is not None:
            return span(name, lags[0] + nearest, lags[-1] + farthest)
        return Node(node.op, value=(name, *(lag + nearest for lag in lags)))

    return fold(meaning, shift)


def _with_plain_names(typed: Node, sheet: Sheet, regime: int) -> Node:
    """The sheet shows `omega_2`, `mean_e2` and `D6/SQRT(E6)` for `omega`, `AVERAGE(e^2)` and `z[-1]`."""
    if formulas := sheet.formulas:
        cells = {cell: named.meaning for cell, named in formulas.named.items() if named.meaning}
        cells |= {
            c: node
            for c, node in formulas.constants_in_use.items()
            if not shown_name(c).startswith(CONSTANTS)
        }
        typed = expression.replace(typed, {parameter(shown_name(c)): node for c, node in cells.items()})
        names = formulas.structure.renaming(regime)
        names |= {parameter(name): parameter(f"{name}_{regime + 1}") for name in formulas.equation.weights}
        typed = expression.replace(typed, {shown: plain for plain, shown in names.items()})
    return with_z(typed)


def with_z(typed: Node) -> Node:
    written = {
        Node("div", renamed(r, "e"), Node("sqrt", renamed(r, "h"))): renamed(r, "z") for r in reads(typed)
    }
    return expression.replace(typed, written)
