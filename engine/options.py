"""Options that are declared once, as the fields of a dataclass. Their checks, flags and controls follow."""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from engine.message import figure, joined, msg
from engine.report import InputError


@dataclass(frozen=True)
class Option:
    """What is said of a field. Its `name`, `kind` and the rest at the end are read from the field itself."""

    label: str
    about: str = ""
    """The control's tooltip, and the flag's help."""
    low: float | None = None
    high: float | None = None
    above: float | None = None
    below: float | None = None
    hint: str = ""
    """Follows the refusal of a value."""
    unset: str = ""
    """What None means."""

    flag: str | None = ""
    """By default the field's name. None if the commands do not offer it."""
    metavar: str = ""
    read: Callable[..., Any] | None = None
    """For a flag with a syntax of its own: the value, from its texts, the dataset and the selection."""
    stored_as: str = ""
    """The name that files know it by, if that is not the field's."""

    choices: Mapping[Any, str] | None = None
    """What the window offers, with the text of each."""
    spelt: Callable[[Any], str] = str
    """The text of a value that is not among the choices."""
    columns: Literal["numbers", "others", "labels"] | None = None
    """It names columns of the data: of numbers, of numbers but for the series, or of text too."""
    most: int = 10_000_000
    """The highest count that the window offers, if there is no `high`."""
    placeholder: str = ""
    """What a drop-down shows until something is chosen."""
    money: bool = False
    labelled: bool = True
    """False if the control speaks for itself."""
    shown_if: Callable[[Any], bool] | None = None
    """Of the selection."""

    name: str = ""
    default: Any = None
    kind: Any = None
    """The type of the value, or of each of its items."""
    many: bool = False
    optional: bool = False

    @property
    def command_flag(self) -> str | None:
        return None if self.flag is None else self.flag or "--" + self.name.replace("_", "-")

    def check(self, value: Any) -> None:
        if value is None or self.kind not in (int, float):
            return
        for number in value if self.many else (value,):
            if rule := self._broken_rule(number):
                refusal = msg(
                    "{label}: the value must be {rule}, not {number}",
                    label=self.label,
                    rule=rule,
                    number=figure(number, "," if self.kind is int else "g"),
                )
                flag = f" ({self.command_flag})" if self.command_flag else ""
                raise InputError(joined(" ", filter(None, [refusal + flag + ".", self.hint])))

    def _broken_rule(self, number: float) -> str | None:
        low, high = self.low, self.high
        if low is not None and high is not None and not low <= number <= high:
            return msg("from {low:,} to {high:,}", low=low, high=high)
        if low is not None and not number >= low:
            return msg("{low:,} or more", low=low)
        if high is not None and not number <= high:
            return msg("at most {high:,}", high=high)
        if self.above is not None and not number > self.above:
            return msg("above {limit:,}", limit=self.above)
        if self.below is not None and not number < self.below:
            return msg("under {limit:,}", limit=self.below)
        return None if -math.inf < number < math.inf else msg("a finite number")


def option(label: str, about: str = "", *, default: Any = MISSING, **said: Any) -> Any:
    """A field of `Options`. `said` are those of `Option`."""
    metadata = {"option": Option(label, about, **said)}
    if isinstance(default, dict):
        return field(default_factory=default.copy, metadata=metadata)
    return field(default=default, metadata=metadata)


def declared(kind: type) -> dict[str, Option]:
    """The options of a dataclass. A plain field is none: it is stored, but has no flag and no control."""
    return _declared(kind)


@cache
def _declared(kind: Any) -> dict[str, Option]:
    return {
        own.name: replace(own.metadata["option"], name=own.name, default=own.default, **_typed(own.type))
        for own in fields(kind)
        if "option" in own.metadata
    }


def _typed(annotation: Any) -> dict[str, Any]:
    if optional := get_origin(annotation) in (Union, UnionType):
        (annotation,) = (each for each in get_args(annotation) if each is not NoneType)
    if many := get_origin(annotation) is tuple:
        annotation = get_args(annotation)[0]
    kind = str if get_origin(annotation) is Literal else get_origin(annotation) or annotation
    return {"kind": kind, "many": many, "optional": optional}


@dataclass(frozen=True)
class Options:
    """A subclass adds the rules that join several options in its own `__post_init__`, after this one."""

    def __post_init__(self) -> None:
        for name, own in declared(type(self)).items():
            own.check(getattr(self, name))
