"""Reports as Excel sheets, set like the tables of a thesis, with Excel's own charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.files.excel import conventions
from engine.language.translator import Translator
from engine.message import msg
from engine.report import COLOURS, Cancelled, Chart, Progress, Report, Step, Table, Trace, number_format

CHART_DATA, CHART_POINTS, CHART_ROWS, WIDTH = msg("Chart data"), 8000, 17, 9


def write_report(book: Any, page: Any, report: Report, styles: dict[str, Any]) -> None:
    page.hide_gridlines(2)
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.set_column(0, 0, 27)
    page.set_column(1, max([WIDTH, *(len(table.headers) for table in report.tables)]) - 1, 13)
    page.write_string(0, 0, report.title, styles["title"])
    for row, note in enumerate(report.notes, start=2):
        page.set_row(row, 15 * (1 + len(note.text) // 135))
        page.merge_range(row, 0, row, WIDTH - 1, "", styles["note"])
        page.write_string(row, 0, note.text, styles["note"])
    row = len(report.notes) + 3
    for table in report.tables:
        _write_table(book, page, row, table, styles)
        row += len(table.rows) + 3


def _write_table(book: Any, page: Any, top: int, table: Table, styles: dict[str, Any]) -> None:
    numeric = [any(isinstance(row[j], int | float) for row in table.rows) for j in range(len(table.headers))]
    page.write_string(top, 0, table.title, styles["caption"])
    for j, header in enumerate(table.headers):
        page.write_string(top + 1, j, header, styles["header" if numeric[j] else "text header"])
    for i, cells in enumerate(table.rows, start=1):
        for j, cell in enumerate(cells):
            style = {
                "num_format": number_format(cell, table.headers[j]),
                "bottom": int(i == len(table.rows)),
            }
            style |= (
                {"align": "right"}
                if numeric[j]
                else {"align": "left", "indent": int(j > 0 and numeric[j - 1])}
            )
            conventions.write_value(page, top + 1 + i, j, cell, book.add_format(style))


def write_columns(
    page: Any, columns: list[tuple[str, NDArray[Any]]], styles: dict[str, Any], progress: Progress
) -> None:
    """A plain table with its names in the first row. Columns may differ in length."""
    cells = [conventions.as_cells(values) for _, values in columns]
    page.freeze_panes(1, 0)
    for j, ((name, _), (_, style)) in enumerate(zip(columns, cells, strict=True)):
        page.set_column(j, j, 20 if style == "time" else 14)
        page.write_string(0, j, name, styles["header"])
    length = max((len(values) for values, _ in cells), default=0)
    for row in range(length):
        if row % 500 == 0 and progress(Step(msg("Exporting"), row / length)):
            raise Cancelled
        for j, (values, style) in enumerate(cells):
            if row < len(values):
                conventions.write_value(page, row + 1, j, values[row], styles.get(style or ""))


def write_appendices(
    book: Any, tables: Mapping[str, Mapping[str, NDArray[Any]]], styles: dict[str, Any], progress: Progress
) -> None:
    """A table that is longer than a sheet goes on in the next."""
    for title, table in tables.items():
        length = max(map(len, table.values()))
        for part, start in enumerate(range(0, length, conventions.ROWS - 1)):
            columns = [(name, values[start : start + conventions.ROWS - 1]) for name, values in table.items()]
            write_columns(
                book.add_worksheet(title + f" {part + 1}" * bool(part)),
                columns,
                styles,
                progress,
            )


class Charts:
    """Places native charts beside the reports, and gathers the columns that they draw."""

    def __init__(self, book: Any, say: Translator) -> None:
        self.book, self.say, self.sheet_name = book, say, say(CHART_DATA)
        self.columns: list[tuple[str, NDArray[Any]]] = []

    def place(self, page: Any, charts: tuple[Chart, ...]) -> None:
        for i, chart in enumerate(chart for chart in charts if chart.traces):
            page.insert_chart(1 + CHART_ROWS * i, WIDTH + 1, self._drawn(chart), {"object_position": 3})

    def _drawn(self, chart: Chart) -> Any:
        drawing = self.book.add_chart({"type": "scatter", "subtype": "straight"})
        top = max(
            (float(np.nanmax(np.r_[t.y, 0.0])) for t in chart.traces if t.style != "shade"), default=1.0
        )
        colours = iter(COLOURS * len(chart.traces))
        for trace in chart.traces:
            colour = {"faint": "#BBBBBB", "band": "#8EC3E6"}.get(trace.style) or next(colours)
            for name, x, y in _lines(trace, top, self.say) if len(trace.x) else ():
                x, y = _thinned(x, y)
                look: dict[str, Any] = {"line": {"color": colour, "width": 0.75}}
                if trace.style == "points":
                    marker = {
                        "type": "circle",
                        "size": 3,
                        "fill": {"color": colour},
                        "border": {"none": True},
                    }
                    look = {"line": {"none": True}, "marker": marker}
                values = self._column(name, y)
                drawing.add_series(
                    {
                        "name": [*values[:1], 0, values[2]],
                        "categories": self._column(chart.x_title, x),
                        "values": values,
                        **look,
                    }
                )
        x, _ = conventions.as_cells(
            np.concatenate([trace.x for trace in chart.traces if trace.style != "shade"])
        )
        dated = chart.traces[0].x.dtype.kind == "M"
        ends = {"min": float(x.min()), "max": float(x.max())} if x.dtype.kind != "U" and len(x) else {}
        across = {
            "name": _title(
                "; ".join((f"{x} = {name}" for x, name in enumerate(chart.ticks, 1))) or chart.x_title
            )[:250],
            "num_format": "yyyy-mm" if dated else "General",
            "label_position": "low",
        }
        ends = {"min": 0, "max": len(chart.ticks) + 1, "major_unit": 1} if chart.ticks else ends
        drawing.set_x_axis(across | ends)
        drawing.set_y_axis(
            {"name": _title(chart.y_title), "major_gridlines": {"visible": False}, "label_position": "low"}
        )
        drawing.set_title(
            {
                "name": _title(", ".join(filter(None, [chart.title, chart.subject]))),
                "name_font": {"size": 11},
            }
        )
        drawing.set_legend({"position": "bottom"})
        drawing.set_size({"width": 680, "height": 320})
        return drawing

    def _column(self, name: str, values: NDArray[Any]) -> list[Any]:
        self.columns.append((name, values))
        return [self.sheet_name, 1, len(self.columns) - 1, len(values), len(self.columns) - 1]


def _title(text: str) -> str:
    """XlsxWriter takes a title that looks like `Sheet!A1` for a reference."""
    return text.replace("!", "ǃ")


def _lines(trace: Trace, top: float, say: Translator) -> list[tuple[str, NDArray[Any], NDArray[Any]]]:
    """Excel has no shading on a scatter chart, so a band is its two edges, and a shade or a bar its outline."""
    x, y = trace.x, trace.y
    if trace.upper is not None:
        return [
            (say(msg("{name}, low edge", name=trace.name)), x, y),
            (say(msg("{name}, high edge", name=trace.name)), x, trace.upper),
        ]
    if trace.style == "shade":
        turns = np.flatnonzero(np.diff(np.r_[0, y > 0, 0]))
        return (
            [
                (
                    trace.name,
                    np.repeat(x[turns.clip(max=len(x) - 1)], 2),
                    np.resize([0, top, top, 0], 2 * len(turns)),
                )
            ]
            if len(turns)
            else []
        )
    if trace.style == "bars" and len(x) > 1:
        edges = np.r_[x, 2 * x[-1] - x[-2]] - (x[1] - x[0]) / 2
        return [(trace.name, np.repeat(edges, 2), np.r_[0, np.repeat(y, 2), 0])]
    return [(trace.name, x, y)]


def _thinned(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """A long curve keeps the highest value of each stretch."""
    starts = np.arange(0, len(x), len(x) // CHART_POINTS + 1)
    return x[starts], np.fmax.reduceat(y, starts)
