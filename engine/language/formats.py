"""How a locale writes numbers and dates."""

import datetime
import re
from dataclasses import dataclass
from functools import cached_property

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

    def moment(self, text: str) -> str:
        """Unchanged, unless all of `text` is an ISO date, with or without a time."""
        if (found := _DATE.fullmatch(text)) is None:
            return text
        try:
            day = self.day(datetime.date.fromisoformat(found["day"]))
        except ValueError:
            return text
        return f"{day} {found['time']}" if found["time"] else day


PLAIN = Formats()
