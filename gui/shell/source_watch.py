"""The strip that says that the source file has grown or changed, and brings the work up to date in one click."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from engine.document.analyses import is_current
from engine.document.options import SPECS
from engine.document.source_changes import file_state, located, source_change, source_states
from engine.document.state import Source
from engine.message import msg
from engine.report import Progress
from gui.widgets.messages import Message
from gui.workbench import Workbench

LANE = "source"


class SourceWatch(Message):
    """It looks when a project opens, and when the user comes back to the window."""

    def __init__(self, bench: Workbench, run_analysis: Callable[[str], None]) -> None:
        super().__init__()
        self.bench, self.run_analysis = bench, run_analysis
        self._generation, self._dataset = 0, object()
        self._agreed = 0.0
        """When the files were last known to agree with the document."""
        self._seen: object = None
        """Their state at the last look, so that they are read again only after a change."""
        bench.changed.connect(self._refresh)
        bench.opened.connect(self._opened)

    def _refresh(self) -> None:
        """Other data make an offer, or a look that is under way, obsolete."""
        bench = self.bench
        if bench.current is None or bench.document.dataset is self._dataset:
            return
        self._dataset = bench.document.dataset
        if bench.generation != self._generation:
            saved = file_state(bench.project) if bench.project else None
            self._generation, self._agreed = bench.generation, saved.modified if saved else time.time()
        elif self.isHidden() and not bench.jobs.busy(LANE):
            return
        self._seen = None
        self.hide()
        bench.jobs.drop(LANE)
        self.look()

    def _opened(self, path: Path | None) -> None:
        if path == (source := self.bench.document.source).path:
            self.bench.jobs.drop(LANE)
            self._seen = source_states(source)

    def look(self) -> None:
        if (document := self.bench.current) is None or self.bench.jobs.busy(LANE):
            return
        project, agreed, seen = self.bench.project, self._agreed, self._seen

        def work(progress: Progress) -> tuple[object, Source, str | None] | None:
            source = located(document.source, project)
            if source is None or (states := source_states(source)) == seen:
                return None
            return states, source, source_change(document, source, agreed, progress)

        # A file that cannot be read may be half written. The next look tries again.
        self.bench.jobs.start(LANE, work, lambda found: self._show(*found) if found else None, lambda _: None)

    def _show(self, states: object, source: Source, change: str | None) -> None:
        self._seen = states
        if change is None:
            self._agreed = time.time()
            self.hide()
            return
        change += msg(" Reloading drops the cells that you changed here.") * source.edited
        update = partial(self.bench.reload, source, partial(self.bench.solve, self._update))
        self.say(change, "warning", [(msg("Reload, solve and update"), update), (msg("Not now"), self.hide)])

    def _update(self) -> None:
        document = self.bench.document
        for name, spec in SPECS.items():
            if spec.rerun_on_new_data and name in document.analyses and not is_current(document, name):
                self.run_analysis(name)
