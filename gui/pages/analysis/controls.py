"""Controls that are tied to one setting each: they show it, and report what the user makes of it."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtWidgets import QLineEdit, QSpinBox

from engine.data.numbers import parse_number
from engine.hybrid.options import CELLS, LONGEST_WINDOW, MOST_EPOCHS, HybridOptions, Search
from engine.message import msg
from engine.report import InputError
from gui.language import local_number, tr
from gui.widgets.basic import Rows, named, tick_box, tip
from gui.widgets.choices import Choice


class CountBox(QSpinBox):
    """With `unset`, the value below `least` stands for None and shows that text."""

    def __init__(
        self,
        name: str,
        most: int,
        about: str = "",
        unset: str = "",
        least: int = 1,
        changed: Callable[[int | None], object] = lambda _: None,
    ) -> None:
        super().__init__(minimum=least - bool(unset), maximum=most)
        self.setSpecialValueText(tr(unset))
        self.setKeyboardTracking(False)
        self.setToolTip(tip(about))
        named(self, name)
        self.valueChanged.connect(lambda _: changed(self.count))

    @property
    def count(self) -> Any:
        return None if self.specialValueText() and self.value() == self.minimum() else self.value()

    def showing(self, count: int | None) -> "CountBox":
        self.blockSignals(True)
        self.setValue(self.minimum() if count is None else count)
        self.blockSignals(False)
        return self


class NumbersEdit(QLineEdit):
    """Numbers with spaces between."""

    def __init__(self, name: str, values: Iterable[float], about: str = "") -> None:
        super().__init__(local_number(" ".join(f"{value:.12g}" for value in values)))
        named(self, name)
        self.setToolTip(tip(about))

    @property
    def numbers(self) -> tuple[float, ...]:
        return tuple(parse_number(word.rstrip(",")) for word in self.text().replace(";", " ").split())

    @property
    def number(self) -> float:
        if len(self.numbers) != 1:
            raise InputError(msg("{name} takes one number.", name=self.accessibleName()))
        return self.numbers[0]

    @property
    def whole_numbers(self) -> tuple[int, ...]:
        if any(number != int(number) for number in self.numbers):
            raise InputError(
                msg(
                    "{name} takes whole numbers with spaces between, such as 32 64.",
                    name=self.accessibleName(),
                )
            )
        return tuple(map(int, self.numbers))


class SearchFields:
    """The rows of a dialog that say which nets to try."""

    def __init__(self, form: Rows, search: Search) -> None:
        several = msg("Give several with spaces between, and the best on the validation rows is kept.")
        self.units = NumbersEdit(
            msg("Hidden units"), search.units, msg("The size of the first layer. {several}", several=several)
        )
        self.rates = NumbersEdit(
            msg("Learning rates"), search.rates, msg("The size of each step. {several}", several=several)
        )
        self.epochs = CountBox(msg("Epochs"), MOST_EPOCHS, msg("Passes through the training rows.")).showing(
            search.epochs
        )
        about = msg("Training ends after this many epochs with no gain on the validation rows.")
        self.patience = CountBox(msg("Patience"), MOST_EPOCHS, about, msg("run all epochs")).showing(
            search.patience
        )
        self.batch = CountBox(msg("Rows in a batch"), 100_000, msg("The rows behind each step.")).showing(
            search.batch
        )
        form.add_named(self.units, self.rates, self.epochs, self.patience, self.batch)

    @property
    def search(self) -> Search:
        counts = (box.count for box in (self.epochs, self.patience, self.batch))
        return Search(self.units.whole_numbers, self.rates.numbers, *counts)


class NetFields:
    """The rows of a dialog that say what a volatility net is, and which rows it learns from."""

    def __init__(self, form: Rows, options: HybridOptions) -> None:
        self.cell = Choice(msg("Kind of net"), lambda _: None)
        self.cell.offer(CELLS, options.cell)
        about = msg("Without this, the net sees only past volatility and the GARCH forecast.")
        self.extended = tick_box(msg("Logs, yesterday's return and the weekday"), about=about)
        self.extended.setChecked(options.extended)
        named(self.extended, msg("Extended inputs"))
        self.counts = {
            "window": CountBox(msg("Rows to look back"), LONGEST_WINDOW),
            "validation": CountBox(
                msg("Validation, % of rows"), 79, msg("These choose the epoch and the setting.")
            ),
            "test": CountBox(msg("Test, % of rows"), 79, msg("The last rows. Nothing is fitted to them.")),
        }
        boxes = (box.showing(getattr(options, key)) for key, box in self.counts.items())
        form.add_named(self.cell, self.extended, *boxes)

    @property
    def changes(self) -> dict[str, Any]:
        counts = {key: box.count for key, box in self.counts.items()}
        return {"cell": self.cell.value, "extended": self.extended.isChecked(), **counts}
