"""Fields for counts and for numbers."""

from collections.abc import Callable, Iterable
from typing import Any

from PySide6.QtWidgets import QLineEdit, QSpinBox

from engine.data.numbers import parse_number
from engine.message import msg
from engine.report import InputError
from gui.language import local_number, tr
from gui.widgets.basic import named, tip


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
        super().__init__()
        self.show_numbers(values)
        named(self, name)
        self.setToolTip(tip(about))

    def show_numbers(self, values: Iterable[float]) -> None:
        self.setText(local_number(" ".join(f"{value:.15g}" for value in values)))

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
