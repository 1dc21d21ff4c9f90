"""Where a workbook's pages and its panel sit."""

from PySide6.QtWidgets import QSplitter, QStackedWidget, QTabWidget, QWidget

from engine.message import msg
from engine.workbook.cells.addresses import Area
from gui.language import tr
from gui.shell.file_actions import FileActions
from gui.widgets.basic import Tabs
from gui.workbench import Workbench
from gui.workbook.panel import WorkbookPanel
from gui.workbook.results import ResultsPage
from gui.workbook.setup_form import SetupForm
from gui.workbook.sheets import SheetsPage
from gui.workbook.work import WorkbookWork


class WorkbookView(QStackedWidget):
    def __init__(self, bench: Workbench, files: FileActions) -> None:
        super().__init__()
        self.work = work = WorkbookWork(bench)
        self.sheets, self.results = SheetsPage(work), ResultsPage(work, files, self.go_to)
        self.pages = Tabs(msg("Pages"), {msg("Workbook"): self.sheets, msg("Results"): self.results})
        self.pages.setTabPosition(QTabWidget.TabPosition.South)
        form = SetupForm(work, self.sheets, self.show_sheets)
        self.panel = WorkbookPanel(work, form, lambda: self.pages.setCurrentWidget(self.results))
        halves = QSplitter(childrenCollapsible=False)
        halves.addWidget(self.pages)
        halves.addWidget(self.panel)
        halves.setStretchFactor(0, 1)
        halves.setSizes([960, 400])
        self.addWidget(QWidget())
        self.addWidget(halves)
        self._generation = 0
        bench.changed.connect(self._hide_until_ready)
        work.changed.connect(self._refresh)

    def show_sheets(self) -> None:
        self.pages.setCurrentWidget(self.sheets)

    def go_to(self, area: Area) -> None:
        self.show_sheets()
        self.sheets.go_to(area)

    def _hide_until_ready(self) -> None:
        """Or the cells of the last workbook would show under the name of the next."""
        self.setCurrentIndex(int(self.work.is_ready))

    def _refresh(self) -> None:
        self._hide_until_ready()
        if self._generation != self.work.bench.generation:
            self._generation = self.work.bench.generation
            self.show_sheets()
        is_stale = self.work.workbook.out_of_date
        if self.pages.tabText(1) != (
            title := tr(msg("Results (out of date)") if is_stale else msg("Results"))
        ):
            self.pages.setTabText(1, title)
