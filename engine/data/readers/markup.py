"""Tables in HTML or Excel 2003 XML, which many sites serve under the name .xls."""

import quopri
import re
from html.parser import HTMLParser

from engine.data.cells.grid import Grid, ListGrid
from engine.data.limits import MOST_COLUMNS, check_extent
from engine.message import msg
from engine.report import InputError


def is_markup(text: bytes) -> bool:
    opening = rb"\s*(<\?xml|<!|<(html|head|body|meta|table|div|style|link|form|workbook)\b|MIME-Version:)"
    tagged = text[:100].lstrip().startswith(b"<") and b"<table" in text[:20_000].lower()
    return tagged or re.match(opening, text[:1000], re.IGNORECASE) is not None


def markup_grids(text: bytes) -> dict[str, Grid]:
    if text.startswith(b"MIME-Version:"):
        text = quopri.decodestring(text)
    parser = _TableParser()
    try:
        parser.feed(text.decode(errors="replace"))
        parser.close()
    except AssertionError:  # How HTMLParser rejects a broken declaration.
        raise InputError(msg("The file is a damaged web page. Download it again.")) from None
    if not parser.tables:
        raise InputError(msg("The file is a web page or XML with no table in it. Download the data again."))
    return {name: ListGrid(table.finish()) for name, table in parser.tables.items()}


class _Table:
    """A merged cell keeps its text in its first cell and leaves the rest empty, as in a workbook."""

    def __init__(self) -> None:
        self._rows: list[list[object]] = []
        self._covered_until: dict[int, int] = {}
        self._width = 1
        self._place = 0
        self.pieces: list[str] | None = None
        self.stored_as_number = False

    def start_row(self, index: int = 0) -> None:
        self.end_cell()
        height = max(index, len(self._rows) + 1)
        check_extent(height, self._width)
        self._rows += [[] for _ in range(height - len(self._rows))]

    def start_cell(self, index: int, across: int, down: int) -> None:
        self.end_cell()
        if not self._rows:
            self.start_row()
        row = self._rows[-1]
        self._place = max(len(row), index - 1)
        while self._covered_until.get(self._place, 0) >= len(self._rows):
            self._place += 1
        end = self._place + max(across, 1)
        self._width = max(self._width, end)
        check_extent(len(self._rows), self._width)
        row += [""] * (end - len(row))
        if down > 1:
            self._covered_until.update(dict.fromkeys(range(self._place, end), len(self._rows) + down - 1))
        self.pieces, self.stored_as_number = [], False

    def end_cell(self) -> None:
        if self.pieces is not None:
            text = " ".join("".join(self.pieces).split())
            is_number = self.stored_as_number and re.fullmatch(r"-?\d+(\.\d*)?([eE][+-]?\d+)?", text)
            self._rows[-1][self._place] = float(text) if is_number else text
            self.pieces = None

    def finish(self) -> list[list[object]]:
        self.end_cell()
        return self._rows


class _TableParser(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, _Table] = {}
        self._open: list[_Table] = []
        self._sheet_name: str | None = None
        self._hidden = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag = tag.rpartition(":")[2]
        given = {name.rpartition(":")[2]: value or "" for name, value in attrs}
        if tag == "worksheet":
            self._sheet_name = given.get("name")
        elif tag == "table":
            name = self._sheet_name if self._sheet_name not in self.tables else None
            self._open.append(_Table())
            self.tables[name or f"Table {len(self.tables) + 1}"] = self._open[-1]
        elif tag in _HIDDEN:
            self._hidden = True
        elif self._open:
            self._start_in_table(self._open[-1], tag, given)

    def _start_in_table(self, table: _Table, tag: str, given: dict[str, str]) -> None:
        def count(name: str) -> int:
            return int(given[name]) if re.fullmatch("[0-9]{1,9}", given.get(name, "")) else 0

        if tag in ("tr", "row"):
            table.start_row(count("index"))
        elif tag in ("td", "th", "cell"):
            across = min(count("colspan") or count("mergeacross") + 1, MOST_COLUMNS)
            table.start_cell(count("index"), across, count("rowspan") or count("mergedown") + 1)
            self._hidden = False
        elif tag == "data":
            table.stored_as_number = given.get("type") == "Number"
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        if tag in _HIDDEN:
            self._hidden = False
        elif self._open and tag == "table":
            self._open.pop()
        elif self._open and tag in ("td", "th", "cell"):
            self._open[-1].end_cell()

    def handle_data(self, data: str) -> None:
        if self._open and not self._hidden and self._open[-1].pieces is not None:
            self._open[-1].pieces.append(data)


_HIDDEN = ("script", "style", "comment", "sup")
"""A footnote mark in <sup> would otherwise become the number's last digit."""
