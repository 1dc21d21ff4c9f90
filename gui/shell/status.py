"""The status bar: what is running, or else what is loaded."""

from PySide6.QtWidgets import QProgressBar, QStatusBar

from engine.data.dataset import iso_date
from engine.message import msg, plural
from engine.report import Step
from gui.language import tr
from gui.widgets.basic import label, named
from gui.workbench import Workbench


class Status(QStatusBar):
    def __init__(self, bench: Workbench) -> None:
        super().__init__()
        self.bench = bench
        self.running: dict[str, Step] = {}
        self.text, self.bar = label(), named(QProgressBar(textVisible=False), msg("Progress"))
        self.text.setMinimumWidth(1)
        self.text.setIndent(6)
        self.bar.setFixedSize(180, 12)
        self.addWidget(self.text, 1)
        self.selected = named(label(), msg("Selected cells"))
        self.selected.setContentsMargins(6, 0, 6, 0)
        self.addPermanentWidget(self.selected)
        self.addPermanentWidget(self.bar)
        bench.jobs.progressed.connect(self._note)
        bench.previewed.connect(self._refresh)
        self._refresh()

    def _note(self, lane: str, step: Step | None) -> None:
        if step is None:
            self.running.pop(lane, None)
        else:
            self.running[lane] = step
        self._refresh()

    def _refresh(self) -> None:
        step = self.running.get("solve") or next(reversed(self.running.values()), None)
        self.bar.setVisible(step is not None)
        self.text.setText(self._loaded() if step is None else f"{tr(step.stage)}…")
        if step is not None:
            # Otherwise a new value paints the whole window at once, and what follows it paints it again.
            self.bar.setUpdatesEnabled(False)
            self.bar.setRange(0, 0 if step.fraction is None else 100)
            self.bar.setValue(round(100 * (step.fraction or 0)))
            self.bar.setUpdatesEnabled(True)

    def _loaded(self) -> str:
        if self.bench.preview is None or (data := self.bench.preview.sheet.data) is None or not len(data.y):
            return ""
        text = msg("{count:,} returns of {name}.", count=len(data.y), name=data.name)
        if data.dates is not None:
            first, last = (iso_date(day).replace("T", " ") for day in data.dates[[0, -1]])
            text = msg(
                "{count:,} returns of {name}, from {first} to {last}.",
                count=len(data.y),
                name=data.name,
                first=first,
                last=last,
            )
        notes = len(data.notes)
        return text + plural(
            " See the Data page for {count} note.", " See the Data page for {count} notes.", count=notes
        ) * bool(notes)
