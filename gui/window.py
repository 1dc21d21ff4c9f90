"""The main window: its menus, and where each part sits."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QIcon, QKeySequence, QShortcut
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox, QSplitter, QStackedWidget, QTabWidget

from engine import __version__
from gui import preferences
from gui.analysis.compare import ComparePage
from gui.analysis.pages import BacktestPage, ChecksPage, ForecastPage
from gui.autosave import Autosave
from gui.banner import Banner
from gui.data_page import DataPage
from gui.file_actions import FileActions
from gui.hybrid.saved import HybridPage
from gui.recovery import Recovery
from gui.results_page import ResultsPage
from gui.sheet.page import SheetPage
from gui.solver.panel import SolverPanel
from gui.status import Status
from gui.study.pages import StudyPage
from gui.welcome import Welcome
from gui.widgets import column, holding, tip
from gui.workbench import STOPPABLE, Workbench
from resources import EXAMPLE_CREDIT, ICON

_Key = QKeySequence.StandardKey


class Window(QMainWindow):
    def __init__(self) -> None:
        super().__init__()
        self.bench = bench = Workbench(self)
        self.files = files = FileActions(self, bench)
        self.banner, self.autosave = Banner(bench), Autosave(bench)
        self.recovery = Recovery(bench, self.autosave, files)
        self.welcome = Welcome(files)
        self.sheet, self.data, self.results = SheetPage(bench), DataPage(bench, files), ResultsPage(bench)
        self.checks, self.compare = ChecksPage(bench), ComparePage(bench)
        self.forecast, self.backtest = ForecastPage(bench), BacktestPage(bench)
        self.hybrid, self.study = HybridPage(bench, files), StudyPage(bench, files)
        self.panel = SolverPanel(bench)
        self._may_close = False
        self._arrange()
        self._add_menus()
        self.setStatusBar(Status(bench))
        self.setWindowIcon(QIcon(str(ICON)))
        self.setAcceptDrops(True)
        QShortcut(_Key.Paste, self.welcome, files.paste)
        files.exported.connect(self.banner.announce_saved)
        files.net_opened.connect(self.hybrid.load)
        files.net_opened.connect(lambda: self.pages.setCurrentWidget(self.hybrid))
        self.sheet.formula_wanted.connect(self.panel.model.edit_formula)
        self.panel.results_wanted.connect(lambda: self.pages.setCurrentWidget(self.results))
        bench.changed.connect(self._refresh)
        bench.jobs.progressed.connect(self._enable)
        self.recovery.offer()
        self._refresh()

    def _arrange(self) -> None:
        self.pages = QTabWidget(tabPosition=QTabWidget.TabPosition.South, documentMode=True)
        for title in (
            "Sheet",
            "Data",
            "Results",
            "Checks",
            "Compare",
            "Forecast",
            "Backtest",
            "Hybrid",
            "Study",
        ):
            self.pages.addTab(getattr(self, title.lower()), title)
        self.work = QSplitter(childrenCollapsible=False)
        self.work.addWidget(self.pages)
        self.work.addWidget(self.panel)
        self.work.setStretchFactor(0, 1)
        self.work.setSizes([960, 400])
        self.views = QStackedWidget()
        self.views.addWidget(self.welcome)
        self.views.addWidget(self.work)
        self.setCentralWidget(holding(layout := column(self.recovery, self.banner, self.views)))
        layout.setStretch(2, 1)
        layout.setSpacing(0)

    def _add_menus(self) -> None:
        file, edit, solver, help_menu = map(self.menuBar().addMenu, ("&File", "&Edit", "&Solver", "&Help"))
        open_file = self._action(file, "&Open…", self.files.choose_file, _Key.Open)
        self.recent = file.addMenu("Open &recent")
        file.aboutToShow.connect(self._list_recent)
        self._action(file, "&Paste as new data", self.files.paste, "Ctrl+Shift+V")
        self._action(file, "Try the e&xample", self.files.open_example)
        file.addSeparator()
        self.save = self._action(file, "&Save", self.files.save, _Key.Save)
        self.save_as = self._action(file, "Save &as…", self.files.save_as, "Ctrl+Shift+S")
        self.export = self._action(file, "&Export to Excel…", self.files.export, "Ctrl+E")
        file.addSeparator()
        self._action(file, "&Quit", self.close, "Ctrl+Q")
        self.undo = self._action(edit, "&Undo", self.bench.undo, _Key.Undo)
        self.redo = self._action(edit, "&Redo", self.bench.redo, "Ctrl+Y", "Ctrl+Shift+Z")
        self.solve = self._action(solver, "&Solve", self._solve, "F5")
        self.stop = self._action(solver, "S&top", self.bench.stop, "Esc")
        self.solve.setIconText("Solve (F5)")
        self._action(help_menu, "&About Volsheet", self._about)
        tools = self.addToolBar("Tools")
        tools.setMovable(False)
        tools.toggleViewAction().setVisible(False)
        for group in ([open_file, self.save, self.export], [self.undo, self.redo], [self.solve, self.stop]):
            tools.addActions(group)
            tools.addSeparator()

    def _action(
        self, menu: QMenu, title: str, run: Callable[[], object], *keys: str | QKeySequence.StandardKey
    ) -> QAction:
        action = menu.addAction(title)
        action.setIconText(title.replace("&", "").removesuffix("…"))
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(lambda: run())
        return action

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in preferences.recent_files():
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.files.open_file, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def _solve(self) -> None:
        # Moving the focus commits a value that is still being typed.
        self.panel.solve.setFocus()
        self.bench.solve()

    def _about(self) -> None:
        QMessageBox.about(
            self, "About Volsheet", tip(f"Volsheet {__version__}. The example: {EXAMPLE_CREDIT}")
        )

    def _refresh(self) -> None:
        document = self.bench.current
        self.views.setCurrentWidget(self.welcome if document is None else self.work)
        name = self.bench.project.name if self.bench.project else document and document.dataset.name
        self.setWindowTitle(f"{name}[*] - Volsheet" if name else "Volsheet")
        if document is not None:
            self.setWindowModified(self.bench.modified)
            self.pages.setTabText(
                self.pages.indexOf(self.results), "Results" + " (out of date)" * document.out_of_date
            )
        self._enable()

    def _enable(self) -> None:
        bench, busy = self.bench, self.bench.jobs.busy
        for action, lane in ((self.save, "save"), (self.save_as, "save"), (self.export, "export")):
            action.setEnabled(bench.current is not None and not busy(lane))
        self.solve.setEnabled(bench.current is not None and not busy("solve"))
        self.stop.setEnabled(any(map(busy, STOPPABLE)))
        self.undo.setEnabled(bool(bench.past) and not busy("solve"))
        self.redo.setEnabled(bool(bench.future) and not busy("solve"))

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
            self.bench.jobs.close(finishing=("save", "export"))
            self.autosave.close()

    def _close_now(self) -> None:
        """Inside `closeEvent` this only gives leave; after a save that it waited for, it closes."""
        self._may_close = True
        self.close()
