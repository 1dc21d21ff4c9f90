"""Getting data into the window and results out of it: the dialogs, and the questions before work is lost."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLocale, QObject, Signal
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from engine.document.full_report import FullReport, full_report
from engine.document.nets import NET_ENDING
from engine.document.state import Document, Source
from engine.document.workbook.solving import UNSOLVED
from engine.files.examples import Example, example_document
from engine.files.kinds import PROJECT_ENDING, save, save_net, save_sheet
from engine.files.solved_copy import copy_ending
from engine.hybrid.options import Net
from engine.message import msg
from engine.report import Chart, InputError, Progress, Step
from gui import pdf, preferences
from gui.language import tr, translator
from gui.widgets.messages import ask
from gui.workbench import Then, Workbench

READABLE = msg(
    "Data and projects (*.xlsx *.xlsm *.xlsb *.xls *.ods *.csv *.tsv *.txt *.dta *.volsheet "
    "*.onnx);;All files (*)"
)
_Button = QMessageBox.StandardButton
_LONG_WORK = {
    "hybrid": msg("A net is still training, and will be lost."),
    "glar": msg("A net is still training, and will be lost."),
    "backtest": msg("A backtest is still running, and will be lost."),
    "arma": msg("The search for the best model is still running, and will be lost."),
    "ranking": msg("The search for the best model is still running, and will be lost."),
}
"""By lane. Studies are not here: their finished tasks are on the disk, and a new run goes on from them."""


def _commit_typing() -> None:
    """A shortcut or the tool bar leaves the focus where it is, and with it a value that is still being typed."""
    if typing := QApplication.focusWidget():
        typing.clearFocus()
        if typing.isVisible():
            typing.setFocus()


class FileActions(QObject):
    exported = Signal(object)
    unwritten = Signal(object, object)
    """Why a file could not be written, and a function that asks for another place."""
    net_opened = Signal(object)
    example_opened = Signal(object)

    def __init__(self, window: QWidget, bench: Workbench) -> None:
        super().__init__(window)
        self.window, self.bench = window, bench
        bench.opened.connect(self._remember)

    @property
    def folder(self) -> Path:
        return next((path.parent for path in preferences.recent_files()), Path.home())

    def _remember(self, path: Path | None) -> None:
        if path is not None:
            preferences.remember(path)

    def ask_for_file(self, title: str = msg("Open"), kinds: str = READABLE) -> Path | None:
        name = QFileDialog.getOpenFileName(self.window, tr(title), str(self.folder), tr(kinds))[0]
        return Path(name) if name else None

    def ask_for_files(self, title: str) -> list[Path]:
        names = QFileDialog.getOpenFileNames(self.window, tr(title), str(self.folder), tr(READABLE))[0]
        return [Path(name).absolute() for name in names]

    def choose_file(self) -> None:
        if path := self.ask_for_file():
            self.open_file(path)

    def open_file(self, path: Path) -> None:
        if path.suffix.lower() != NET_ENDING:
            self.unless_unsaved(lambda: self.bench.open(Source(path.absolute())))
        elif self.bench.current is None or self.bench.document.open_workbook:
            self.bench.refused.emit(
                InputError(msg("'{name}' is a net. Open your data first, and then the net.", name=path.name))
            )
        else:
            self.net_opened.emit(path)

    def open_example(self, example: Example) -> None:
        def done(document: Document) -> None:
            self.bench.adopt(document)
            self.example_opened.emit(example)

        read = partial(example_document, example)
        self.unless_unsaved(lambda: self.bench.jobs.start("read", read, done, self.bench.refused.emit))

    def paste(self) -> None:
        if (text := QApplication.clipboard().text()).strip():
            self.unless_unsaved(lambda: self.bench.open(Source(pasted=text)))
        else:
            self.bench.refused.emit(
                InputError(msg("There is nothing to paste. Copy the columns in Excel first."))
            )

    def unless_unsaved(self, proceed: Then) -> None:
        """Go on at once if no work would be lost; else after it is saved, or the user lets it go."""
        _commit_typing()
        if running := self._long_work():
            question = msg("{running} Press Stop to keep what there is so far.", running=running)
            if ask(self.window, question, _Button.Discard | _Button.Cancel) != _Button.Discard:
                return
        self._unless_modified(proceed)

    def _unless_modified(self, proceed: Then) -> None:
        if self.bench.modified:
            choices = _Button.Save | _Button.Discard | _Button.Cancel
            answer = ask(self.window, msg("Save your work first?"), choices)
            if answer == _Button.Save:
                self.save(proceed)
            if answer != _Button.Discard:
                return
        # Only now, when nothing can be cancelled any more. A solve that ended would drop what follows.
        self.bench.jobs.drop("solve")
        proceed()

    def _long_work(self) -> str:
        busy = self.bench.jobs.busy
        if busy("solve") and (self.bench.document.open_workbook or self.bench.document).method.samples:
            return msg("The chains are still running, and their new draws will be lost.")
        return next((text for lane, text in _LONG_WORK.items() if busy(lane)), "")

    def save(self, then: Then | None = None) -> None:
        if self.bench.project is None:
            self.save_as(then)
        else:
            self.write(self.bench.project, then)

    def save_as(self, then: Then | None = None) -> None:
        suggested = self.bench.project or self._suggested(PROJECT_ENDING)
        if path := self._ask_where(
            msg("Save"), suggested, msg("Volsheet project (*{ending})", ending=PROJECT_ENDING)
        ):
            self.write(path, then)

    def export(self) -> None:
        if self.bench.document.open_workbook:
            self._save_copy()
        elif path := self._ask_where(
            msg("Export to Excel"),
            self._suggested(f" {tr(msg('Results')).lower()}.xlsx"),
            msg("Excel workbook (*.xlsx)"),
        ):
            self.write(path)

    def _save_copy(self) -> None:
        from engine.workbook.formats.copy import XLS_LOSES
        from engine.workbook.formats.reading import is_xls

        _commit_typing()
        workbook, choices = self.bench.document.workbook, _Button.Save | _Button.Cancel
        assert workbook is not None
        if workbook.current_result is None:
            self.bench.refused.emit(InputError(UNSOLVED))
        elif not is_xls(workbook.content) or ask(self.window, XLS_LOSES, choices) == _Button.Save:
            ending = copy_ending(workbook.name)
            name = tr(msg("{name} solved", name=Path(workbook.name).stem)) + ending
            kind = msg("Excel workbook (*{ending})", ending=ending)
            if path := self._ask_where(msg("Save a solved copy"), self.folder / name, kind):
                self.write(path)

    def save_rows(self) -> None:
        """With the separator and the decimal mark that this computer's Excel expects."""
        _commit_typing()
        document, say, decimal = self.bench.document, translator(), QLocale.system().decimalPoint()
        suggested = self._suggested(f" {tr(msg('Sheet')).lower()}.csv")
        if path := self._ask_where(msg("Save the sheet as CSV"), suggested, msg("CSV file (*.csv)")):
            self._export(path, partial(save_sheet, path, document, say, decimal), self.save_rows)

    def _export(
        self, path: Path, work: Callable[[Progress], object], again: Then, lane: str = "export"
    ) -> None:
        self.bench.jobs.start(
            lane, work, lambda _: self.exported.emit(path), lambda why: self.unwritten.emit(why, again)
        )

    def report(self) -> None:
        _commit_typing()
        self.bench.jobs.start(
            "export", partial(full_report, self.bench.document), self._save_report, self.bench.refused.emit
        )

    def _save_report(self, made: FullReport) -> None:
        if path := self._ask_where(
            msg("Report as PDF"), self._suggested(".pdf"), msg("PDF document (*.pdf)")
        ):
            self._print(path, made, {})

    def _print(self, path: Path, made: FullReport, pictures: dict[Chart, QImage]) -> None:
        """One chart for each turn of the event loop, so that the window does not freeze; then the file."""
        start, refused, charts = self.bench.jobs.start, self.bench.refused.emit, pdf.charts_of(made)
        if len(pictures) < len(charts):
            pictures[charts[len(pictures)]] = pdf.printed(charts[len(pictures)])
            start("export", lambda _: None, lambda _: self._print(path, made, pictures), refused)
            self.bench.jobs.progressed.emit(
                "export", Step(msg("Drawing the charts"), len(pictures) / len(charts))
            )
        else:
            write = partial(pdf.write_pdf, path, made, pictures, translator())
            self._export(path, lambda _: write(), partial(self._save_report, made))

    def save_net(self, net: Net) -> None:
        name = re.sub(r"[^\w\- ()]", "_", net.name) + NET_ENDING
        if path := self._ask_where(
            msg("Save the net"), self.folder / name, msg("ONNX net (*{ending})", ending=NET_ENDING)
        ):
            # A lane of its own, or it would stop an export that is under way.
            self._export(path, lambda _: save_net(path, net), partial(self.save_net, net), "net")

    def _suggested(self, ending: str) -> Path:
        return self.folder / (Path(self.bench.project or self.bench.document.dataset.name).stem + ending)

    def _ask_where(self, title: str, suggested: Path, kind: str) -> Path | None:
        name = QFileDialog.getSaveFileName(self.window, tr(title), str(suggested), tr(kind))[0]
        if not name or name.lower().endswith(suggested.suffix.lower()):
            return Path(name) if name else None
        # The dialog asked about overwriting the name as typed, not the name with its ending.
        path = Path(name + suggested.suffix)
        return self._ask_where(title, path, kind) if path.exists() else path

    def write(self, path: Path, then: Then | None = None) -> None:
        _commit_typing()
        document, history, as_project = (
            self.bench.document,
            self.bench.generation,
            path.suffix.lower() == PROJECT_ENDING,
        )

        def done(_: None) -> None:
            self._remember(path)
            if not as_project:
                self.exported.emit(path)
            elif history == self.bench.generation:
                self.bench.mark_saved(document, path)
            if then is not None:
                self._unless_modified(then)

        self.bench.jobs.start(
            "save" if as_project else "export",
            partial(save, path, document, say=translator()),
            done,
            lambda why: self.unwritten.emit(why, partial(self.save_as, then) if as_project else self.export),
        )
