"""A report as one more sheet of somebody's workbook, with styles that are added to theirs."""

import math
from collections.abc import Callable
from typing import NamedTuple

from engine.report import Cell, Report, Table, number_format
from engine.workbook.cells.addresses import Address
from engine.workbook.formats.markup import Markup, element
from engine.workbook.formats.typing_over import Entry, cell_markup

_LISTS = ("numFmts", "fonts", "fills", "borders", "cellStyleXfs", "cellXfs")
"""In the order that the schema demands."""
_DEFAULTS = {
    "fonts": '<font><sz val="11"/><name val="Calibri"/></font>',
    "fills": '<fill><patternFill patternType="none"/></fill><fill><patternFill patternType="gray125"/></fill>',
    "borders": "<border/>",
    "cellStyleXfs": '<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>',
    "cellXfs": '<xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>',
}
_FIRST_OWN_FORMAT = 164
_LEAST_COLUMNS, _NARROWEST, _WIDEST = 6, 14, 60
_LINE, _TALLEST = 15, 409
"""In points."""


class Style(NamedTuple):
    number_format: str = "General"
    is_bold: bool = False
    size: int = 11
    side: str = "left"
    is_ruled: bool = False
    wraps: bool = False


class Styles:
    """One that an earlier copy has added is used again."""

    def __init__(self, content: bytes) -> None:
        self.markup = markup = Markup(content)
        self.root = markup.root()
        self.lists = {
            name: [*map(markup.text_of, node.children)] if (node := self.root.child(name)) else []
            for name in _LISTS
        }
        self.counts = {name: len(items) for name, items in self.lists.items()}
        for name, text in _DEFAULTS.items():
            defaults = Markup(f"<all>{text}</all>".encode())
            self.lists[name] = self.lists[name] or [
                self._prefixed(defaults.text_of(node)) for node in defaults.root().children
            ]
        # Conditional formats number theirs in the same series.
        self.taken = {int(each.attributes["numFmtId"]) for each in markup.find("numFmt")}
        own = node.children if (node := self.root.child("numFmts")) else []
        self.formats = {each.attributes.get("formatCode"): int(each.attributes["numFmtId"]) for each in own}
        self.formats["General"] = 0

    def _prefixed(self, text: str) -> str:
        prefix = self.markup.prefix
        return text.replace("<", f"<{prefix}").replace(f"<{prefix}/", f"</{prefix}")

    def _index(self, name: str, text: str) -> int:
        if (text := self._prefixed(text)) not in self.lists[name]:
            self.lists[name].append(text)
        return self.lists[name].index(text)

    def number(self, style: Style) -> int:
        if (code := style.number_format) not in self.formats:
            self.formats[code] = max(_FIRST_OWN_FORMAT - 1, *self.taken, *self.formats.values()) + 1
            self._index("numFmts", element("numFmt", {"numFmtId": self.formats[code], "formatCode": code}))
        font = f'<font>{"<b/>" * style.is_bold}<sz val="{style.size}"/><name val="Calibri"/></font>'
        rule = '<bottom style="thin"><color auto="1"/></bottom>' if style.is_ruled else "<bottom/>"
        border = f"<border><left/><right/><top/>{rule}<diagonal/></border>"
        ids = {"numFmtId": self.formats[code], "fontId": self._index("fonts", font), "fillId": 0}
        ids |= {"borderId": self._index("borders", border), "xfId": 0}
        ids |= dict.fromkeys(("applyNumberFormat", "applyFont", "applyBorder", "applyAlignment"), 1)
        alignment = {"horizontal": style.side, "vertical": "top", "wrapText": int(style.wraps), "indent": 1}
        return self._index("cellXfs", element("xf", ids, element("alignment", alignment)))

    def edited(self) -> bytes:
        markup, at, whole = self.markup, self.root.inside, ""
        for name, items in self.lists.items():
            added = "".join(items[self.counts[name] :])
            if node := self.root.child(name):
                markup.change(node, {"count": len(items)}, added)
                at = node.end
            elif items and self.root.children:
                markup.insert(at, markup.new(name, {"count": len(items)}, added))
            elif items:
                whole += markup.new(name, {"count": len(items)}, added)
        if whole:
            markup.change(self.root, {}, whole)
        return markup.edited()


_Row = list[tuple[Cell, Style]]
_NOTE, _PLAIN = Style(wraps=True), Markup(b"<worksheet/>")


def results_sheet(report: Report, translate: Callable[[str], str], styles: Styles, namespace: str) -> bytes:
    rows: list[_Row] = [[(translate(report.title), Style(is_bold=True, size=14))], []]
    rows += [[(translate(note.text), _NOTE)] for note in report.notes]
    for table in report.tables:
        rows += [[], [(translate(table.title), Style(is_bold=True))], *_table(table, translate)]
    widths = _widths(rows)
    columns = "".join(
        element("col", {"min": j, "max": j, "width": width, "customWidth": 1})
        for j, width in enumerate(widths, 1)
    )
    notes = [f"A{i}:{Address(0, i, len(widths)).text}" for i in range(3, 3 + len(report.notes))]
    parts = [
        '<sheetPr><pageSetUpPr fitToPage="1"/></sheetPr>',
        '<sheetViews><sheetView showGridLines="0" workbookViewId="0"/></sheetViews>',
        element("cols", None, columns),
        element(
            "sheetData", None, "".join(_row(i, row, widths, styles) for i, row in enumerate(rows, 1) if row)
        ),
        element("mergeCells", None, "".join(element("mergeCell", {"ref": each}) for each in notes))
        * bool(notes),
        '<pageSetup orientation="landscape" fitToHeight="0"/>',
    ]
    return element("worksheet", {"xmlns": namespace}, "".join(parts)).encode()


def _table(table: Table, translate: Callable[[str], str]) -> list[_Row]:
    sides = [
        "right" if any(isinstance(row[j], int | float) for row in table.rows) else "left"
        for j in range(len(table.headers))
    ]
    heading = Style(is_bold=True, is_ruled=True, wraps=True)
    rows: list[_Row] = [
        [(translate(h), heading._replace(side=s)) for h, s in zip(table.headers, sides, strict=True)]
    ]
    for cells in table.rows:
        rows.append(
            [
                (translate(cell), Style(side=side, wraps=True))
                if isinstance(cell, str)
                else (cell, Style(number_format(cell, header), side=side))
                for cell, header, side in zip(cells, table.headers, sides, strict=True)
            ]
        )
    return rows


def _widths(rows: list[_Row]) -> list[int]:
    widths = [_NARROWEST] * max(_LEAST_COLUMNS, *map(len, rows))
    for row in rows:
        for j, (cell, _) in enumerate(row if len(row) > 1 else ()):
            length = len(cell) if isinstance(cell, str) else len(f"{cell or 0:,.2f}")
            widths[j] = min(max(widths[j], length + 4), _WIDEST)
    return widths


def _row(number: int, row: _Row, widths: list[int], styles: Styles) -> str:
    attributes: dict[str, object] = {"r": number}
    rooms = [sum(widths)] if row[0][1] is _NOTE else widths
    lines = [
        sum(math.ceil(len(line) / (room - 4)) or 1 for line in str(cell).split("\n"))
        for (cell, style), room in zip(row, rooms, strict=False)
        if style.wraps
    ]
    if max(lines, default=1) > 1:  # Excel fits no row to a merged cell, and LibreOffice not always to others.
        attributes |= {"ht": min(_LINE * max(lines) + 3, _TALLEST), "customHeight": 1}
    cells = (
        cell_markup(_PLAIN, {"r": Address(0, number, j).text, "s": styles.number(style)}, Entry(cell))
        for j, (cell, style) in enumerate(row, 1)
    )
    return element("row", attributes, "".join(cells))
