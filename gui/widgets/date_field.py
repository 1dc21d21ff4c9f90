"""One end of the date range: typed whole, as into a cell of Excel, or picked from a calendar."""

import datetime
from dataclasses import replace
from typing import Any

from PySide6.QtCore import QDate, QPoint, Qt, QTimer
from PySide6.QtGui import QFocusEvent, QIcon, QKeyEvent, QPainter, QPixmap
from PySide6.QtWidgets import QCalendarWidget, QLineEdit, QMenu, QWidgetAction

from engine.data.typed_dates import typed_date
from engine.document.state import Document
from engine.message import msg
from engine.report import InputError
from gui import theme
from gui.language import tr, translator
from gui.widgets.basic import tip
from gui.workbench import Workbench


class DateField(QLineEdit):
    """Qt's own date editor takes keys section by section, and drops those that do not fit the date so far."""

    def __init__(self, bench: Workbench, key: str) -> None:
        """`key` is the field of the selection: "start" or "end"."""
        super().__init__()
        self.bench, self.key = bench, key
        self.setToolTip(tip(msg("Type a date, a month or a year. Leave it empty for no limit.")))
        arrow = self.addAction(self._arrow(), self.ActionPosition.TrailingPosition)
        arrow.setToolTip(tr(msg("Calendar")))
        arrow.triggered.connect(self._open_calendar)
        self.editingFinished.connect(self._typed)
        bench.changed.connect(self._refresh)

    def _arrow(self) -> QIcon:
        """Drawn here, because the style's own is black in a dark theme too."""
        picture = QPixmap(64, 64)
        picture.fill(Qt.GlobalColor.transparent)
        with QPainter(picture) as painter:
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.muted())
            painter.drawPolygon([QPoint(14, 24), QPoint(50, 24), QPoint(32, 44)])
        return QIcon(picture)

    def date(self) -> QDate:
        day = self._day()
        return QDate() if day is None else QDate(day.year, day.month, day.day)

    def setDate(self, date: QDate) -> None:
        self._choose(datetime.date(date.year(), date.month(), date.day()))

    def _day(self) -> datetime.date | None:
        """The limit, or where there is none the data's own edge."""
        document = self.bench.current
        if document is None or (dates := document.dataset.dates) is None:
            return None
        edge = dates.max() if self.key == "end" else dates.min()
        return getattr(document.selection, self.key) or edge.astype("datetime64[D]").item()

    def _refresh(self) -> None:
        self.setEnabled((day := self._day()) is not None)
        if not self.isModified():
            self.setText("" if day is None else translator().formats.day(day))

    def _typed(self) -> None:
        if not self.isModified():
            return
        self.setModified(False)
        text = self.text().strip()
        try:
            self._choose(typed_date(text, translator().formats, self.key == "end") if text else None)
        except InputError as refusal:
            self.bench.refused.emit(refusal)
        self._refresh()

    def _choose(self, day: datetime.date | None) -> None:
        limit: dict[str, Any] = {self.key: day}

        def change(document: Document) -> Document:
            return replace(document, selection=replace(document.selection, **limit))

        self.bench.edit(change)

    def _open_calendar(self) -> None:
        menu, calendar = QMenu(self), QCalendarWidget(selectedDate=self.date())
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        calendar.setVerticalHeaderFormat(QCalendarWidget.VerticalHeaderFormat.NoVerticalHeader)
        for picked in (calendar.clicked, calendar.activated):
            picked.connect(self.setDate)
            picked.connect(menu.close)
        holder = QWidgetAction(menu)
        holder.setDefaultWidget(calendar)
        menu.addAction(holder)
        menu.popup(self.mapToGlobal(self.rect().bottomLeft()))
        calendar.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Down:
            self._open_calendar()
        else:
            super().keyPressEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        """A click selects the whole date, so that typing replaces it. Queued, to follow the click itself."""
        super().focusInEvent(event)
        if event.reason() == Qt.FocusReason.MouseFocusReason:
            QTimer.singleShot(0, self, self.selectAll)
