"""Filled rectangles on a chart: the bars of a histogram, a band, or the shading of a regime."""

from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from engine.report import Floats


class Blocks(pg.GraphicsObject):
    """Draws at most one rectangle for each pixel across, however long the series. A filled path would crawl."""

    def __init__(self, colour: QColor, full_height: bool) -> None:
        super().__init__()
        self.colour, self.full_height = colour, full_height
        self.edges, self.low, self.high = np.zeros(1), np.zeros(0), np.zeros(0)
        self.setZValue(-20 if full_height else 5)

    def set_blocks(self, edges: Floats, low: Floats, high: Floats) -> None:
        """Block i runs from `edges[i]` to `edges[i + 1]`. At full height, `high` is 1 where it is shaded."""
        self.prepareGeometryChange()
        self.edges, self.low, self.high = edges, low, high
        self.informViewBoundsChanged()
        self.update()

    def dataBounds(self, axis: int, frac: float = 1.0, orthoRange: Any = None) -> tuple[float, float] | None:
        if self.full_height or not np.isfinite(self.high).any():
            return None
        if axis == 0:
            return self.edges[0], self.edges[-1]
        inside = slice(None) if orthoRange is None else self._between(*orthoRange)
        shown = np.r_[self.low[inside], self.high[inside]]
        return (np.nanmin(shown), np.nanmax(shown)) if np.isfinite(shown).any() else None

    def _between(self, left: float, right: float) -> slice:
        first, last = np.searchsorted(self.edges, [left, right])
        return slice(max(int(first) - 1, 0), min(int(last), len(self.high)))

    def boundingRect(self) -> QRectF:
        return QRectF(self.viewRect() or QRectF())

    def viewTransformChanged(self) -> None:
        self.prepareGeometryChange()
        super().viewTransformChanged()

    def paint(self, painter: QPainter, *_: Any) -> None:
        view = self.boundingRect()
        inside = self._between(view.left(), view.right())
        if (count := inside.stop - inside.start) <= 0:
            return
        starts = np.arange(0, count, count // max(int(self.getViewBox().width()), 1) + 1)
        edges = self.edges[inside.start + np.r_[starts, count]]
        low, high = np.fmin.reduceat(self.low[inside], starts), np.fmax.reduceat(self.high[inside], starts)
        if self.full_height:
            low, high = np.full(len(low), view.top()), np.where(high > 0, view.bottom(), np.nan)
        blocks = np.column_stack([edges[:-1], low, np.diff(edges), high - low])
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(self.colour)
        painter.drawRects([QRectF(*block) for block in blocks[np.isfinite(blocks).all(axis=1)].tolist()])
