"""The Data page: what was understood of the file, with every guess open to change."""

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout, QMessageBox, QWidget

from engine.data.dataset import Dataset
from engine.data.options import (
    DATE_ORDERS,
    DECIMAL_MARKS,
    EACH_GROUP,
    NO_CODES,
    NO_DATES,
    NO_GROUPS,
    ROW_ORDERS,
    SEPARATORS,
)
from engine.data.summary import describe
from engine.data.transforms.realized import is_intraday
from engine.document.opening import with_step
from engine.document.state import DataStep, Source
from engine.message import msg
from engine.report import Report
from gui.language import tr
from gui.pages.data_dialogs import ColumnDialog, JoinDialog, RealizedDialog
from gui.pages.report_view import ReportView
from gui.shell.file_actions import FileActions
from gui.widgets.basic import (
    Rows,
    button,
    column,
    for_window,
    holding,
    label,
    row,
    scrolling,
)
from gui.widgets.choices import Choice
from gui.widgets.date_field import DateField
from gui.widgets.messages import ask
from gui.workbench import Workbench

_GUESSES = {
    "sheet": msg("Sheet"),
    "group": msg("Stacked series"),
    "header_row": msg("Names in row"),
    "date_column": msg("Dates in"),
    "date_order": msg("Date order"),
    "row_order": msg("Row order"),
    "decimal": msg("Decimal mark"),
    "missing": msg("Code for no value"),
    "separator": msg("Separator"),
    "encoding": msg("Encoding"),
}
_CODES = ("0", "-1", "-9", "-99", "-99.99", "-999", "-9999", "99", "999", "9999")
_ENCODINGS = ("utf-8", "utf-16", "cp1252", "cp1250", "cp1251", "mac_roman", "gb18030", "shift_jis")


def _choices(dataset: Dataset) -> dict[str, tuple[dict[Any, str], Any]]:
    """For each guess, the alternatives and the guess itself, which is None where there was nothing to guess."""
    found = dataset.understood
    columns = sorted((len(c.letter), c.letter, c.name) for c in (*dataset.columns, *dataset.text_columns))  # type: ignore[attr-defined]
    dates = {letter: f"{letter}  {name}" for _, letter, name in columns} | {NO_DATES: msg("no column")}
    if found.date_column:
        dates = {found.date_column: f"{found.date_column}  {dataset.date_name}"} | dates
    rows = {0: msg("none")} | {
        n: str(n) for n in (*range(1, max(found.header_row or 0, 20) + 11), *found.other_headers)
    }
    groups = {EACH_GROUP: msg("a column for each"), NO_GROUPS: msg("all as one series")} | {
        level: level for level in found.groups
    }
    codes = {None: msg("detect"), NO_CODES: msg("none")} | {
        code: code for code in (found.missing, *_CODES) if code not in (None, NO_CODES)
    }
    return {
        "sheet": ({name: name for name in dataset.sheets}, dataset.sheet),
        "group": (groups, found.group or ("" if found.groups else None)),
        "missing": (codes, found.missing or NO_CODES),
        "header_row": (rows, found.header_row or 0),
        "date_column": (dates, None if found.turned else found.date_column or NO_DATES),
        "date_order": (dict(DATE_ORDERS), found.date_order),
        "row_order": (dict(ROW_ORDERS), "newest-first" if found.newest_first else "oldest-first"),
        "decimal": (dict(DECIMAL_MARKS), found.decimal),
        "separator": (dict(SEPARATORS), found.separator),
        "encoding": ({name: name for name in (found.encoding or "", *_ENCODINGS)}, found.encoding),
    }


class DataPage(QWidget):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        super().__init__()
        self.bench, self.files = bench, files
        self._described: object = None
        self.days = {key: DateField(bench, key) for key in ("start", "end")}
        self.all_dates = button(msg("All dates"), lambda: self._select(start=None, end=None))
        self.guesses = {key: Choice(title, partial(self._guess, key)) for key, title in _GUESSES.items()}
        self.form = Rows()
        self.form.addRow(label(msg("Date range"), bold=True))
        for title, day in zip((msg("From"), msg("To")), self.days.values(), strict=True):
            self.form.add(title, day)
        self.form.addRow("", self.all_dates)
        self.guessed = label(msg("How the file was read"), bold=True)
        self.form.addRow(self.guessed)
        for key, choice in self.guesses.items():
            self.form.add(_GUESSES[key], choice)
        self.guesses["group"].setPlaceholderText(tr(msg("Choose one")))
        self.controls = column(self.form, self._tools(), None, margin=12)
        settings = scrolling(holding(self.controls))
        settings.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 39)
        self.summary = ReportView()
        self.setLayout(row(settings, self.summary))
        bench.changed.connect(self._refresh)

    def _tools(self) -> QLayout:
        add = button(
            msg("Add a column…"),
            lambda: ColumnDialog(self, self.bench).open(),
            msg("From a formula of the others."),
        )
        self.dated_tools = (
            button(msg("Join a file…"), self._join, msg("Add columns of a second file, matched by date.")),
            *(
                button(
                    title,
                    partial(self._resample, period),
                    msg("Keep the last price of each, and sum returns."),
                )
                for period, title in (("week", msg("To weeks")), ("month", msg("To months")))
            ),
        )
        about = msg(
            "Read the file again, with any new rows. The model and added columns stay; cells edited here "
            "do not."
        )
        self.reload = button(msg("Reload the file"), self._reload, about)
        about = msg("Turn prices within the day into one row a day, with its realized volatility.")
        self.realized = button(
            msg("To realized volatility…"), lambda: RealizedDialog(self, self.bench).open(), about
        )
        tools = row(add, self.dated_tools[0]), row(*self.dated_tools[1:]), self.realized, self.reload
        return column(label(msg("Change the data"), bold=True), *tools)

    def _join(self) -> None:
        if path := self.files.ask_for_file(msg("Join a file by date")):
            JoinDialog(self, self.bench, Source(path.absolute())).open()

    def _resample(self, period: Any) -> None:
        self.bench.edit_in_background(
            lambda document, progress: with_step(document, DataStep(period), progress)
        )

    def _reload(self) -> None:
        source = self.bench.document.source
        if source.exported and source.path:
            self.files.open_file(source.path)
        elif self._may_read_again():
            self.bench.read_again()

    def _may_read_again(self) -> bool:
        if not self.bench.document.source.edited:
            return True
        question = msg("Reading the data again drops the cells that you changed here. Go on?")
        choices = QMessageBox.StandardButton.Discard | QMessageBox.StandardButton.Cancel
        agreed = ask(self, question, choices) == QMessageBox.StandardButton.Discard
        self._refresh()
        return agreed

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if self.bench.current is None or not self.isVisible():
            return
        dataset, selection = self.bench.document.dataset, self.bench.document.selection
        source = self.bench.document.source
        guessed = not (source.exported or source.simulated or self.bench.document.workbook)
        for key, (choices, guess) in _choices(dataset).items():
            self.guesses[key].offer(choices, guess)
            self.form.setRowVisible(self.guesses[key], guess is not None and guessed)
        self.guessed.setVisible(guessed)
        self.realized.setVisible(is_intraday(dataset))
        self.reload.setEnabled(source.path is not None)
        for tool in self.dated_tools:
            tool.setEnabled(dataset.dates is not None)
        self.all_dates.setEnabled(bool(selection.start or selection.end))
        if (dataset, selection) != self._described:
            self._described = (dataset, selection)
            self.bench.jobs.start(
                "describe",
                lambda _: describe(dataset, selection),
                self._show,
                lambda refusal: self.summary.show_text(for_window(refusal)),
            )

    def _show(self, report: Report) -> None:
        # The guesses are the controls beside it.
        self.summary.show_report(
            replace(report, tables=tuple(t for t in report.tables if t.role != "settings"))
        )

    def _select(self, **changes: Any) -> None:
        self.bench.edit(lambda document: replace(document, selection=replace(document.selection, **changes)))

    def _guess(self, key: str, value: Any) -> None:
        if value != _choices(self.bench.document.dataset)[key][1] and self._may_read_again():
            # What was settled for one sheet says nothing about another.
            self.bench.read_again(**(dict.fromkeys(_GUESSES) if key == "sheet" else {}) | {key: value})
