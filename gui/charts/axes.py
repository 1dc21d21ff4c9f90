"""Chart axes that follow the locale."""

import re
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QLocale

from gui.language import local_number

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class NumberAxis(pg.AxisItem):
    def tickStrings(self, *arguments: Any) -> list[str]:
        return [*map(local_number, super().tickStrings(*arguments))]


class DateAxis(pg.DateAxisItem):
    def tickStrings(self, *arguments: Any) -> list[str]:
        return [re.sub("[A-Z][a-z]{2}", _local_name, text) for text in super().tickStrings(*arguments)]


def _local_name(name: re.Match[str]) -> str:
    for names, local in ((_MONTHS, QLocale().monthName), (_DAYS, QLocale().dayName)):
        if name[0] in names:
            return local(names.index(name[0]) + 1, QLocale.FormatType.ShortFormat)
    return name[0]
