"""Drop-downs, for one choice or for several."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QMenu,
    QPushButton,
)

from engine.message import msg
from gui.language import tr
from gui.widgets.basic import named, tip


class Choice(QComboBox):
    """A drop-down that reports only what the user picks, so showing a document never edits it."""

    def __init__(self, name: str, picked: Callable[[Any], object], about: str = "") -> None:
        super().__init__()
        self._values: list[Any] = []
        named(self, name)
        self.setToolTip(tip(about))
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(24)
        self.activated.connect(lambda index: picked(self._values[index]))

    @property
    def value(self) -> Any:
        return self._values[self.currentIndex()] if self.currentIndex() >= 0 else None

    def offer(self, choices: dict[Any, str], current: Any) -> None:
        texts = [*map(tr, choices.values())]
        if list(choices) != self._values or texts != [*map(self.itemText, range(self.count()))]:
            self.clear()
            self._values = list(choices)
            self.addItems(texts)
            self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 500))
        self.setCurrentIndex(self._values.index(current) if current in choices else -1)

    def wheelEvent(self, event: QWheelEvent) -> None:
        # Scrolling the panel past a drop-down must not change the model.
        event.ignore()


class Ticks(QPushButton):
    """A drop-down of names, any number of which can be ticked."""

    def __init__(
        self,
        name: str,
        picked: Callable[[tuple[str, ...]], object],
        about: str = "",
        empty: str = msg("none"),
    ) -> None:
        super().__init__()
        self.picked, self.list, self.empty = picked, QMenu(self), tr(empty)
        self.ticked: tuple[str, ...] = ()
        self._names: Sequence[str] = ()
        named(self, name)
        self.setToolTip(tip(about))
        self.setAutoDefault(False)
        self.setMinimumWidth(self.fontMetrics().horizontalAdvance("0") * 20)
        self.list.setStyleSheet("QMenu { menu-scrollable: 1; }")
        self.setMenu(self.list)

    def offer(self, names: Sequence[str], ticked: Sequence[str]) -> None:
        if names != self._names:
            self._names = names
            self.list.clear()
            for name in names:
                self.list.addAction(name.replace("&", "&&"), partial(self.toggle_name, name)).setCheckable(
                    True
                )
        self.ticked = tuple(ticked)
        for name, action in zip(names, self.list.actions(), strict=True):
            action.setChecked(name in ticked)
        text = self.fontMetrics().elidedText(
            ", ".join(ticked) or self.empty, Qt.TextElideMode.ElideRight, self.minimumWidth() - 36
        )
        self.setText(text.replace("&", "&&"))
        self.setEnabled(bool(names))

    def toggle_name(self, name: str) -> None:
        """The order of ticking is kept: it numbers the coefficients of regressors."""
        others = tuple(each for each in self.ticked if each != name)
        self.picked(others if name in self.ticked else (*others, name))
