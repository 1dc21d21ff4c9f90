"""Formulas that are filled down become columns, and sums over long ranges become statistics of columns.

Here every column keeps its sheet's rows, and a series' lag is how many rows above its reader it lies.
`alignment` then puts them all on one clock.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from engine.formula.aggregates import column_sum, reads, span, statistics
from engine.formula.expression import Node, build, leaves, number, parameter, series
from engine.workbook.cells.addresses import Address, Area
from engine.workbook.cells.book import Place
from engine.workbook.cells.dependencies import reads_of
from engine.workbook.cells.syntax import Reference
from engine.workbook.cells.terms import Apply, Many, Read, Term, parts
from engine.workbook.cells.values import is_number
from engine.workbook.compiling.cone import Cone
from engine.workbook.compiling.lowering import Lowering, Scope, Summand, is_same_everywhere, logarithm

FEWEST_ROWS = 5
"""A shorter range is written out cell by cell."""
MOST_PIECES = 40
"""Different formulas in one column."""
MOST_CELLS_WRITTEN_OUT = 60
"""A single cell that is worked out from more cells of columns than this is read from its column."""


@dataclass(eq=False)
class SheetColumn:
    pieces: list[tuple[Sequence[int], Node]] = field(default_factory=list)
    """Each formula, with the rows that have it."""
    numbers: dict[int, float] = field(default_factory=dict)
    """Rows that are read with the others, but hold data."""
    cell: Address | None = None
    """One of its cells, or of the formula that it serves, to name in a message."""

    @property
    def rows(self) -> set[int]:
        return {*self.numbers, *(row for rows, _ in self.pieces for row in rows)}


@dataclass(frozen=True, eq=False)
class Summed:
    """What a statistic adds up, in the workbook's own terms."""

    column: str
    term: Term
    places: dict[int, Place]
    summand: Summand


class ColumnLowering(Lowering):
    def __init__(self, cone: Cone) -> None:
        super().__init__(cone, {cell: parameter(name) for cell, name in cone.names.items()}, cone.reached)
        self.columns: dict[str, SheetColumn] = {}
        self.data: dict[str, dict[int, float]] = {}
        """The parts of formulas that are free of the changing cells, by their readers' rows."""
        self.given: dict[Node, float] = {}
        """The same, where they are one number. As names, they let other data use the same kernels."""
        self.sums: dict[Node, Summed] = {}
        self._names: dict[object, str] = {}
        self._wanted: list[tuple[str, Sequence[Address]]] = []

    def objective(self) -> Node:
        node, placed = self.cell(self.cone.objective), set[Address]()
        while self._wanted:
            name, cells = self._wanted.pop()
            self._place(self.columns[name], [cell for cell in cells if cell not in placed], placed)
        return node

    @cached_property
    def _looks_for_errors(self) -> bool:
        terms = (part for formula in self.cone.filled for part in parts(formula.term))
        return any(isinstance(part, Apply) and part.name in ("IFERROR", "ISERROR") for part in terms)

    def _name(self, kind: str, key: object) -> str:
        return self._names.setdefault((kind, key), f"{kind} {len(self._names)}")

    def depends_on_parameters(self, node: Node) -> bool:
        own = any(leaf.value[0] in self.columns for leaf in reads(node)) or statistics(node)
        return bool(own) or any(parameter(name) not in self.given for name in leaves("parameter", node))

    def constant(self, term: Term, scope: Scope) -> Node:
        if not scope.rows:
            return super().constant(term, scope)
        places = scope.places[:1] if is_same_everywhere(term) else scope.places
        values = [self.numeric(self.evaluator.caught(term, at), at.cell) for at in places]
        if any(value != values[0] for value in values[1:]):
            name = self._name("data", (tuple(scope.rows), tuple(values)))
            self.data[name] = dict(zip(scope.rows, values, strict=True))
            return series(name)
        if not reads_of(term) or values[0] in (0, 1, 2) or math.isnan(values[0]):
            return number(values[0])
        self.given[leaf := parameter(self._name("number", values[0]))] = values[0]
        return leaf

    def cell(self, cell: Address) -> Node:
        if cell not in self.known and cell in self.cone.in_columns and not self._is_near_the_start(cell):
            self.known[cell] = self._sum_of([cell.row], self._series([cell], 0), cell)
        return super().cell(cell)

    def _is_near_the_start(self, cell: Address) -> bool:
        precedents, found = self.cone.dependencies.precedents, [cell]
        for each in found:
            for other in precedents.get(each, ()):
                within = precedents[other] if type(other) is Area and other.height < FEWEST_ROWS else (other,)
                found += [
                    new for new in within if type(new) is Address and new in self.live and new not in found
                ]
            if sum(new in self.cone.in_columns for new in found) > MOST_CELLS_WRITTEN_OUT:
                return False
        return True

    def read(self, read: Read, scope: Scope) -> Node:
        if not scope.rows or is_same_everywhere(read):
            return super().read(read, Scope(scope.places[:1]))
        cells = self.targets(read, scope)
        if len({*cells}) == 1 and (len(cells) > 1 or cells[0] not in self.cone.in_columns):
            return self.cell(cells[0])
        shifts = {
            (cell.sheet, cell.column, row - cell.row) for row, cell in zip(scope.rows, cells, strict=True)
        }
        if len(shifts) > 1:
            raise self.irregular(scope)
        return self._series(cells, shifts.pop()[2])

    def _series(self, cells: Sequence[Address], above: int) -> Node:
        name = self._name("column", (cells[0].sheet, cells[0].column))
        self.columns.setdefault(name, SheetColumn(cell=cells[0]))
        self._wanted.append((name, cells))
        return series(name, above)

    def _place(self, column: SheetColumn, cells: Iterable[Address], placed: set[Address]) -> None:
        for cell in (cell for cell in cells if cell not in placed):
            alike = self.cone.filled[self.book.formulas[cell]] if cell in self.cone.in_columns else [cell]
            placed.update(alike)
            rows = [each.row for each in alike]
            if cell not in self.live:
                value = self.numeric(self.evaluator.values.get(cell), cell)
                # A heading that N() or an IF passes over must not spoil a recursion, but IFERROR must see it.
                column.numbers[cell.row] = 0.0 if math.isnan(value) and not self._looks_for_errors else value
            elif len(alike) == 1 and (cell in self.cone.changing or self._is_near_the_start(cell)):
                column.pieces.append((rows, self.cell(cell)))
            else:
                scope = Scope([*map(self.book.place_of, alike)], rows)
                column.pieces.append((rows, self.lower(self.book.formulas[cell].term, scope)))
            if len(column.pieces) > MOST_PIECES:
                raise self.irregular_at(cell)

    def _is_long(self, arg: Term, scope: Scope) -> bool:
        """Whether it is a range down the sheet, and the same from every place in the scope."""
        if not isinstance(arg, Many) or not (len(scope.places) == 1 or is_same_everywhere(arg)):
            return False
        areas = [self.evaluator.area(source, scope.places[0]) for source in arg.sources]
        height, width = self.evaluator.shape(arg, scope.places[0])
        changing = max(sum(map(area.holds, self.cone.changing)) for area in areas)
        return height >= max(FEWEST_ROWS, width, 2 * changing)

    def summed(self, arg: Term, scope: Scope, summand: Summand) -> Node:
        if isinstance(arg, Many) and self._is_long(arg, scope):
            width = self.evaluator.shape(arg, scope.places[0])[1]
            sums = [self._statistic(arg, scope.places[0].cell, across, summand) for across in range(width)]
            return sum(sums[1:], start=sums[0])
        moving = isinstance(arg, Many) and len(scope.rows) > 1 and self._moving_sum(arg, scope, summand)
        return moving or super().summed(arg, scope, summand)

    def _product(self, term: Apply, scope: Scope) -> Node:
        if len(term.args) == 1 and self._is_long(term.args[0], scope):
            return build("exp", self.summed(term.args[0], scope, logarithm))
        return super()._product(term, scope)

    def _statistic(self, many: Many, cell: Address, across: int, summand: Summand) -> Node:
        top, height = (
            self.evaluator.area(many.sources[0], Place(cell)).top,
            self.evaluator.shape(many, Place(cell))[0],
        )
        places = {top + down: Place(cell, down, across) for down in range(height)}
        if isinstance(many.term, Read):
            places = {
                row: at for row, at in places.items() if is_number(self.evaluator.caught(many.term, at))
            }
        if not places:
            return number(0)
        node = summand(self.lower(many.term, Scope([*places.values()], [*places])))
        leaf = self._sum_of([*places], node, cell)
        self.sums[leaf] = Summed(leaf.value.value[0], many.term, places, summand)
        return leaf

    def _sum_of(self, rows: list[int], node: Node, cell: Address) -> Node:
        name = self._name("term", (tuple(rows), node))
        self.columns[name] = SheetColumn([(rows, node)], cell=cell)
        return column_sum(series(name))

    def _moving_sum(self, many: Many, scope: Scope, summand: Summand) -> Node | None:
        """Over a window of one column, or over all of it up to a row."""
        source = many.sources[0]
        if not (
            isinstance(many.term, Read) and isinstance(source, Reference) and source.left == source.right
        ):
            return None
        areas = [source.area(at.cell.row) for at in scope.places]
        whole = areas[0]._replace(top=min(a.top for a in areas), bottom=max(a.bottom for a in areas))
        if (
            source.is_fixed
            or whole != self.evaluator.clipped(whole)
            or scope.rows[0] != scope.places[0].cell.row
        ):
            return None
        cells = [*whole.cells()]
        counted = [cell for cell in cells if is_number(self.evaluator.values.get(cell))]
        if source.top.fixed or source.bottom.fixed:
            return self._running_sum(source, cells, counted, summand)
        if len(counted) < len(cells) or areas[0].height < FEWEST_ROWS:
            return None
        ends = sorted((-source.top.number, -source.bottom.number))
        return build("window", summand(span(self._series(cells, 0).value[0], *ends)), areas[0].height)

    def _running_sum(
        self, source: Reference, cells: list[Address], counted: list[Address], summand: Summand
    ) -> Node:
        moving, above = (source.bottom, 1) if source.top.fixed else (source.top, -1)
        term = summand(self._series(counted or cells, 0))
        name = self._name("running sum", (cells[0], cells[-1], above, term))
        skipped = sorted({cell.row for cell in cells} - {cell.row for cell in counted})
        pieces = [
            ([cell.row for cell in counted], series(name, above) + term),
            (skipped, series(name, above)),
        ]
        self.columns[name] = SheetColumn([piece for piece in pieces if piece[0]], cell=cells[0])
        return series(name, -moving.number)
