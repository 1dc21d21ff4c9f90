"""What the labels at the left of a cross table say: years, months, days, or the names of series."""

import re
from collections.abc import Callable

import numpy as np

from engine.data.detection.dates.spelling import month_named

_ENUMERATOR = re.compile(r"\(?([IVX]+|[ivx]+|[a-z]|[\d.]+)[.)]?|")


def year_named(label: str) -> int | None:
    found = re.fullmatch(r"(?:tahun |year )?((?:19|20)\d\d)(?:\.0)? ?(?:\*+\)?|\[YR\d+\])?", label, re.I)
    return int(found[1]) if found else None


def small_number(label: str) -> int | None:
    found = re.fullmatch(r"(\d{1,2})([.,]0*)?", label)
    return int(found[1]) if found else None


def found_in(stubs: list[list[str]], read: Callable[[str], int | None]) -> list[int | None]:
    """What `read` finds in each row's labels, if it does in a fair share of the rows."""
    found = [next(filter(None, map(read, stub)), None) for stub in stubs]
    return found if sum(map(bool, found)) > len(stubs) / 3 else []


def days_of(stubs: list[list[str]]) -> list[int | None]:
    """Days count up to 28 or more and have no names beside them, as numbered provinces do."""
    days = [small_number(stub[-1]) if stub else None for stub in stubs]
    known = [day for day in days if day]
    if len(known) < 15 or not 28 <= max(known) <= 31 or np.mean(np.diff(known) == 1) < 0.7:
        return []
    return days


def months_of(stubs: list[list[str]]) -> list[int | None]:
    """By name, as in 'Jan' and 'Jan 2021', or as numbers beside the year."""
    if named := found_in(stubs, lambda label: month_named(re.sub(r"\W*\d{4}\W*", "", label))):
        return named
    numbered = found_in([stub[-1:] for stub in stubs], small_number)
    return numbered if {month for month in numbered if month} == set(range(1, 13)) else []


def year_in(label: str) -> int | None:
    return next(filter(None, map(year_named, re.split(r"[-/ ]", label))), None)


def without_periods(stub: list[str]) -> str:
    return " ".join(x for x in stub if not (year_in(x) or month_named(x) or _ENUMERATOR.fullmatch(x)))


def _only_counts(labels: list[str]) -> bool:
    numbered = any(map(small_number, labels))
    return all(_ENUMERATOR.fullmatch(label.lower() if numbered else label) for label in labels)


def series_names(stubs: list[list[str]]) -> list[str]:
    """Without the numbers, letters and Roman numerals that only count the rows."""
    columns = [[*column] for column in zip(*stubs, strict=True)]
    columns = [column for column in columns if not _only_counts(column)] or columns
    worded = [
        [label for label in stub if re.search(r"[^\W\d]", label)] for stub in zip(*columns, strict=True)
    ]
    short = ["".join(labels[:1]) for labels in worded] or [""] * len(stubs)
    return short if len(set(short)) == len(short) or not worded else [*map(" ".join, worded)]
