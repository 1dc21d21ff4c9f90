"""The strip that says that a file has a model of its own, and the menu's way into any workbook."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from engine.data.options import DETECT
from engine.document.state import Source
from engine.document.workbook.opening import open_workbook, with_workbook, workbook_document
from engine.document.workbook.recognising import has_solver_settings, is_workbook, may_have_a_model
from engine.document.workbook_state import SolverBook
from engine.files.excel.recognising import is_export
from engine.message import msg, plural
from engine.report import InputError, Progress, Step
from gui import preferences
from gui.shell.file_actions import FileActions
from gui.widgets.choices import Choice
from gui.widgets.messages import Message
from gui.workbook.setup_form import model_title
from gui.workbook.work import WorkbookWork

LANE = "models"


def _search(path: Path, progress: Progress) -> SolverBook | None:
    if is_export(path) or not may_have_a_model(path):
        return None
    progress(Step(msg("Looking for a model in the workbook")))
    return open_workbook(path, progress)


class ModelOffer(Message):
    """The search begins once the file has been read as data, so that it does not hold that up."""

    def __init__(self, work: WorkbookWork, files: FileActions) -> None:
        super().__init__()
        self.work, self.files, self.bench = work, files, work.bench
        self._generation = 0
        self.bench.tried.connect(self._look)
        self.bench.changed.connect(self._refresh)

    def _withdraw(self) -> None:
        self._generation = self.bench.generation
        self.bench.jobs.drop(LANE)
        self.hide()

    def _refresh(self) -> None:
        if self.bench.generation != self._generation:
            self._withdraw()

    def _look(self, source: Source) -> None:
        self._withdraw()
        if source.path and is_workbook(source.path) and source.options == DETECT:
            self.bench.jobs.start(
                LANE, partial(_search, source.path), self._offer, partial(self._refused, source.path)
            )

    def _refused(self, path: Path, refusal: InputError) -> None:
        """Nobody asked for the search, so it says why it failed only where there is a model for certain."""
        if has_solver_settings(path):
            text = msg(
                "'{name}' has Solver settings, but its model cannot be opened. {why}",
                name=path.name,
                why=refusal,
            )
            self.say(text, "warning", [(msg("Close"), self.hide)])

    def _offer(self, workbook: SolverBook | None) -> None:
        if workbook is None or not workbook.models:
            return
        models = Choice(msg("Models found"), lambda _: None)
        models.offer({each: model_title(each) for each in workbook.models}, workbook.setup)
        models.setSizeAdjustPolicy(Choice.SizeAdjustPolicy.AdjustToContents)

        def solve() -> None:
            self.files.unless_unsaved(partial(self._begin, replace(workbook, setup=models.value), True))

        count = len(workbook.models)
        text = plural(
            "'{name}' has a model of its own.",
            "'{name}' has {count} models of its own.",
            count=count,
            name=workbook.name,
        )
        self.say(text, "info", [(msg("Solve it as it is"), solve), (msg("Read it as data"), self.hide)])
        self.buttons.insertWidget(0, models)

    def _begin(self, workbook: SolverBook, solve: bool = False) -> None:
        self.bench.adopt(workbook_document(workbook))
        if workbook.path:
            preferences.remember(workbook.path)
        if solve:
            self.work.solve()
        elif not workbook.models:
            text = msg(
                "No model was found in it. Point at its objective and its changing cells in the panel."
            )
            self.say(text, "info", [(msg("Close"), self.hide)])

    def show_workbook(self) -> None:
        """The one that was set aside, or the one that the data came from, or else one that the user chooses."""
        document = self.bench.current
        if document and document.workbook and document.workbook.set_aside:
            self.bench.edit(
                lambda now: with_workbook(now, lambda workbook: replace(workbook, set_aside=False))
            )
            return
        path = document.source.path if document else None
        if not (path and is_workbook(path) and path.is_file()):
            path = self.files.ask_for_file(kinds=msg("Excel workbooks (*.xlsx *.xlsm *.xls)"))
        if path:
            start, read = self.bench.jobs.start, partial(open_workbook, path)
            self.files.unless_unsaved(partial(start, "read", read, self._begin, self.bench.refused.emit))
