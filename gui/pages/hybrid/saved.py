"""The nets in the project: loading, saving, and forecasting with one on the open data."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QGridLayout

from engine.document import nets
from engine.document.state import Document
from engine.hybrid.options import LONGEST_WINDOW, Feed, Net
from engine.message import msg
from gui.pages.analysis.page import AnalysisPage
from gui.widgets.basic import (
    Rows,
    button,
    column,
    holding,
    label,
    row,
    scrolling,
)
from gui.widgets.choices import Choice
from gui.widgets.messages import Form
from gui.widgets.numbers import CountBox
from gui.widgets.options import Controls


class ColumnsDialog(Form):
    """Ours need at most another name for a column. A net from elsewhere needs a column for each input."""

    def __init__(self, page: "SavedPage", net: Net, needs: nets.Needs) -> None:
        super().__init__(page, msg("Columns for the net"))
        self.bench, self.form = page.bench, Rows()
        self.names = {c.name: c.name for c in page.bench.document.dataset.columns}
        unset = msg("none") if needs.inputs else msg("the one that it was trained on")
        self.columns = {
            key: self._choice(title, {None: unset}, getattr(net, key)) for key, title in needs.columns.items()
        }
        self.window_rows = Controls(Net).present(net, page.bench.document)["window"]
        self.form.add_named(*self.columns.values(), *[self.window_rows] * needs.any_length)
        self.feeds: list[tuple[Choice, CountBox]] = []
        self.setMinimumWidth(520)
        if needs.inputs:
            about = msg(
                "This net was made elsewhere. Give each input a column, in the units that the net expects."
            )
            self.arrange(
                label(about, wrap=True), scrolling(holding(column(self._grid(net, needs), None))), self.form
            )
        else:
            self.arrange(self.form)

    def _choice(self, name: str, first: dict[Any, str], current: str | None) -> Choice:
        choice = Choice(name, lambda _: None)
        choice.offer(first | self.names, current if current in self.names else next(iter(first | self.names)))
        return choice

    def _grid(self, net: Net, needs: nets.Needs) -> QGridLayout:
        grid, series = QGridLayout(), self.bench.document.selection.column or ""
        for j, title in enumerate((msg("Input"), msg("Column"), msg("Rows back"))):
            grid.addWidget(label(title, bold=True), 0, j)
        for i, name in enumerate(needs.inputs):
            feed = net.feeds[i] if i < len(net.feeds) else Feed(series)
            lag = CountBox(
                msg("Rows back for {name}", name=name),
                LONGEST_WINDOW,
                msg("1 is the row before the forecast."),
                least=0,
            )
            self.feeds.append((self._choice(name, {}, feed.column), lag.showing(feed.lag)))
            for j, widget in enumerate((label(name[:40]), *self.feeds[-1])):
                grid.addWidget(widget, i + 1, j)
        grid.setColumnStretch(1, 1)
        return grid

    def apply(self) -> None:
        changes = {key: choice.value for key, choice in self.columns.items()}
        feeds = tuple(Feed(choice.value, lag.count) for choice, lag in self.feeds)
        self.bench.edit(partial(nets.with_net_changed, feeds=feeds, window=self.window_rows.count, **changes))


class SavedPage(AnalysisPage):
    def lay_out(self) -> None:
        self.net = Choice(msg("Net"), lambda name: self.set_option(net=name))
        self.net.setMinimumContentsLength(22)
        self.buttons = (
            button(msg("Columns…"), self._choose_columns, msg("Say which columns the net is to read.")),
            button(msg("Save…"), lambda: self.files.save_net(self._chosen)),
            button(msg("Remove"), lambda: self.bench.edit(nets.without_net)),
        )
        load = button(
            msg("Load a net…"), self._ask_for_net, msg("An .onnx file, from Volsheet or from elsewhere.")
        )
        self.arrange(row(label(msg("Net")), self.net, *self.buttons, None, load))

    @property
    def _chosen(self) -> Net:
        net = nets.chosen_net(self.bench.document)
        assert net is not None
        return net

    def fill(self, document: Document) -> None:
        self.net.offer(
            {net.name: net.name for net in document.nets}, document.nets and self._chosen.name or None
        )
        for control in (self.net, *self.buttons):
            control.setEnabled(bool(document.nets))

    def _ask_for_net(self) -> None:
        if path := self.files.ask_for_file(
            msg("Load a net"), msg("ONNX nets (*{ending});;All files (*)", ending=nets.NET_ENDING)
        ):
            self.load(path)

    def load(self, path: Path) -> None:
        def read(_: object) -> tuple[Net, nets.Needs]:
            return (net := nets.read_net(path)), nets.needs_of(net)

        def done(found: tuple[Net, nets.Needs]) -> None:
            net, needs = found
            if self.bench.edit(partial(nets.with_net, net=net)) and needs.inputs and not self._chosen.feeds:
                ColumnsDialog(self, replace(net, target=self.bench.document.selection.column), needs).open()

        self.bench.jobs.start("read", read, done, self.bench.refused.emit)

    def _choose_columns(self) -> None:
        net = self._chosen
        self.bench.jobs.start(
            "read",
            lambda _: nets.needs_of(net),
            lambda needs: ColumnsDialog(self, net, needs).open(),
            self.bench.refused.emit,
        )
