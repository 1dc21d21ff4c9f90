"""A date as a user types it into a field or an option."""

import datetime
import re
from calendar import monthrange
from contextlib import suppress

from engine.data.cells.date_spelling import month_named
from engine.language.formats import Formats
from engine.message import msg
from engine.report import InputError

LAST_SHORT_YEAR = 2029
"""As in Excel, 29 is 2029 and 30 is 1930."""
_ORDERS = ("dmy", "mdy", "ymd")


def typed_date(text: str, formats: Formats, last: bool = False) -> datetime.date:
    """In the locale's order, or else in the only order that gives a date.

    A year or a month alone stands for its first day, or with `last` for its last.
    """
    own = "".join(field[0] for field in re.findall("yyyy|mm|dd", formats.date))
    # Where the year leads in four digits, 05/06/07 is not the locale's spelling, and says nothing of its order.
    preferred = {} if own == "ymd" else _readings(text, (own,), last)
    found = sorted(preferred or _readings(text, _ORDERS, last))
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            msg("'{text}' could be more than one date. Name the month, as in 16 Jun 2022.", text=text)
        )
    example = formats.day(datetime.date(2022, 6, 16))
    raise InputError(
        msg("'{text}' is not a date. Type it in the form {example}.", text=text[:40], example=example)
    )


def parse_day(text: str) -> datetime.date:
    """Year first only: an option has no column of other dates to tell the day from the month."""
    parts = re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text.strip())
    if not parts:
        raise InputError(
            msg("'{text}' is not a date written as year-month-day. Type it like 2017-12-31.", text=text)
        )
    try:
        return datetime.date(*map(int, parts.groups()))
    except ValueError:
        raise InputError(
            msg("There is no such day as '{text}'. Type year-month-day, like 2017-12-31.", text=text)
        ) from None


def _readings(text: str, orders: tuple[str, ...], last: bool) -> set[datetime.date]:
    found = set()
    for order in orders:
        with suppress(ValueError, OverflowError):
            found.add(_read(text, order, last))
    return found


def _read(text: str, order: str, last: bool) -> datetime.date:
    """Raises ValueError unless the text is a date in that order."""
    if re.fullmatch(r"\d{8}", text):
        text = re.sub("".join(r"(\d{4})" if key == "y" else r"(\d\d)" for key in order), r"\1 \2 \3", text)
    words = re.findall(r"\d+|[^\W\d]+", text)
    keys = order if len(words) == 3 else order.replace("d", "") if len(words) == 2 else "y"
    parts = dict(zip(keys, words, strict=True))
    year = int(parts["y"])
    if len(parts["y"]) == 2 and "d" in parts:
        year = LAST_SHORT_YEAR - (LAST_SHORT_YEAR - year) % 100
    elif len(parts["y"]) != 4:
        raise ValueError(text)
    named = parts.get("m", "12" if last else "1")
    month = int(named) if named.isdecimal() else month_named(named) or 0
    return datetime.date(year, month, int(parts.get("d", monthrange(year, month)[1] if last else 1)))
