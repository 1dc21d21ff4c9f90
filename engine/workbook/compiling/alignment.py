"""Columns of any sheets and rows, put on one clock on which each reads only its own row and earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.formula.aggregates import reads, span, substitute
from engine.formula.expression import READS, ZERO, Node, build, number, series
from engine.formula.system import Column
from engine.report import Floats
from engine.workbook.compiling.columns import SheetColumn


@dataclass(frozen=True, eq=False)
class Clock:
    direction: int
    """1 if the calculation runs down the sheet, and -1 if it runs up."""
    offsets: Mapping[str, int]
    length: int

    def time(self, column: str, row: int) -> int:
        return self.direction * row + self.offsets[column]

    def row(self, column: str, time: int) -> int:
        return self.direction * (time - self.offsets[column])


def clock_of(columns: Mapping[str, SheetColumn]) -> Clock | None:
    """None if some columns run down the sheet and others up."""
    links = {
        (name, leaf.value[0], above)
        for name, column in columns.items()
        for leaf in reads(*(node for _, node in column.pieces))
        if leaf.value[0] in columns
        for above in leaf.value[1:]
    }
    for direction in (1, -1):
        if (offsets := _offsets([*columns], sorted(links), direction)) is not None:
            times = [
                direction * row + offsets[name] for name, column in columns.items() for row in column.rows
            ]
            first = min(times, default=0)
            return Clock(
                direction,
                {name: at - first for name, at in offsets.items()},
                max(times, default=0) - first + 1,
            )
    return None


def _offsets(
    names: Sequence[str], links: Sequence[tuple[str, str, int]], direction: int
) -> dict[str, int] | None:
    """Each column as late as its readers allow, by Bellman and Ford's relaxation. A lag is the gap that is left."""
    offsets: dict[str, int] = {}
    read = {other for name, other, _ in links if other != name}
    for root in (name for name in names if name not in read):
        placed = [offsets[b] - direction * above for a, b, above in links if a == root and b in offsets]
        offsets[root] = max(placed, default=0)
        for _ in range(len(names) + 1):
            before = dict(offsets)
            for name, other, above in (link for link in links if link[0] in offsets):
                latest = offsets[name] + direction * above
                offsets[other] = min(offsets.get(other, latest), latest)
            if offsets == before:
                break
        else:
            return None
    return offsets


@dataclass(frozen=True, eq=False)
class Aligned:
    sheet_columns: Mapping[str, SheetColumn]
    sheet_data: Mapping[str, Mapping[int, float]]
    clock: Clock

    @cached_property
    def _both(self) -> tuple[dict[str, Column], dict[str, Floats]]:
        data = {"rows": np.zeros(self.clock.length)}
        return {name: self._column(name, data) for name in self.sheet_columns}, data

    @property
    def columns(self) -> dict[str, Column]:
        return self._both[0]

    @property
    def data(self) -> dict[str, Floats]:
        return self._both[1]

    def _column(self, name: str, data: dict[str, Floats]) -> Column:
        """Its start-up is its value before the first row. Other odd cells each get an IF on a column of flags."""

        def placed(values: Mapping[int, float]) -> Node:
            data[key := f"{name}, data {len(data)}"] = cells = np.zeros(self.clock.length)
            cells[[self.clock.time(name, row) for row in values]] = [*values.values()]
            return series(key)

        column = self.sheet_columns[name]
        ordered = sorted(column.rows, key=lambda row: self.clock.time(name, row))
        before, given = _start_up(column, ordered)
        first, done = self.clock.time(name, ordered[0]), {*ordered[:given]}
        start = self.clock.time(name, ordered[given - 1]) + 1 if given else first
        series_of = {key: placed(self.sheet_data[key]) for key in self._data_in(column)}
        pieces = [
            ([row for row in rows if row not in done], self._timed(name, node, series_of))
            for rows, node in column.pieces
        ]
        if numbers := {row: value for row, value in column.numbers.items() if row not in done}:
            pieces.append(([*numbers], placed(numbers)))
        pieces = sorted((piece for piece in pieces if piece[0]), key=lambda piece: len(piece[0]))
        has_gaps = len(ordered) - given < self.clock.length - start
        formula = ZERO if has_gaps or not pieces else pieces.pop()[1]
        for rows, node in reversed(pieces):
            formula = build("if", placed(dict.fromkeys(rows, 1.0)), node, formula)
        return Column(formula, before, start)

    def _data_in(self, column: SheetColumn) -> list[str]:
        names = (leaf.value[0] for leaf in reads(*(node for _, node in column.pieces)))
        return [name for name in dict.fromkeys(names) if name in self.sheet_data]

    def _timed(self, reader: str, node: Node, data: Mapping[str, Node]) -> Node:
        offsets, direction = self.clock.offsets, self.clock.direction

        def change(leaf: Node) -> Node | None:
            if leaf.op == "column sum":
                return leaf
            if leaf.op not in READS or (name := leaf.value[0]) in data:
                return data.get(leaf.value[0]) if leaf.op in READS else None
            lags = sorted(direction * above + offsets[reader] - offsets[name] for above in leaf.value[1:])
            return span(name, *lags) if leaf.op == "span" else series(name, lags[0])

        return substitute(node, change)


def _start_up(column: SheetColumn, ordered: list[int]) -> tuple[Node, int]:
    """The one value that a column's first cells hold, and how many do. A term of a sum is zero before its rows."""
    single = {rows[0]: node for rows, node in column.pieces if len(rows) == 1 and not node.varies}
    single |= {row: number(column.numbers[row]) for row in ordered[:100] if row in column.numbers}
    if len(ordered) == 1 or ordered[0] not in single:
        return ZERO, 0
    others = (i for i, row in enumerate(ordered) if single.get(row) is not single[ordered[0]])
    return single[ordered[0]], next(others, len(ordered))
