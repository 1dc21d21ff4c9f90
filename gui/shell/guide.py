"""The strip that says what to look at in an example."""

from collections.abc import Callable
from functools import partial

from engine.files.examples import Example
from engine.message import msg
from gui.widgets.messages import Message
from gui.workbench import Workbench


class Guide(Message):
    """It stays until it is closed, or other data are opened."""

    def __init__(self, bench: Workbench, show_analysis: Callable[[str], None]) -> None:
        super().__init__()
        self.bench, self.show_analysis, self._generation = bench, show_analysis, 0
        bench.changed.connect(self._refresh)

    def introduce(self, example: Example) -> None:
        self._generation = self.bench.generation
        onward = [(msg("Go to that page"), partial(self.show_analysis, example.then))] if example.then else []
        self.say(example.look, "info", [*onward, (msg("Close"), self.hide)])

    def _refresh(self) -> None:
        if self.bench.generation != self._generation:
            self.hide()
