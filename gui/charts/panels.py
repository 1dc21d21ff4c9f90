"""Small charts of one kind, side by side under one title."""

from collections.abc import Sequence

from PySide6.QtWidgets import QGridLayout, QWidget

from engine.report import Chart
from gui.charts.view import ChartView
from gui.widgets.basic import column, label

_ACROSS, _HEIGHT = 2, 200


class Panels(QWidget):
    def __init__(self, charts: Sequence[Chart]) -> None:
        super().__init__()
        grid = QGridLayout()
        for i, chart in enumerate(charts):
            grid.addWidget(view := ChartView(), *divmod(i, _ACROSS))
            grid.setColumnStretch(i % _ACROSS, 1)
            view.setFixedHeight(_HEIGHT)
            view.show_chart(chart)
            if len(chart.traces) == 1:
                view.legend.clear()
        self.setLayout(column(label(charts[0].panel_of, bold=True), grid))
