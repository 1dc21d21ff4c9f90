"""The controls of declared options. An option's type and what is said of it choose its control."""

import re
from collections.abc import Callable, Iterable
from dataclasses import MISSING
from functools import partial
from typing import Any, TypeAlias

from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from engine.document.state import Document
from engine.message import msg
from engine.options import Option, declared
from engine.report import InputError
from gui import theme
from gui.language import tr
from gui.widgets.basic import Rows, label, named, tip
from gui.widgets.choices import Choice, Ticks
from gui.widgets.numbers import CountBox, NumbersEdit

Changed: TypeAlias = Callable[[], object]
"""Called when the user has entered something. Each control then gives it as `entered`, or raises InputError."""
_WIDEST_CHOICE, _COLUMN_NAME = 20, 12
_GAP = 12


def when_typed(field: QLineEdit, changed: Changed) -> None:
    """A field that is being typed in keeps its text when the document changes. From now on it follows again."""

    def finished() -> None:
        field.setModified(False)
        changed()

    field.editingFinished.connect(finished)


class CountControl(CountBox):
    def __init__(self, own: Option, changed: Changed) -> None:
        most, least = int(own.most if own.high is None else own.high), int(own.low or 0)
        super().__init__(own.label, most, own.about, own.unset, least, lambda _: changed())

    def present(self, value: int | None, document: Document) -> None:
        self.showing(value and min(value, self.maximum()))

    def entered(self) -> int | None:
        return self.count


class NumbersControl(NumbersEdit):
    """One number, or several with spaces between. An empty field means the default."""

    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__(own.label, (), own.about)
        self.own = own
        self.setPlaceholderText(tr(own.unset))
        when_typed(self, changed)

    def present(self, value: Any, document: Document) -> None:
        if not self.isModified():
            self.show_numbers(() if value is None else value if self.own.many else (value,))

    def entered(self) -> Any:
        text, own = self.text().strip(), self.own
        if own.money and re.fullmatch(r"\d{1,3}[.,]\d{3}", text):
            raise InputError(
                msg("'{text}' could mean thousands or decimals. Type it without thousands marks.", text=text)
            )
        if own.many:
            return self.whole_numbers if own.kind is int else self.numbers
        return own.default if not text and own.default is not MISSING else self.number


class TextControl(QLineEdit):
    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__(placeholderText=tr(own.unset))
        self.setToolTip(tip(own.about))
        self.optional = own.optional
        named(self, own.label)
        when_typed(self, changed)

    def present(self, value: str | None, document: Document) -> None:
        if not self.isModified():
            self.setText(value or "")

    def entered(self) -> str | None:
        return self.text().strip() or (None if self.optional else "")


class TickControl(QCheckBox):
    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__(tr(own.label).replace("&", "&&"))
        self.setToolTip(tip(own.about))
        named(self, own.label).setStyleSheet(theme.empty_boxes())
        self.clicked.connect(lambda: changed())

    def present(self, value: bool, document: Document) -> None:
        self.setChecked(value)

    def entered(self) -> bool:
        return self.isChecked()


def _column_names(own: Option, document: Document) -> list[str]:
    dataset = document.dataset
    texts = [column.name for column in dataset.text_columns] if own.columns == "labels" else []
    series = document.selection.column if own.columns == "others" else None
    return [*texts, *(column.name for column in dataset.columns if column.name != series)]


class ChoiceControl(Choice):
    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__(own.label, lambda _: changed(), own.about)
        self.own = own
        self.setPlaceholderText(tr(own.placeholder))
        texts = map(tr, (*(own.choices or {}).values(), own.unset, own.placeholder))
        self.setMinimumContentsLength(
            _COLUMN_NAME if own.columns else min(max(map(len, texts)), _WIDEST_CHOICE)
        )

    def present(self, value: Any, document: Document) -> None:
        own = self.own
        choices = own.choices or {name: name for name in _column_names(own, document)}
        unlisted = {} if value is None or value in choices else {value: own.spelt(value)}
        self.offer({**({None: own.unset} if own.unset else {}), **unlisted, **choices}, value)

    def entered(self) -> Any:
        return self.value


class TicksControl(Ticks):
    def __init__(self, own: Option, changed: Changed) -> None:
        super().__init__(own.label, self._picked, own.about)
        self.own, self.changed = own, changed

    def _picked(self, names: tuple[str, ...]) -> None:
        self.offer(self.offered, names)
        self.changed()

    def present(self, value: tuple[str, ...] | None, document: Document) -> None:
        names = self.own.choices or _column_names(self.own, document)
        self.offered = [*dict.fromkeys([*names, *(value or ())])]
        self.offer(self.offered, value or ())

    def entered(self) -> tuple[str, ...]:
        return self.ticked


def _control_for(own: Option) -> Callable[[Option, Changed], QWidget]:
    if (own.choices or own.columns) and (own.kind is str or not own.many):
        return TicksControl if own.many else ChoiceControl
    if own.kind is float or (own.kind is int and own.many):
        return NumbersControl
    plain = {int: CountControl, bool: TickControl, str: TextControl}
    if own.many or own.kind not in plain:
        raise TypeError(f"The option '{own.name}' needs a control of its own.")
    return plain[own.kind]


class Controls(dict[str, Any]):
    """One for each option of `kind`, by name. `special` makes those that no usual control suits, or None for none."""

    def __init__(
        self,
        kind: type | None,
        changed: Callable[[str], object] = lambda _: None,
        only: Iterable[str] | None = None,
        **special: Callable[[Option, Changed], QWidget] | None,
    ) -> None:
        self.options = declared(kind) if kind else {}
        self.labels: dict[str, QWidget] = {}
        for name in self.options if only is None else only:
            own = self.options[name]
            if make := special[name] if name in special else _control_for(own):
                self[name] = make(own, partial(changed, name))

    def present(self, options: Any, document: Document) -> "Controls":
        for name, control in self.items():
            control.present(getattr(options, name), document)
            if shown_if := self.options[name].shown_if:
                for widget in filter(None, (control, self.labels.get(name))):
                    widget.setVisible(shown_if(document.selection))
        return self

    def entered(self) -> dict[str, Any]:
        return {name: control.entered() for name, control in self.items()}

    def in_line(self, *names: str) -> list[QWidget]:
        """Those named, or else all, each after its label."""
        widgets: list[QWidget] = []
        for name in names or self:
            if self.options[name].labelled and not isinstance(self[name], QCheckBox):
                own = self.labels.setdefault(name, label(self.options[name].label))
                # Nearer to its own control than to the one before.
                own.setContentsMargins(_GAP if widgets else 0, 0, 0, 0)
                widgets.append(own)
            widgets.append(self[name])
        return widgets

    def add_to(self, form: Rows) -> "Controls":
        for name, control in self.items():
            form.add("" if isinstance(control, QCheckBox) else self.options[name].label, control)
        return self
