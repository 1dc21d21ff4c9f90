"""Charts side by side, for one subject at a time, with a drop-down to choose the subject."""

from collections.abc import Sequence

from PySide6.QtWidgets import QWidget

from engine.message import msg
from engine.report import Chart
from gui.charts.view import ChartView
from gui.widgets.basic import column, row
from gui.widgets.choices import Choice


class ChartDeck(QWidget):
    def __init__(self, places: int = 1, stacked: bool = False) -> None:
        super().__init__()
        self.charts: Sequence[Chart] = ()
        self.subject = Choice(msg("Parameter shown"), lambda _: self._draw())
        self.subject.setMinimumContentsLength(8)
        self.views = [ChartView() for _ in range(places)]
        self.views[0].heading.insertWidget(0, self.subject)
        for view in self.views:
            view.title.setMinimumHeight(self.subject.sizeHint().height())
        self.setLayout((column if stacked else row)(*self.views))

    def show_charts(self, charts: Sequence[Chart]) -> None:
        if charts == self.charts:
            return
        self.charts, subjects = charts, {chart.subject: chart.subject for chart in charts}
        self.subject.offer(
            subjects, self.subject.value if self.subject.value in subjects else charts[0].subject
        )
        self.subject.setVisible(bool(charts[0].subject))
        self._draw()

    def _draw(self) -> None:
        chosen = (chart for chart in self.charts if chart.subject == self.subject.value)
        for view, chart in zip(self.views, chosen, strict=False):
            view.show_chart(chart)
