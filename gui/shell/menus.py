"""The menus and the tool bar."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QMessageBox, QTabWidget

from engine import __version__
from engine.files.examples import CREDIT, gallery
from engine.language.catalogues import languages
from engine.message import msg
from engine.report import InputError
from gui import preferences, theme
from gui.language import tr
from gui.shell.file_actions import FileActions
from gui.widgets.basic import named, tip
from gui.workbench import STOPPABLE
from resources import desktop

_Key = QKeySequence.StandardKey
_EXPORT, _OWN_MODEL = msg("&Export to Excel…"), msg("Solve a &workbook's own model…")


@dataclass(frozen=True)
class WindowCommands:
    """What the menus ask of the window itself."""

    solve: Callable[[], object]
    show_help: Callable[..., object]
    show_page: Callable[[int], object]
    focus_panel: Callable[[], object]
    change_looks: Callable[[str, str], object]
    announce: Callable[[str], object]
    show_workbook: Callable[[], object]


class Menus(QObject):
    def __init__(
        self, window: QMainWindow, files: FileActions, pages: QTabWidget, commands: WindowCommands
    ) -> None:
        super().__init__(window)
        self.window, self.bench, self.files, self.commands = window, files.bench, files, commands
        titles = (msg("&File"), msg("&Edit"), msg("&View"), msg("&Solver"), msg("&Help"))
        file, edit, view, solver, help_menu = (window.menuBar().addMenu(tr(title)) for title in titles)
        self._fill_file(file)
        self.undo = _action(edit, msg("&Undo"), self.bench.undo, _Key.Undo)
        self.redo = _action(edit, msg("&Redo"), self.bench.redo, "Ctrl+Y", "Ctrl+Shift+Z")
        self._fill_view(view, pages)
        self.solve = _action(solver, msg("&Solve"), commands.solve, "F5")
        self.stop = _action(solver, msg("S&top"), self.bench.stop, "Esc")
        solver.addSeparator()
        self.workbook = _action(solver, _OWN_MODEL, commands.show_workbook)
        self.solve.setIconText(tr(msg("Solve (F5)")))
        self.help = _action(help_menu, msg("&Help on this page"), commands.show_help, "F1")
        self.help.setIconText(tr(msg("Help (F1)")))
        _action(help_menu, msg("&Tutorial"), partial(commands.show_help, "tutorial"))
        _action(help_menu, msg("Add a &desktop shortcut"), self._add_shortcut)
        _action(help_menu, msg("&About Volsheet"), self._about)
        self._add_tools()
        self.bench.changed.connect(self._enable)
        self.bench.jobs.progressed.connect(self._enable)
        self._enable()

    def _fill_file(self, file: QMenu) -> None:
        files = self.files
        self.open = _action(file, msg("&Open…"), files.choose_file, _Key.Open)
        self.recent = file.addMenu(tr(msg("Open &recent")))
        file.aboutToShow.connect(self._list_recent)
        _action(file, msg("&Paste as new data"), files.paste, "Ctrl+Shift+V")
        examples = file.addMenu(tr(msg("E&xamples")))
        for example in gallery().values():
            _action(examples, example.title, partial(files.open_example, example))
        file.addSeparator()
        self.save = _action(file, msg("&Save"), files.save, _Key.Save)
        self.save_as = _action(file, msg("Save &as…"), files.save_as, "Ctrl+Shift+S")
        self.export = _action(file, _EXPORT, files.export, "Ctrl+E")
        self.rows = _action(file, msg("Save the sheet as &CSV…"), files.save_rows)
        self.report = _action(file, msg("Report as P&DF…"), files.report, "Ctrl+P")
        file.addSeparator()
        _action(file, msg("&Quit"), self.window.close, "Ctrl+Q")

    def _fill_view(self, view: QMenu, pages: QTabWidget) -> None:
        self.page_actions = [
            _action(view, pages.tabText(i), partial(self.commands.show_page, i), f"Ctrl+{i + 1}")
            for i in range(pages.count())
        ]
        self.page_actions.append(_action(view, msg("Solver &panel"), self.commands.focus_panel, "F6"))
        view.addSeparator()
        # Each language is named in itself, so that one who cannot read the current one finds the way back.

        self.languages = self._choices(view.addMenu("&Language / Bahasa"), "language", languages())
        self.themes = self._choices(view.addMenu(tr(msg("&Theme"))), "theme", theme.THEMES)

    def _choices(self, menu: QMenu, key: str, titles: Mapping[str, str]) -> dict[str, QAction]:
        group, actions = QActionGroup(menu), {}
        for value, title in {"": msg("As the system"), **titles}.items():
            actions[value] = group.addAction(
                _action(menu, title, partial(self.commands.change_looks, key, value))
            )
            actions[value].setCheckable(True)
        menu.aboutToShow.connect(lambda: actions.get(preferences.get(key), actions[""]).setChecked(True))
        return actions

    def _add_tools(self) -> None:
        tools = named(self.window.addToolBar(tr(msg("Tools"))), msg("Tools"))
        tools.setMovable(False)
        tools.toggleViewAction().setVisible(False)
        files = [self.open, self.save, self.export, self.report]
        for group in (files, [self.undo, self.redo], [self.solve, self.stop]):
            tools.addActions(group)
            tools.addSeparator()
        tools.addAction(self.help)

    def _list_recent(self) -> None:
        self.recent.clear()
        for path in preferences.recent_files():
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.files.open_file, path))
        self.recent.setEnabled(not self.recent.isEmpty())

    def _add_shortcut(self) -> None:
        def work(_: object) -> None:
            try:
                desktop.add_shortcut()
            except OSError as error:
                raise InputError(
                    msg("The shortcut could not be made: {error}. Volsheet works without it.", error=error)
                ) from None

        done = msg("Volsheet has a shortcut on the desktop, and a double-click now opens .volsheet files.")
        self.bench.jobs.start(
            "shortcut", work, lambda _: self.commands.announce(done), self.bench.refused.emit
        )

    def _about(self) -> None:
        parts = (
            f"Volsheet {__version__}",
            CREDIT,
            msg("A language model wrote the Indonesian translation."),
        )
        QMessageBox.about(
            self.window,
            tr(msg("About Volsheet")),
            tip(". ".join(tr(p).rstrip(".") for p in parts) + "."),
        )

    def _enable(self) -> None:
        bench, busy = self.bench, self.bench.jobs.busy
        lanes = {
            self.save: "save",
            self.save_as: "save",
            self.export: "export",
            self.rows: "export",
            self.report: "export",
            self.solve: "solve",
        }
        for action, lane in lanes.items():
            action.setEnabled(bench.current is not None and not busy(lane))
        for action in self.page_actions:
            action.setEnabled(bench.current is not None)
        self._suit_a_workbook()
        self.stop.setEnabled(any(map(busy, STOPPABLE)))
        past, future = bench.history.past, bench.history.future
        _retitle(self.undo, msg("&Undo {name}", name=past[-1].name) if past else msg("&Undo"))
        _retitle(self.redo, msg("&Redo {name}", name=future[-1].name) if future else msg("&Redo"))
        self.undo.setEnabled(bool(past) and not busy("solve"))
        self.redo.setEnabled(bool(future) and not busy("solve"))

    def _suit_a_workbook(self) -> None:
        """It has no sheet of ours, and none of our pages."""
        workbook = self.bench.current.workbook if self.bench.current else None
        is_open = workbook is not None and not workbook.set_aside
        for action in (self.rows, *self.page_actions[:-1]) if is_open else ():
            action.setEnabled(False)
        self.export.setText(tr(msg("Save a solv&ed copy…") if is_open else _EXPORT))
        self.export.setIconText(self.export.text().replace("&", "").removesuffix("…"))
        self.workbook.setText(tr(msg("Back to the &workbook") if workbook and not is_open else _OWN_MODEL))


def _retitle(action: QAction, title: str) -> None:
    """In the menu and the tooltip. The tool bar keeps its one word, so that its buttons stay in place."""
    action.setText(tr(title))
    action.setToolTip(tip(action.text().replace("&", "")))


def _action(
    menu: QMenu, title: str, run: Callable[[], object], *keys: str | QKeySequence.StandardKey
) -> QAction:
    action = menu.addAction(tr(title))
    action.setIconText(action.text().replace("&", "").removesuffix("…"))
    action.setShortcuts([QKeySequence(key) for key in keys])
    action.triggered.connect(lambda: run())
    return action
