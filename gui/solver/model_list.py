"""The drop-down of variance models: in groups, with the names that other programs use, and a search box."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QFrame, QHeaderView, QTreeWidget, QTreeWidgetItem

from engine.message import msg
from engine.model.catalogue import Entry, catalogue
from gui import theme
from gui.language import tr
from gui.widgets.basic import column, label, line_edit, named
from gui.widgets.choices import Choice

_MOVES = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


class ModelChoice(Choice):
    def __init__(self, picked: Callable[[Any], object]) -> None:
        super().__init__(msg("Variance model"), picked)

    def showPopup(self) -> None:
        ModelList(self).show()

    def entry_at(self, index: int) -> Entry | None:
        return catalogue().get(self._values[index])


class ModelList(QFrame):
    def __init__(self, choice: ModelChoice) -> None:
        super().__init__(choice, Qt.WindowType.Popup)
        self.choice = choice
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.search = line_edit(msg("Search"), hint=msg("Search, also by the name in EViews or Stata"))
        self.tree = named(QTreeWidget(columnCount=2), msg("Variance model"))
        self.tree.setHeaderHidden(True)
        self.tree.setRootIsDecorated(False)
        self.tree.setItemsExpandable(False)
        self.tree.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tree.setMouseTracking(True)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.ResizeToContents)
        self.about = label(wrap=True, muted=True)
        self.about.setFixedHeight(3 * self.fontMetrics().lineSpacing())
        self.setLayout(column(self.search, self.tree, self.about, margin=6))
        self.groups: dict[str, QTreeWidgetItem] = {}
        self.items = self._filled()
        self.tree.currentItemChanged.connect(self._explain)
        self.tree.itemEntered.connect(lambda item: item.parent() and self.tree.setCurrentItem(item))
        self.tree.itemClicked.connect(self._pick)
        self.tree.setCurrentItem(self.items[choice.currentIndex()])
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(lambda: self._pick(self.tree.currentItem()))
        self.search.installEventFilter(self)
        self.search.setFocus()
        self._place()

    def _filled(self) -> list[QTreeWidgetItem]:
        """An item for each of the drop-down's, in its order."""
        items = []
        for index in range(self.choice.count()):
            entry = self.choice.entry_at(index)
            group = entry.group if entry and entry.group else msg("Others")
            if group not in self.groups:
                self.groups[group] = self._heading(group)
            texts = [self.choice.itemText(index), entry.known_as if entry else ""]
            items.append(item := QTreeWidgetItem(self.groups[group], texts))
            item.setForeground(1, theme.muted())
        self.tree.expandAll()
        return items

    def _heading(self, title: str) -> QTreeWidgetItem:
        heading, font = QTreeWidgetItem(self.tree, [tr(title)]), self.font()
        font.setBold(True)
        heading.setFont(0, font)
        heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
        return heading

    def _place(self) -> None:
        """Under the drop-down, as far as the window has room."""
        window, corner = (
            self.choice.window().geometry(),
            self.choice.mapToGlobal(self.choice.rect().bottomLeft()),
        )
        width = self.fontMetrics().horizontalAdvance("0") * 68
        left = max(min(corner.x(), window.right() - width), window.left())
        self.setGeometry(left, corner.y(), width, max(window.bottom() - corner.y() - 8, 300))

    def _explain(self, item: QTreeWidgetItem | None) -> None:
        entry = self.choice.entry_at(self.items.index(item)) if item in self.items else None
        self.about.setText(entry.about if entry else "")

    def _narrow(self, text: str) -> None:
        found = []
        for index, item in enumerate(self.items):
            entry = self.choice.entry_at(index)
            names = " ".join(
                [item.text(0), *([entry.known_as, tr(entry.group), entry.name] if entry else [])]
            )
            item.setHidden(not all(word in names.casefold() for word in text.casefold().split()))
            found += [] if item.isHidden() else [item]
        for heading in self.groups.values():
            heading.setHidden(all(item.parent() is not heading for item in found))
        if found:
            self.tree.setCurrentItem(found[0])
        else:
            self.about.setText(msg("No model has that name. Clear the search to type a formula of your own."))

    def _pick(self, item: QTreeWidgetItem | None) -> None:
        if item in self.items and not item.isHidden():
            index = self.items.index(item)
            self.close()
            self.choice.setCurrentIndex(index)
            self.choice.activated.emit(index)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The arrow keys move in the list while the typing stays in the search box."""
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _MOVES:
            return QApplication.sendEvent(self.tree, event) or True
        return False
