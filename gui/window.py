"""The main window, and where each part sits."""

from pathlib import Path
from typing import ClassVar

from PySide6.QtCore import QByteArray, QEvent, Qt, QTimer
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import QMainWindow, QSplitter, QStackedWidget, QTabWidget, QWidget

from engine.files.examples import Example
from engine.message import msg
from engine.report import InputError
from gui import preferences, theme
from gui.jobs import SPARE_TIME
from gui.language import speak, tr
from gui.pages.analysis.page import AnalysisPage
from gui.pages.data import DataPage
from gui.pages.hybrid.saved import SavedPage
from gui.pages.results import ResultsPage
from gui.pages.tabs import analysis_pages, grouped
from gui.pages.welcome import Welcome
from gui.sheet.page import SheetPage
from gui.shell.autosave import Autosave, Recovery
from gui.shell.banner import Banner
from gui.shell.file_actions import FileActions
from gui.shell.guide import Guide
from gui.shell.manual import Manual
from gui.shell.menus import Menus, WindowCommands
from gui.shell.source_watch import SourceWatch
from gui.shell.status import Status
from gui.shell.unexpected_error import UnexpectedError
from gui.solver.panel import SolverPanel
from gui.widgets.basic import Tabs, column, holding
from gui.workbench import STOPPABLE, Workbench
from gui.workbook.offer import ModelOffer
from gui.workbook.view import WorkbookView
from resources import ICON

HELP = {
    msg("Sheet"): "window.md#the-sheet",
    msg("Data"): "files.md#the-data-page",
    msg("Results"): "window.md#results",
}
"""The first pages, each with its place in the manual. The analyses follow them."""


def apply_looks() -> None:
    speak(preferences.get("language") or "")
    theme.choose(preferences.get("theme") or "")


class Window(QMainWindow):
    current: ClassVar["Window"]
    """A change of language or theme puts a new window in the old one's place."""

    def __init__(self) -> None:
        super().__init__()
        Window.current = self
        self.bench = bench = Workbench(self)
        self.files = files = FileActions(self, bench)
        self.banner, self.autosave = Banner(bench), Autosave(bench)
        self.recovery, self.unexpected_error = (
            Recovery(bench, self.autosave, files),
            UnexpectedError(self.autosave),
        )
        self.guide, self.welcome = Guide(bench, self.show_analysis), Welcome(files, self.show_help)
        self.source_watch = SourceWatch(bench, lambda name: self.analyses[name].run())
        self.sheet, self.data, self.results = SheetPage(bench), DataPage(bench, files), ResultsPage(bench)
        self.analyses = analysis_pages(bench, files)
        self.panel = SolverPanel(bench)
        self.workbook = WorkbookView(bench, files)
        self.offer = ModelOffer(self.workbook.work, files)
        self.manual: Manual | None = None
        self._may_close = False
        self._arrange()
        commands = WindowCommands(
            self.solve,
            self.show_help,
            self.show_page,
            self.focus_panel,
            self.change_looks,
            self.banner.announce,
            self.offer.show_workbook,
        )
        self.menus = Menus(self, files, self.pages, commands)
        self.status = Status(bench)
        self.setStatusBar(self.status)
        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        self._connect()
        self.recovery.offer()
        self._refresh()

    def _arrange(self) -> None:
        self.pages = Tabs(
            msg("Pages"), {title: getattr(self, title.lower()) for title in HELP} | grouped(self.analyses)
        )
        self.pages.setTabPosition(QTabWidget.TabPosition.South)
        self.work = QSplitter(childrenCollapsible=False)
        self.work.addWidget(self.pages)
        self.work.addWidget(self.panel)
        self.work.setStretchFactor(0, 1)
        self.work.setSizes([960, 400])
        self.views = QStackedWidget()
        self.views.addWidget(self.welcome)
        self.views.addWidget(self.work)
        self.views.addWidget(self.workbook)
        strips = (
            self.unexpected_error,
            self.recovery,
            self.guide,
            self.source_watch,
            self.offer,
            self.banner,
        )
        layout = column(*strips, self.views)
        layout.setStretchFactor(self.views, 1)
        layout.setSpacing(0)
        self.setCentralWidget(holding(layout))

    def _connect(self) -> None:
        QShortcut(QKeySequence.StandardKey.Paste, self.welcome, self.files.paste)
        self.files.exported.connect(self.banner.announce_saved)
        self.files.unwritten.connect(self.banner.offer_another_place)
        self.files.net_opened.connect(self._load_net)
        self.files.example_opened.connect(self._introduce)
        self.sheet.formula_wanted.connect(self.panel.model.edit_formula)
        for page in (self.sheet, self.workbook.sheets):
            page.summed.connect(self.status.selected.setText)
        self.panel.results_wanted.connect(lambda: self.pages.setCurrentWidget(self.results))
        self.workbook.work.continued.connect(lambda: self.pages.setCurrentWidget(self.sheet))
        self.bench.changed.connect(self._refresh)

    def _introduce(self, example: Example) -> None:
        self.pages.setCurrentWidget(self.sheet)
        self.guide.introduce(example)

    def show_page(self, index: int) -> None:
        self.pages.setCurrentIndex(index)
        _focus_first(self.pages.currentWidget())

    def focus_panel(self) -> None:
        shown = self.workbook if self.workbook.isVisible() else self
        is_there = shown.panel.isAncestorOf(self.focusWidget() or self)
        _focus_first(shown.pages.currentWidget() if is_there else shown.panel)

    def _load_net(self, path: Path) -> None:
        page = self.analyses["predict"]
        assert isinstance(page, SavedPage)
        page.load(path)
        self.show_analysis(page.name)

    def show_analysis(self, name: str) -> None:
        page = self.analyses[name]
        # Inner tabs first: a page that is shown on the way may begin to work.
        for tabs in (*self.pages.findChildren(Tabs), self.pages):
            for i in range(tabs.count()):
                if (tab := tabs.widget(i)) and tab.isAncestorOf(page):
                    tabs.setCurrentIndex(i)

    def solve(self) -> None:
        # Moving the focus commits a value that is still being typed.
        is_workbook = self.workbook.isVisible()
        (self.workbook if is_workbook else self).panel.solve.setFocus()
        (self.workbook.work if is_workbook else self.bench).solve()

    def show_help(self, link: str = "") -> None:
        page = self.pages.currentWidget()
        page = page.currentWidget() if isinstance(page, Tabs) else page
        here = (
            page.spec.manual
            if isinstance(page, AnalysisPage)
            else [*HELP.values()][self.pages.currentIndex()]
        )
        here = "workbooks" if self.workbook.isVisible() else here
        self.manual = self.manual or Manual(self)
        self.manual.open_at(link or (here if self.bench.current else "tutorial"))

    def change_looks(self, key: str, value: str) -> None:
        if any(map(self.bench.jobs.busy, STOPPABLE)):
            self.bench.refused.emit(
                InputError(msg("Volsheet is at work. Wait, or press Stop, and then choose again."))
            )
            return
        preferences.put(key, value)
        self._store_layout()
        apply_looks()
        successor = Window()
        successor.bench.take_over(self.bench)
        successor.restore_layout()
        successor.pages.setCurrentIndex(self.pages.currentIndex())
        successor.show()
        if self.bench.jobs.busy("warm up") or self.bench.jobs.busy(SPARE_TIME):
            successor.bench.warm_up()
        self._close_now()
        QTimer.singleShot(0, self.deleteLater)

    def _store_layout(self) -> None:
        preferences.put("geometry", self.saveGeometry())
        for i, splitter in enumerate(self.findChildren(QSplitter)):
            if splitter.isVisible() or self.bench.current is not None:
                preferences.put(f"splitter{i}", splitter.saveState())

    def restore_layout(self) -> bool:
        """False if there is none to restore."""
        for i, splitter in enumerate(self.findChildren(QSplitter)):
            if isinstance(state := preferences.get(f"splitter{i}"), QByteArray):
                splitter.restoreState(state)
        return isinstance(geometry := preferences.get("geometry"), QByteArray) and self.restoreGeometry(
            geometry
        )

    def _refresh(self) -> None:
        document = self.bench.current
        self.views.setCurrentWidget(
            self.welcome if document is None else self.workbook if document.open_workbook else self.work
        )
        name = self.bench.project.name if self.bench.project else document and tr(document.dataset.name)
        self.setWindowTitle(f"{name}[*] - Volsheet" if name else "Volsheet")
        if document is not None:
            self.setWindowModified(self.bench.modified)
            title = tr(msg("Results (out of date)") if document.out_of_date else msg("Results"))
            # Setting it paints the whole page again, even when it is the same.
            if self.pages.tabText(at := self.pages.indexOf(self.results)) != title:
                self.pages.setTabText(at, title)

    def changeEvent(self, event: QEvent) -> None:
        super().changeEvent(event)
        if event.type() == QEvent.Type.ActivationChange and self.isActiveWindow():
            self.source_watch.look()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.files.open_file(
            next(Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile())
        )

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close:
            self.files.unless_unsaved(self._close_now)
        event.setAccepted(self._may_close)
        if self._may_close:
            self._store_layout()
            self.bench.jobs.close(finishing=("save", "export", "net"))
            self.autosave.close()

    def _close_now(self) -> None:
        """Inside `closeEvent` this only gives leave; after a save that it waited for, it closes."""
        self._may_close = True
        self.close()


def _focus_first(part: QWidget) -> None:
    controls = (w for w in part.findChildren(QWidget) if w.focusPolicy() & Qt.FocusPolicy.TabFocus)
    next((w for w in controls if w.isVisible() and w.isEnabled()), part).setFocus(
        Qt.FocusReason.TabFocusReason
    )
