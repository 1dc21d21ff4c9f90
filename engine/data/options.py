"""What a user can overrule in the reading of a file, and the question asked when a guess would be unsafe."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from engine.data.numbers import parse_number
from engine.message import joined, msg
from engine.report import InputError

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]
DecimalMark: TypeAlias = Literal[".", ","]
RowOrder: TypeAlias = Literal["oldest-first", "newest-first"]

DATE_ORDERS: dict[DateOrder, str] = {
    "dmy": msg("day, month, year"),
    "mdy": msg("month, day, year"),
    "ymd": msg("year, month, day"),
}
DECIMAL_MARKS: dict[DecimalMark, str] = {".": msg("point"), ",": msg("comma")}
ROW_ORDERS: dict[RowOrder, str] = {"oldest-first": msg("oldest first"), "newest-first": msg("newest first")}
SEPARATORS = {
    ",": msg("comma"),
    ";": msg("semicolon"),
    "\t": msg("tab"),
    "|": msg("bar"),
    " ": msg("space"),
    "": msg("none"),
}
NO_DATES = NO_CODES = NO_GROUPS = "none"
EACH_GROUP = "each"


@dataclass(frozen=True)
class ReadOptions:
    """Each field left as None is worked out from the file."""

    sheet: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    header_row: int | None = None
    """The row with the column names, counted from 1; 0 when there is none."""
    date_column: str | None = None
    """A name or a letter, or "none" to read the file without dates."""
    separator: str | None = None
    """One character, or its name in SEPARATORS."""
    encoding: str | None = None
    row_order: RowOrder | None = None
    """Given, the rows are taken as they stand or reversed, and never sorted."""
    missing: str | None = None
    """The numbers that stand for no value, with spaces between, or "none" to take every number as it is."""
    group: str | None = None
    """Of a stacked table: one series, "each" for a column each, or "none" to leave the rows together."""

    def __post_init__(self) -> None:
        _require_one_of("date_order", self.date_order, tuple(DATE_ORDERS))
        _require_one_of("decimal", self.decimal, tuple(DECIMAL_MARKS))
        _require_one_of("row_order", self.row_order, tuple(ROW_ORDERS))
        missing_numbers(self.missing or NO_CODES)
        if self.header_row is not None and self.header_row < 0:
            raise InputError(msg("--header-row takes a row number, or 0 when the columns have no names."))


def missing_numbers(option: str) -> list[float]:
    return [] if option.lower() == NO_CODES else [parse_number(code) for code in option.split()]


class Ambiguous(InputError):
    """Two readings remain. Setting the ReadOptions field `option` to a key of `choices` settles it."""

    def __init__(self, cause: str, option: str, choices: Mapping[str, str]) -> None:
        super().__init__(cause, option, choices)
        self.cause = cause
        self.option = option
        self.choices = dict(choices)

    def afresh(self) -> "Ambiguous":
        """A copy to raise, since a stored exception would keep every traceback alive."""
        return Ambiguous(self.cause, self.option, self.choices)

    def __str__(self) -> str:
        ways = (
            msg('{flag} "{value}" for {label}', flag=_flag(self.option), value=value, label=label)
            for value, label in self.choices.items()
        )
        return msg("{cause} Use {ways}.", cause=self.cause, ways=joined(msg(", or "), ways))


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _require_one_of(option: str, value: str | None, allowed: tuple[str, ...]) -> None:
    if value is not None and value not in allowed:
        choices = joined(msg(" or "), (f'"{choice}"' for choice in allowed))
        raise InputError(
            msg("{flag} takes {choices}, not '{value}'.", flag=_flag(option), choices=choices, value=value)
        )


DETECT = ReadOptions()
