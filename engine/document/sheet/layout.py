"""The calculation laid out as a spreadsheet: data beside calculated columns, each cell with its formula."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from engine.data.dataset import Dataset, column_letter
from engine.data.selection import Selection, positions_in_range
from engine.data.series import Series
from engine.document.sheet.cells import regime_key, row_formula
from engine.formula.equation import regressor_name
from engine.formula.expression import Node
from engine.formula.notation import excel
from engine.language.translator import Translator
from engine.message import msg, plain
from engine.model.mean import mean_regressor
from engine.model.structure import Structure
from engine.report import Floats, Ints

if TYPE_CHECKING:
    from engine.model.likelihood import Columns


@dataclass(frozen=True, eq=False)
class SheetColumn:
    name: str
    values: NDArray[Any]
    calculates: str | None = None
    """The series that it works out, such as "h"; None for a column of the user's data."""

    def title(self, say: Translator) -> str:
        return say(self.name) if self.calculates else plain(self.name)


@dataclass(frozen=True, eq=False)
class Sheet:
    """The rows in the date range. It shows as much as is known: data alone, returns, or a whole model."""

    dataset: Dataset
    selection: Selection
    data: Series | None = None
    structure: Structure | None = None
    calculation: "Columns | None" = None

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
        return self.dataset.rows[self.positions]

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
        return (*dates, *in_use, *self._calculated(), *given.values())

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def _calculated(self) -> list[SheetColumn]:
        found: list[tuple[str, Floats, str]] = []
        if self.data is not None:
            found.append((msg("Return"), self.data.y, "y"))
        if (rows := self.calculation) is not None:
            found += [(msg("Residual"), rows.residual, "e"), (msg("Variance"), rows.variance, "h")]
            found.append(("ln L", rows.row_loglik, "l"))
            if (regimes := rows.regimes) is not None:
                found.append((msg("Regime"), regimes.path, "path"))
                for title, key, by_regime in (
                    (msg("Smoothed"), "smoothed", regimes.smoothed),
                    (msg("Filtered"), "filtered", regimes.filtered),
                    (msg("Predicted"), "predicted", regimes.predicted),
                    (msg("Variance"), "h", regimes.variance),
                    (msg("ln density"), "density", regimes.log_density),
                    (msg("Path score"), "score", regimes.path_score),
                ):
                    found += [
                        (msg("{title} {regime}", title=title, regime=k + 1), row, regime_key(key, k))
                        for k, row in enumerate(by_regime)
                    ]
        return [SheetColumn(name, self._spread(values), key) for name, values, key in found]

    def _spread(self, per_return: Floats) -> Floats:
        values = np.full(len(self.positions), np.nan)
        values[self.return_rows] = per_return
        return values

    @cached_property
    def places(self) -> dict[str, int]:
        """The column of each series that a formula can name."""
        chosen = self.selection
        given = {column.name: j for j, column in enumerate(self.columns) if not column.calculates}
        sources = {"p": chosen.column} | {regressor_name(i): name for i, name in enumerate(chosen.x)}
        sources |= {mean_regressor(i): name for i, name in enumerate(chosen.mean_x)}
        calculated = {column.calculates: j for j, column in enumerate(self.columns) if column.calculates}
        return calculated | {key: given[name] for key, name in sources.items() if name}

    @cached_property
    def _return_at(self) -> Ints:
        found = np.full(len(self.positions), -1)
        found[self.return_rows] = np.arange(len(self.return_rows))
        return found

    def expression(self, row: int, column: int) -> tuple[Node, int] | None:
        """What a calculated cell holds, and which return it belongs to."""
        key = self.columns[column].calculates
        if key is None or self.data is None or (at := int(self._return_at[row])) < 0:
            return None
        node = row_formula(key, at, len(self.data.y), self.structure, self.data.kind, self.selection.scale)
        return None if node is None else (node, at)

    def row_of(self, at: int) -> int:
        """The row of return number `at`; -1 is the price before the first return."""
        if at < 0 and self.data is not None:
            return int(np.searchsorted(self.positions, self.data.first_price or 0))
        return int(self.return_rows[at])

    def formula(self, row: int, column: int, row_label: Callable[[int], int]) -> str | None:
        if (found := self.expression(row, column)) is None:
            return None

        def leaf(node: Node) -> str:
            if node.op == "parameter":
                return str(node.value).removeprefix("#")
            name, lag = node.value
            return f"{column_letter(self.places[name])}{row_label(self.row_of(found[1] - lag))}"

        return excel(found[0], leaf)
