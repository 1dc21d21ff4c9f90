"""Ctrl+F in a workbook's sheet: it finds a text, a number, a part of a formula, or a cell by its address."""

from bisect import bisect_left, bisect_right

from engine.message import msg
from engine.workbook.cells.addresses import Address
from engine.workbook.setups import areas_in
from gui.language import tr
from gui.sheet.find_bar import FindBar
from gui.workbook.grid import CellGrid, area_of


class CellFinder(FindBar):
    def __init__(self, grid: CellGrid) -> None:
        super().__init__(grid)  # type: ignore[arg-type]
        self.cells = grid
        self.text.setPlaceholderText(tr(msg("A text, a number, a part of a formula, or a cell")))

    def _matches(self, text: str) -> list[Address]:
        table, cells = self.cells.table, self.cells.work.cells
        if (areas := areas_in(text, cells.book, table.sheet)) and areas[0].sheet == table.sheet:
            return [areas[0].first]
        own = (cell for cell in cells.values if cell.sheet == table.sheet)
        return sorted(c for c in own if text in table.shown(c).lower() or text in table.typed(c).lower())

    def step(self, direction: int = 1) -> None:
        if not (text := self.text.text().strip().lower()):
            return
        if not (found := self._matches(text)):
            self.found.setText(msg("Not found"))
            return
        here = self.cells.table.cell_at(self.cells.currentIndex())
        at = (bisect_right(found, here) if direction > 0 else bisect_left(found, here) - 1) % len(found)
        self.cells.select(area_of(found[at]))
        self.found.setText(msg("{number:,} of {count:,}", number=at + 1, count=len(found)))
