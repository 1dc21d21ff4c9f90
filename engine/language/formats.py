"""How a locale writes numbers and dates."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property

_NUMBER = re.compile(r"(p [=<] |[<>])?[-+]?(\d{1,3}(,\d{3})+|\d+)(\.\d*)?(e[-+]?\d+)?%?\*{0,3}")
_DATE = re.compile(r"(?P<day>\d{4}-\d\d-\d\d)([ T](?P<time>\d\d:\d\d(:\d\d)?))?")


@dataclass(frozen=True)
class Formats:
    decimal: str = "."
    thousands: str = ","
    date: str = "yyyy-mm-dd"
    """In Excel's notation, with just these three fields."""

    @cached_property
    def _marks(self) -> dict[int, str]:
        return {ord("."): self.decimal, ord(","): self.thousands}

    def number(self, text: str) -> str:
        """For digits as Python formats them."""
        return text.translate(self._marks)

    def day(self, day: datetime.date) -> str:
        fields = {"yyyy": f"{day.year:04}", "mm": f"{day.month:02}", "dd": f"{day.day:02}"}
        return re.sub("yyyy|mm|dd", lambda field: fields[field[0]], self.date)

    def figure(self, text: str) -> str | None:
        """None unless all of `text` is one number, p-value or ISO date."""
        if _NUMBER.fullmatch(text):
            return self.number(text)
        if (moment := _DATE.fullmatch(text)) is None:
            return None
        try:
            day = self.day(datetime.date.fromisoformat(moment["day"]))
        except ValueError:
            return text
        return f"{day} {moment['time']}" if moment["time"] else day


PLAIN = Formats()
