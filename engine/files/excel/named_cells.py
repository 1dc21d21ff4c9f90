"""A workbook's cells, reached through its defined names."""

import re
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from engine.data.dataset import column_index
from engine.data.readers.workbook import Workbook

REFERENCE = re.compile(
    r"(?<![\w.$])(?:(?:'(?P<quoted>(?:[^']|'')+)'|(?P<sheet>\w+))!)?\$?(?P<left>[A-Z]{1,3})\$?(?P<top>\d+)"
    r"(?::\$?(?P<right>[A-Z]{1,3})\$?(?P<bottom>\d+))?(?![\w(])"
)
_MOST_CELLS = 10_000


class Place(NamedTuple):
    sheet: str
    row: int
    column: int


class NamedCells:
    """calamine gives the values, quickly; openpyxl gives the names and the few formulas that are needed."""

    def __init__(self, values: Workbook, formulas: Any) -> None:
        self._values, self._formulas = values, formulas
        self._sheets: dict[str, list[list[Any]]] = {}

    def meaning(self, name: str, sheet: str | None = None) -> str | None:
        scope = self._formulas if sheet is None else self._formulas[sheet]
        return str(scope.defined_names[name].attr_text) if name in scope.defined_names else None

    def places(self, text: str | None, sheet: str = "") -> list[Place]:
        """The cells of a reference such as `Model!$B$6:$B$8,Model!$B$10`, or of a name for one."""
        found = []
        for part in REFERENCE.finditer(self.meaning(text or "") or text or ""):
            name = (part["quoted"] or "").replace("''", "'") or part["sheet"] or sheet
            rows = range(int(part["top"]) - 1, int(part["bottom"] or part["top"]))
            columns = range(column_index(part["left"]), column_index(part["right"] or part["left"]) + 1)
            if name in self._values.names and len(rows) * len(columns) <= _MOST_CELLS:
                found += [Place(name, row, column) for row in rows for column in columns]
        return found

    def place(self, name: str) -> Place | None:
        return next(iter(self.places(self.meaning(name))), None)

    def column(self, top: Place) -> list[Any]:
        """The values from a cell down."""
        if top.sheet not in self._sheets:
            self._sheets[top.sheet] = self._values.cells(top.sheet)
        return [
            row[top.column] if top.column < len(row) else "" for row in self._sheets[top.sheet][top.row :]
        ]

    def value(self, place: Place) -> Any:
        return next(iter(self.column(place)), "")

    def formula(self, place: Place) -> str | None:
        content = self._formulas[place.sheet].cell(place.row + 1, place.column + 1)
        return str(content.value)[1:] if content.data_type == "f" else None


@contextmanager
def named_cells(path: Path) -> Iterator[NamedCells]:
    # The first checks the archive's size before anything is unpacked.
    with closing(Workbook(path)) as values, path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Its remarks are about parts that are not needed here.
        yield NamedCells(values, openpyxl.load_workbook(file, read_only=True, keep_links=False))
