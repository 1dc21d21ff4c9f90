"""Any Chart of the engine, drawn: with zoom, a crosshair, and saving as PNG or SVG."""

import html
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QBuffer, QEvent, QPointF, Qt
from PySide6.QtGui import QContextMenuEvent, QPainter, QPixmap
from PySide6.QtSvg import QSvgGenerator
from PySide6.QtWidgets import QApplication, QFileDialog, QMenu, QMessageBox, QWidget

from engine.data.dataset import iso_date
from engine.files.atomic import replacing
from engine.language.reports import translated_chart
from engine.message import msg
from engine.report import Chart, Floats, InputError, Trace, shown
from gui import theme
from gui.charts.axes import DateAxis, NumberAxis
from gui.charts.blocks import Blocks
from gui.language import local_date, local_number, tr, translator
from gui.widgets.basic import column, label, named, row, tip

_OPACITY = {"bars": 0.7, "band": 0.3, "shade": 0.25}


def _numbers(x: Any) -> Floats:
    return np.asarray(
        x.astype("datetime64[s]").astype(np.int64) if x.dtype.kind == "M" else x, dtype=np.float64
    )


def _drawable(y: Floats) -> Floats:
    return np.where(np.abs(y) < 1e100, y, np.nan)


class ChartView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.chart: Chart | None = None
        self.items: list[Any] = []
        self.title, self.readout = label(bold=True), label(muted=True)
        self.readout.setMinimumWidth(1)
        self.plot = pg.PlotWidget(
            background=theme.paper(),
            enableMenu=False,
            axisItems={side: NumberAxis(side) for side in ("left", "bottom")},
        )
        self.plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.plot.setToolTip(tip(msg("Scroll to zoom and drag to move. Right-click to reset, copy or save.")))
        self.plot.getViewBox().setMouseEnabled(x=True, y=False)
        self.plot.hideButtons()
        self.plot.getViewBox().setAutoVisible(y=True)
        self.legend = pg.LegendItem(labelTextColor=theme.ink(), colCount=4, horSpacing=4, verSpacing=-6)
        self.plot.getPlotItem().layout.removeItem(self.plot.getPlotItem().titleLabel)
        self.plot.getPlotItem().layout.addItem(self.legend, 0, 1, Qt.AlignmentFlag.AlignRight)
        self.plot.getPlotItem().layout.setContentsMargins(2, 0, 12, 2)
        self.crosshair = pg.InfiniteLine(pen=pg.mkPen(theme.muted(), style=Qt.PenStyle.DashLine))
        self.crosshair.hide()
        self.plot.addItem(self.crosshair, ignoreBounds=True)
        self.plot.scene().sigMouseMoved.connect(self._track)
        self.heading = row(self.title, None, self.readout)
        self.setLayout(column(self.heading, self.plot))
        self.setMinimumSize(220, 170)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)  # So that the menu key reaches it.

    def show_chart(self, chart: Chart) -> None:
        """A chart with the same traces over the same x keeps its zoom, so an edit shows where the user is looking."""
        chart = translated_chart(chart, translator())
        old, self.chart = self.chart, chart
        self.title.setText(chart.title)
        named(self, chart.title)
        if fresh := old is None or self._outline(old) != self._outline(chart):
            self._lay_out(chart)
        if fresh or (
            old
            and not all(np.array_equal(a.x, b.x) for a, b in zip(old.traces[:1], chart.traces, strict=False))
        ):
            self.show_all()
        for item, trace in zip(self.items, chart.traces, strict=True):
            self._fill(item, trace)

    def show_all(self) -> None:
        """Set from the data: a curve that is clipped to the view cannot tell pyqtgraph how far it reaches."""
        traces = self.chart.traces if self.chart else ()
        ends = [end for t in traces if len(t.x) for end in _numbers(np.array([t.x.min(), t.x.max()]))]
        self.plot.setXRange(min(ends, default=0), max(ends, default=1), padding=0.03)
        if ends:
            self.plot.enableAutoRange(axis="y")
        else:
            self.plot.setYRange(0, 1)

    @staticmethod
    def _outline(chart: Chart) -> object:
        return (
            chart.x_title,
            chart.y_title,
            chart.ticks,
            [(t.name, t.style, t.x.dtype.kind == "M") for t in chart.traces],
        )

    def _lay_out(self, chart: Chart) -> None:
        for item in self.items:
            self.plot.removeItem(item)
        self.legend.clear()
        dated = any(trace.x.dtype.kind == "M" for trace in chart.traces)
        if dated != isinstance(self.plot.getAxis("bottom"), pg.DateAxisItem):
            self.plot.setAxisItems({"bottom": DateAxis(utcOffset=0) if dated else NumberAxis("bottom")})
        for side, title in (("bottom", chart.x_title), ("left", chart.y_title)):
            axis = self.plot.getAxis(side)
            if axis.autoSIPrefix:
                # Once, before it has a title. Later calls would freeze a factor such as 1000 into the ticks.
                axis.enableAutoSIPrefix(False)
            axis.setPen(theme.muted())
            axis.setTextPen(theme.ink())
            axis.setLabel(html.escape(title), color=theme.ink().name())
        names = [(x, name.replace(", ", "\n")) for x, name in enumerate(chart.ticks, start=1)]
        self.plot.getAxis("bottom").setTicks([names] if names else None)
        lines = max((name.count("\n") + 2.5 for _, name in names), default=0)
        self.plot.getAxis("bottom").setHeight(lines * self.fontMetrics().height() or None)
        coloured = [trace for trace in chart.traces if trace.style not in ("faint", "band")]
        self.items = [self._add(t, coloured.index(t) if t in coloured else 0) for t in chart.traces]
        self.plot.getPlotItem().layout.setRowFixedHeight(0, 8 + 16 * ((len(chart.traces) + 3) // 4 or 1))

    def _add(self, trace: Trace, index: int) -> Any:
        colour = theme.mixed(theme.ink(), 0.27) if trace.style == "faint" else theme.curve(index)
        if trace.style in _OPACITY:
            colour.setAlphaF(_OPACITY[trace.style])
            item = Blocks(colour, full_height=trace.style == "shade")
            sample = pg.ScatterPlotItem(symbol="s", brush=colour, pen=None, size=12)
            self.plot.addItem(item)
        elif trace.style == "points":
            item = sample = pg.ScatterPlotItem(brush=colour, pen=None, size=5)
            self.plot.addItem(item)
        else:
            # Wider pens draw long series a hundred times slower.
            item = sample = pg.PlotDataItem(
                pen=pg.mkPen(colour, width=(1 + (trace.style == "outline")) * int(self.devicePixelRatio())),
                connect="finite",
                autoDownsampleFactor=2.0,
            )
            self.plot.addItem(item)
            if trace.style == "outline":
                item.setZValue(10)
            else:
                item.setDownsampling(auto=True, method="peak")
                item.setClipToView(True)
        self.legend.addItem(sample, html.escape(trace.name))
        return item

    def _fill(self, item: Any, trace: Trace) -> None:
        x, y = _numbers(trace.x), _drawable(trace.y)
        if trace.style not in _OPACITY:
            item.setData(*((x, y) if np.isfinite(y).any() else ([], [])))
        elif len(x):
            reach = (x[1] - x[0]) / 2 if trace.style == "bars" and len(x) > 1 else 0.0
            edges = np.r_[x[0] - reach, (x[1:] + x[:-1]) / 2, x[-1] + reach]
            item.set_blocks(
                edges, *((np.zeros(len(y)), y) if trace.upper is None else (y, _drawable(trace.upper)))
            )

    def _track(self, place: QPointF) -> None:
        box = self.plot.getViewBox()
        if not (self.chart and self.chart.traces and len(self.chart.traces[0].x)):
            return
        first = self.chart.traces[0].x
        x = _numbers(first)
        at = int(np.abs(x - box.mapSceneToView(place).x()).argmin())
        self.crosshair.setPos(x[at])
        self.crosshair.setVisible(box.sceneBoundingRect().contains(place))
        values = [
            f"{t.name} {local_number(shown(float(t.y[at])))}"
            for t in self.chart.traces
            if t.style in ("line", "faint")
            and np.array_equal(t.x[: at + 1][-1:], first[at : at + 1])
            and np.isfinite(t.y[at])
        ]
        where = local_date(iso_date(first[at])) if first.dtype.kind == "M" else local_number(f"{x[at]:g}")
        self.readout.setText("   ".join([where, *values]))

    def leaveEvent(self, event: QEvent) -> None:
        self.crosshair.hide()
        self.readout.clear()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction(tr(msg("Show all")), self.show_all)
        menu.addAction(tr(msg("Copy picture")), lambda: QApplication.clipboard().setPixmap(self.picture()))
        menu.addAction(tr(msg("Save as PNG or SVG…")), self._ask_where)
        menu.popup(event.globalPos())

    def picture(self, sharpness: int = 3, titled: bool = False) -> QPixmap:
        self.crosshair.hide()
        part = self if titled else self.plot
        picture = QPixmap(part.size() * sharpness)
        picture.setDevicePixelRatio(sharpness)
        self._widen_lines(sharpness)
        QWidget.render(part, picture)
        self._widen_lines(1 / sharpness)
        return picture

    def _widen_lines(self, factor: float) -> None:
        """A pen's width is in the picture's own dots, however small they are."""
        for item in self.items:
            if isinstance(item, pg.PlotDataItem):
                item.setPen(item.opts["pen"].color(), width=round(item.opts["pen"].widthF() * factor))

    def _ask_where(self) -> None:
        name, kind = QFileDialog.getSaveFileName(
            self, tr(msg("Save chart")), tr(msg("chart")), tr(msg("PNG picture (*.png);;SVG drawing (*.svg)"))
        )
        if name:
            known = Path(name).suffix.lower() in (".png", ".svg")
            try:
                self.save(Path(name if known else name + (".svg" if "svg" in kind else ".png")))
            except InputError as refusal:
                QMessageBox.warning(self, "Volsheet", tip(str(refusal)))

    def save(self, path: Path) -> None:
        content = QBuffer()
        if path.suffix.lower() == ".svg":
            self.crosshair.hide()
            drawing = QSvgGenerator()
            drawing.setOutputDevice(content)
            drawing.setSize(self.plot.size())
            drawing.setViewBox(self.plot.rect())
            drawing.setResolution(self.logicalDpiX())
            with QPainter(drawing) as painter:
                self.plot.render(painter)
        else:
            self.picture().save(content, "PNG")
        with replacing(path) as stream:
            stream.write(content.data().data())
