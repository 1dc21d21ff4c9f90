"""Getting data into the window and results out of it: the dialogs, and the questions before work is lost."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox, QWidget

from engine.document.state import Source
from engine.files.atomic import refuse_to_overwrite
from engine.report import InputError, Progress
from gui.workbench import Workbench
from resources import EXAMPLE

_READABLE = "Spreadsheets (*.xlsx *.xlsm *.xlsb *.xls *.ods *.csv *.tsv *.txt);;All files (*)"
_Button = QMessageBox.StandardButton


class FileActions(QObject):
    exported = Signal(object)

    def __init__(self, window: QWidget, bench: Workbench) -> None:
        super().__init__(window)
        self.window, self.bench = window, bench
        self.folder = Path.home()

    def choose_file(self) -> None:
        if name := QFileDialog.getOpenFileName(self.window, "Open", str(self.folder), _READABLE)[0]:
            self.open_file(Path(name))

    def open_file(self, path: Path) -> None:
        self.folder = path.absolute().parent
        self.unless_unsaved(lambda: self.bench.open(Source(path.absolute())))

    def open_example(self) -> None:
        self.unless_unsaved(lambda: self.bench.open(Source(EXAMPLE)))

    def paste(self) -> None:
        if (text := QApplication.clipboard().text()).strip():
            self.unless_unsaved(lambda: self.bench.open(Source(pasted=text)))
        else:
            self.bench.refused.emit(InputError("There is nothing to paste. Copy the columns in Excel first."))

    def unless_unsaved(self, proceed: Callable[[], object]) -> None:
        """Go on at once if no work would be lost; else after it is exported, or the user lets it go."""
        if self.bench.modified:
            choices = _Button.Save | _Button.Discard | _Button.Cancel
            answer = QMessageBox.question(self.window, "Volsheet", "Save your work to Excel first?", choices)
            if answer == _Button.Save:
                self.choose_export(proceed)
            if answer != _Button.Discard:
                return
        proceed()

    def choose_export(self, then: Callable[[], object] = lambda: None) -> None:
        suggested = self.folder / f"{Path(self.bench.document.dataset.name).stem} results.xlsx"
        if path := self._ask_where("Export to Excel", suggested, "Excel workbook (*.xlsx)"):
            self.export(path, then)

    def _ask_where(self, title: str, suggested: Path, kind: str) -> Path | None:
        name = QFileDialog.getSaveFileName(self.window, title, str(suggested), kind)[0]
        if not name or name.lower().endswith(suggested.suffix):
            return Path(name) if name else None
        # The dialog asked about overwriting the name as typed, not the name with its ending.
        path = Path(name + suggested.suffix)
        return self._ask_where(title, path, kind) if path.exists() else path

    def export(self, path: Path, then: Callable[[], object] = lambda: None) -> None:
        document = self.bench.document

        def work(progress: Progress) -> None:
            from engine.files.workbook import export

            refuse_to_overwrite(document.source.path, path)
            export(path, document, progress)

        def done(_: None) -> None:
            self.folder = path.parent
            self.bench.mark_saved(document)
            self.exported.emit(path)
            then()

        self.bench.jobs.start("save", work, done, self.bench.refused.emit)
