"""A report in another language. Its numbers and its `fields` stay as they are."""

from dataclasses import replace

from engine.language.translator import Translator
from engine.report import Chart, Report, Table


def translated_table(table: Table, say: Translator) -> Table:
    rows = (tuple(say(cell) if isinstance(cell, str) else cell for cell in row) for row in table.rows)
    return replace(table, title=say(table.title), headers=tuple(map(say, table.headers)), rows=tuple(rows))


def translated_chart(chart: Chart, say: Translator) -> Chart:
    traces = tuple(replace(trace, name=say(trace.name)) for trace in chart.traces)
    titles = (say(chart.title), say(chart.x_title), say(chart.y_title))
    return Chart(*titles, traces, say(chart.subject), tuple(map(say, chart.ticks)), say(chart.panel_of))


def translated(report: Report, say: Translator) -> Report:
    return replace(
        report,
        title=say(report.title),
        notes=tuple(replace(note, text=say(note.text)) for note in report.notes),
        tables=tuple(translated_table(table, say) for table in report.tables),
        charts=tuple(translated_chart(chart, say) for chart in report.charts),
        appendices={
            say(title): {say(name): values for name, values in columns.items()}
            for title, columns in report.appendices.items()
        },
    )
