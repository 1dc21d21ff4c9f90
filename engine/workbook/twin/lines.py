"""A workbook's columns as the lines of a typed model."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from engine.formula.equation import regressor_name
from engine.formula.expression import Node, build, leaves, parameter, replace, series
from engine.formula.notation import as_typed
from engine.formula.parser import FUNCTIONS, SERIES_NAME
from engine.workbook.cells.addresses import Address
from engine.workbook.cells.values import agree, is_number
from engine.workbook.compiling.density import RowProbe
from engine.workbook.compiling.lowering import Lowering, Scope
from engine.workbook.compiling.variances import reads_itself
from engine.workbook.labels import heading_of, label_of
from engine.workbook.twin.errors import RowDensity

_LONGEST_LAG = 30
_LEFT_SIDES: dict[str, tuple[Callable[[float], float], Callable[[Node], Node]]] = {
    "h": (float, lambda h: h),
    "SQRT(h)": (math.sqrt, lambda h: build("sqrt", h)),
    "LN(h)": (math.log, lambda h: build("ln", h)),
}


@dataclass(frozen=True, eq=False)
class Lines:
    """Each column is known by its cell on the middle row."""

    probe: RowProbe
    observed: Address
    row: RowDensity

    @cached_property
    def _near(self) -> list[Address]:
        """One cell of each live column, nearest first."""
        cone, found = self.probe.lowering.cone, dict[tuple[int, int], Address]()
        for cell in self.probe.nearby(self.probe.middle):
            if isinstance(cell, Address) and cell in cone.in_columns:
                found.setdefault((cell.sheet, cell.column), cell)
        return [*found.values()]

    def _is_recursive(self, cell: Address) -> bool:
        return reads_itself(self.probe.lowering.book.formulas[cell], cell)

    @cached_property
    def variance(self) -> tuple[str, Address] | None:
        """Where several columns hold it in one form or another, the one that has the recursion."""
        values = self.probe.lowering.cone.values
        found = [
            (left, cell)
            for cell in self._near
            for left, (form, _) in _LEFT_SIDES.items()
            if agree(values[cell], form(self.row.variance), 1e-3)
        ]
        return max(found, key=lambda pair: self._is_recursive(pair[1]), default=None)

    @cached_property
    def _residual(self) -> Address | None:
        values = self.probe.lowering.cone.values
        shock, size = values[self.observed], math.sqrt(self.row.variance)
        assert is_number(shock)
        return next(
            (cell for cell in self._near if agree(values[cell], shock - self.row.mean, 1e-5, size)), None
        )

    @cached_property
    def constant_mean(self) -> Node | None:
        """The changing cell that is the mean, if one is."""
        cone, size = self.probe.lowering.cone, math.sqrt(self.row.variance)
        found = (
            parameter(name)
            for cell, name in cone.names.items()
            if agree(cone.values[cell], self.row.mean, 1e-5, size)
        )
        return None if self.has_zero_mean else next(found, None)

    @property
    def has_zero_mean(self) -> bool:
        return self._residual is None and abs(self.row.mean) < 1e-5 * math.sqrt(self.row.variance)

    @cached_property
    def regressors(self) -> list[Address]:
        """The data that the live columns read, other than the returns and what is made from them."""
        cone, found = self.probe.lowering.cone, dict[tuple[int, int], Address]()
        read = {each for cell in self._near for each in cone.dependencies.precedents[cell]}
        for cell in self.probe.data_cells():
            if cell in read and not self._is_of_the_returns(cell):
                found.setdefault((cell.sheet, cell.column), cell._replace(row=self.observed.row))
        return [cell for cell in found.values() if cell.sheet == self.observed.sheet]

    def _is_of_the_returns(self, cell: object) -> bool:
        if not isinstance(cell, Address):
            return False
        is_own = (cell.sheet, cell.column) == (self.observed.sheet, self.observed.column)
        before = (
            each
            for each in self.probe.lowering.cone.dependencies.precedents.get(cell, ())
            if each[2] != cell.column
        )
        return is_own or any(map(self._is_of_the_returns, before))

    def __contains__(self, cell: object) -> bool:
        """Whether a cell is to be written out, and not taken as a number."""
        return (
            cell in self.probe.lowering.cone.reached
            or cell in self._variables
            or self._is_of_the_returns(cell)
        )

    @cached_property
    def _others(self) -> dict[str, Address]:
        taken = (self._residual, self.variance and self.variance[1])
        cells = [cell for cell in self._near if self._is_recursive(cell) and cell not in taken]
        book, names = self.probe.lowering.book, [*self.names.values()]
        return {_free_name(heading_of(book, cell), "q", names): cell for cell in cells}

    @cached_property
    def names(self) -> dict[Node, str]:
        """Of the changing cells, from their labels."""
        cone = self.probe.lowering.cone
        found = {leaf: name for name, leaf in self.row.shapes.items()}
        found |= {self.constant_mean: "mu"} if self.constant_mean else {}
        taken = ["mu", *self.row.dist.start]
        for cell, name in cone.names.items():
            if parameter(name) not in found:
                found[parameter(name)] = _free_name(label_of(cone.book, cell), "p", taken)
        return found

    @cached_property
    def _variables(self) -> dict[Address, Node]:
        assert self.variance is not None
        cone, back = self.probe.lowering.cone, -self.probe.clock.direction
        columns = {
            self.observed: "e" if self.has_zero_mean else "y",
            **{cell: n for n, cell in self._others.items()},
        }
        columns |= {cell: regressor_name(i) for i, cell in enumerate(self.regressors)}
        columns |= {self._residual: "e"} if self._residual else {}
        found = {cell: parameter(name) for cell, name in cone.names.items()}
        for lag in range(_LONGEST_LAG):
            found |= {cell.down(back * lag): series(name, lag) for cell, name in columns.items()}
            found[self.variance[1].down(back * lag)] = _LEFT_SIDES[self.variance[0]][1](series("h", lag))
        return found

    def _right_side(self, cell: Address) -> str:
        book, lowering = self.probe.lowering.book, Lowering(self.probe.lowering.cone, self._variables, self)
        node = lowering.lower(book.formulas[cell].term, Scope([book.place_of(cell)]))
        lags = [lag for name, lag in leaves("series", node) if name == "y" and self.constant_mean]
        node = replace(
            node,
            {series("y", lag) - self.constant_mean: series("e", lag) for lag in lags if self.constant_mean},
        )
        return self.typed(node)

    def typed(self, node: Node) -> str:
        return as_typed(replace(node, {leaf: parameter(name) for leaf, name in self.names.items()}))

    def __iter__(self) -> Iterator[str]:
        assert self.variance is not None
        if self._residual and not self.constant_mean:
            yield f"e = {self._right_side(self._residual)}"
        yield f"{self.variance[0]} = {self._right_side(self.variance[1])}"
        for name, cell in self._others.items():
            first = self.probe.lowering.cone.values.get(self.probe.on_row(cell, self.probe.times[0]))
            yield f"{name} = {self._right_side(cell)}"
            yield f"{name}[0] = {first if is_number(first) else 0:.6g}"


def _free_name(label: str, stem: str, taken: list[str]) -> str:
    """The label's first word, unless that means something else in a formula or could be taken for a cell."""
    word = "".join(re.findall(r"[^\W\d_]+", label.lower())[:1])
    is_free = word and not (
        word in taken or SERIES_NAME.fullmatch(word) or word.upper() in (*FUNCTIONS, "VAR", "SUM")
    )
    taken.append(word if is_free else next(n for i in range(1, 999) if (n := f"{stem}_{i}") not in taken))
    return taken[-1]
